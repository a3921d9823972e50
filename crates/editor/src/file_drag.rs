//! Files that are dragged into the window, and out of it.

use std::path::{Path, PathBuf};

use tasto_media::write_atomically;
use tasto_session::Error;

/// Of the temporary folders that hold what is dragged out.
const FOLDER_PREFIX: &str = "tasto-drag-";

/// News of a file that is being dragged in.
pub enum FileDrag {
    Hovering,
    Dropped(PathBuf),
    Gone,
}

impl FileDrag {
    /// What these files over the window come to. One that Tasto itself is dragging out may be let
    /// go there, and counts for nothing.
    pub fn of(paths: &[PathBuf], is_dropped: bool) -> Self {
        match paths.iter().find(|path| !is_dragged_out(path)) {
            Some(path) if is_dropped => Self::Dropped(path.clone()),
            Some(_) => Self::Hovering,
            None => Self::Gone,
        }
    }
}

fn is_dragged_out(path: &Path) -> bool {
    let folder = path.parent().and_then(Path::file_name);
    folder.is_some_and(|name| name.to_string_lossy().starts_with(FOLDER_PREFIX))
}

/// The file is left in place, because some hosts read it long after the drop.
pub fn write_for_dragging(name: &str, bytes: &[u8]) -> Result<PathBuf, Error> {
    let mut builder = tempfile::Builder::new();
    // Other systems give each user a temporary folder of their own.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let folder = builder.prefix(FOLDER_PREFIX).tempdir();
    let folder =
        folder.map_err(|cause| Error::new(format!("cannot make a temporary folder: {cause}")))?;
    let path = folder.keep().join(name);
    write_atomically(&path, bytes)?;
    Ok(path)
}

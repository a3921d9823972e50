//! Opening and writing files with care.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::error::{Cause, Error, Result};

/// Writes a whole file, or leaves what was there. A reader never sees half of it.
pub fn write_atomically(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
    write_atomically_with(path.as_ref(), |file| file.write_all(bytes))
}

/// The same, for contents that are made as they are written.
pub(crate) fn write_atomically_with(
    path: &Path,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<()> {
    replace(path, write).map_err(not_written(path))
}

pub(crate) fn not_written(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| {
        let Cause(cause) = error.into();
        Cause(format!("cannot be written: {cause}")).at(path)
    }
}

/// `name.ending` in this folder if nothing has that name, or else `name 2.ending`, and so on.
pub fn unused_path(folder: &Path, name: impl AsRef<OsStr>, ending: impl AsRef<OsStr>) -> PathBuf {
    let numbered = |number: u32| {
        let mut name = name.as_ref().to_owned();
        if number > 1 {
            name.push(format!(" {number}"));
        }
        folder.join(name).with_added_extension(&ending)
    };
    let mut paths = (1..).map(numbered);
    let unused = paths.find(|path| path.symlink_metadata().is_err());
    unused.expect("a folder cannot hold so many")
}

/// Copies `take.mid` to `take.old.mid`, or to `take.old 2.mid` if that exists. `label` is the `old`.
/// Returns the copy's path.
pub fn keep_a_copy(path: &Path, label: &str) -> Result<PathBuf> {
    let stem = Path::new(path.file_stem().unwrap_or_default());
    let (folder, ending) = (path.with_file_name(""), path.extension());
    let copy = unused_path(
        &folder,
        stem.with_added_extension(label),
        ending.unwrap_or_default(),
    );
    let mut original = File::open(path).map_err(|error| Cause::from(error).at(path))?;
    write_atomically_with(&copy, |file| io::copy(&mut original, file).map(drop))?;
    Ok(copy)
}

fn replace(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|old| !old.is_file()) {
        // Renaming onto a pipe or a device would destroy it.
        return write(&mut File::create(path)?);
    }
    // Write through a symbolic link, not over it.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder
        .prefix(".tasto-")
        .tempfile_in(path.parent().unwrap_or(&path))?;
    write(file.as_file_mut())?;
    if let Some(old) = existing {
        // Some file systems have no permissions to keep.
        let _ = file.as_file().set_permissions(old.permissions());
    }
    file.as_file().sync_all()?;
    rename_patiently(file, &path)
}

/// Windows replaces no file that is open, as one is for a moment while a virus scanner reads it.
fn rename_patiently(mut file: tempfile::NamedTempFile, path: &Path) -> io::Result<()> {
    const PAUSE: Duration = Duration::from_millis(20);
    let retries = if cfg!(windows) { 50 } else { 0 };
    for _ in 0..retries {
        match file.persist(path) {
            Ok(_) => return Ok(()),
            Err(failure) => file = failure.file,
        }
        std::thread::sleep(PAUSE);
    }
    Ok(file.persist(path).map(drop)?)
}

/// Opens an ordinary file that has something in it.
pub(crate) fn open(path: &Path) -> std::result::Result<File, Cause> {
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        Err("this is a folder, not a file".into())
    } else if !metadata.is_file() {
        Err("this is a pipe or a device, not a file".into())
    } else if metadata.len() == 0 {
        Err("the file is empty".into())
    } else {
        Ok(File::open(path)?)
    }
}

/// Reads a whole file of a `kind` that is never longer than `max_bytes`.
pub(crate) fn read_small(
    path: &Path,
    kind: &str,
    max_bytes: usize,
) -> std::result::Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    open(path)?
        .take(max_bytes as u64 + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() > max_bytes {
        let limit = max_bytes / 1024;
        return Err(Cause(format!(
            "too large to be {kind}: the limit is {limit} KiB"
        )));
    }
    Ok(bytes)
}

/// The first bytes of a file, or none if it cannot be read.
pub(crate) fn head(path: &Path, bytes: u64) -> Vec<u8> {
    let mut head = Vec::new();
    if let Ok(file) = open(path) {
        let _ = file.take(bytes).read_to_end(&mut head);
    }
    head
}

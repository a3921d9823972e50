//! Whether a result may be written to a path.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf, is_separator};

use anyhow::{Context, Result, bail, ensure};
use tasto_media::FileKind;

use crate::usage_error::UsageError;

/// Whether it is one, or ends in a slash.
pub fn names_folder(path: &Path) -> bool {
    path.is_dir() || path.to_string_lossy().ends_with(is_separator)
}

/// Whether the files of a command can go into it. `song.csv` is not meant as a new folder.
pub fn can_be_folder(path: &Path) -> bool {
    names_folder(path) || !(path.exists() || tasto_media::ending(path).is_some())
}

/// The kind of file that `-o` asks for, if it says.
pub fn kind(path: &Path, offered: &[FileKind]) -> Result<Option<FileKind>, UsageError> {
    FileKind::asked_by(path, offered).map_err(|error| UsageError(error.to_string()))
}

/// Finds out before the work whether its result has a place, and makes the folder.
pub fn prepare(path: &Path, inputs: &InputFiles) -> Result<()> {
    ensure!(
        !names_folder(path),
        "{}: this is a folder, and a file is to be written",
        path.display()
    );
    // First, because only a folder that exists shows where a path through it leads.
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)
        .with_context(|| format!("{}: cannot make this folder", folder.display()))?;
    inputs.check(path)?;
    Ok(tasto_media::check_writable(path)?)
}

/// One path for all the ways to name a file, which need not exist yet.
pub fn identity(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let resolved = absolute.ancestors().find_map(|ancestor| {
        let rest = absolute.strip_prefix(ancestor).ok()?;
        Some(ancestor.canonicalize().ok()?.iter().chain(rest).collect())
    });
    resolved.unwrap_or(absolute)
}

/// The files that a command reads, and so must not write.
pub struct InputFiles(HashSet<PathBuf>);

impl InputFiles {
    /// Under any of their names.
    pub fn new<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        Self(inputs.into_iter().map(|input| identity(input)).collect())
    }

    /// Fails if it is one of them.
    pub fn check(&self, output: &Path) -> Result<()> {
        if self.0.contains(&identity(output)) {
            bail!(
                "{}: this is an input, and will not be overwritten",
                output.display()
            );
        }
        Ok(())
    }
}

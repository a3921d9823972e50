//! Where results go: a file, which replaces nobody's work, or standard output.

use std::fs;
use std::io::{Write, stdout};
use std::path::{Path, is_separator};

use anyhow::{Context, Result, ensure};
use tasto_media::{FileKind, Kept};

use crate::inputs::InputFiles;
use crate::pipes;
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
    if pipes::is_standard_output(path) {
        return Ok(());
    }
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

/// Returns the file that had to make way, which the user should be told of.
pub fn write(path: &Path, bytes: &[u8]) -> Result<Option<Kept>> {
    if !pipes::is_standard_output(path) {
        return Ok(tasto_media::write_without_loss(path, bytes)?);
    }
    let mut pipe = stdout().lock();
    let written = pipe.write_all(bytes).and_then(|()| pipe.flush());
    written.context("standard output: cannot be written")?;
    Ok(None)
}

//! Where results go: a file, which replaces nobody's work, or standard output.

use std::io::{Write, stdout};
use std::path::Path;

use anyhow::{Context, Result};
use tasto_job::places::{self, InputFiles};
use tasto_media::Kept;

use crate::pipes;

/// Finds out before the work whether its result has a place, and makes the folder.
pub fn prepare(path: &Path, inputs: &InputFiles) -> Result<()> {
    if pipes::is_standard_output(path) {
        return Ok(());
    }
    places::prepare(path, inputs)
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

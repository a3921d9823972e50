//! From the files and folders on the command line to the recordings that they stand for.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::anyhow;
use tasto_job::places::identity;
use walkdir::{DirEntry, WalkDir};

use crate::pipes;

pub struct Recording {
    pub path: PathBuf,
    /// Its place in a folder that mirrors the inputs.
    pub mirrored: PathBuf,
}

/// The recordings, each once and in a steady order, and what went wrong in searching the folders.
pub fn find(inputs: &[PathBuf]) -> (Vec<Recording>, Vec<anyhow::Error>) {
    let (mut recordings, mut errors) = (Vec::new(), Vec::new());
    for input in inputs {
        let name = PathBuf::from(identity(input).file_name().unwrap_or_default());
        if !is_folder(input) {
            let mirrored = match pipes::is_piped(input) {
                true => pipes::STEM.into(),
                false => input.file_name().map_or(name, PathBuf::from),
            };
            recordings.push(Recording {
                path: input.clone(),
                mirrored,
            });
            continue;
        }
        let top = if inputs.len() > 1 {
            name
        } else {
            PathBuf::new()
        };
        let found_before = recordings.len();
        let entries = WalkDir::new(input).follow_links(true).sort_by_file_name();
        for entry in entries.into_iter().filter_entry(is_visible) {
            match entry {
                Ok(entry)
                    if entry.file_type().is_file() && tasto_media::is_recording(entry.path()) =>
                {
                    let mirrored =
                        top.join(entry.path().strip_prefix(input).unwrap_or(entry.path()));
                    recordings.push(Recording {
                        path: entry.into_path(),
                        mirrored,
                    });
                }
                Err(error) if error.loop_ancestor().is_none() => errors.push(anyhow!("{error}")),
                _ => {}
            }
        }
        if recordings.len() == found_before {
            errors.push(anyhow!(
                "{}: there is no recording in this folder",
                input.display()
            ));
        }
    }
    let mut seen = HashSet::new();
    recordings
        .retain(|recording| seen.insert(std::path::absolute(&recording.path).unwrap_or_default()));
    (recordings, errors)
}

pub fn is_folder(input: &Path) -> bool {
    !pipes::is_dash(input) && input.is_dir()
}

/// macOS leaves a hidden `._take.wav`, which is not audio, beside each file on a memory stick.
fn is_visible(entry: &DirEntry) -> bool {
    entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
}

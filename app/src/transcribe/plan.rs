//! Which recording is written to which file.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf, is_separator};

use anyhow::{Result, ensure};
use tasto_media::{is_midi_name, is_musicxml_name};

use super::arguments::Arguments;
use crate::inputs::{Recording, identity, is_folder};
use crate::pipes;
use crate::usage_error::UsageError;

pub struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
}

/// A job for each recording. No two have the same output.
pub fn jobs(recordings: &[Recording], arguments: &Arguments) -> Result<Vec<Job>> {
    let job = |recording: &Recording, output| Job {
        input: recording.path.clone(),
        output,
    };
    let one_file = matches!(&arguments.inputs[..], [input] if !is_folder(input));
    let (folder, ending) = (
        arguments.output.as_deref(),
        arguments.format().extensions()[0],
    );
    let names_a_file = |path| is_midi_name(path) || is_musicxml_name(path);
    // Nothing lies beside a pipe.
    let is_piped = arguments.inputs.iter().any(|input| pipes::is_piped(input));
    if folder.map_or(is_piped, pipes::is_dash) {
        let several = "standard output takes one MIDI file: name a folder with -o";
        ensure!(one_file, UsageError(several.into()));
        let beside = "--plot and --sent write beside the MIDI file: name it with -o";
        ensure!(
            !arguments.plot && !arguments.sent,
            UsageError(beside.into())
        );
        pipes::reserve_standard_output(arguments.json)?;
        return Ok(vec![job(&recordings[0], pipes::DASH.into())]);
    }
    if let Some(output) = folder.filter(|output| !names_folder(output)) {
        if one_file {
            // Something like /dev/null is meant as it stands.
            let complete = names_a_file(output) || (output.exists() && !output.is_file());
            let output = if complete {
                output.to_owned()
            } else {
                output.with_added_extension(ending)
            };
            return Ok(vec![job(&recordings[0], output)]);
        }
        ensure!(
            !names_a_file(output) && !output.exists(),
            "{}: for a folder or several recordings, -o must name a folder",
            output.display()
        );
    }
    let places = recordings.iter().map(|recording| match folder {
        Some(folder) => folder.join(&recording.mirrored),
        None => recording.path.clone(),
    });
    let outputs = distinct_names(&places.collect::<Vec<_>>(), ending);
    Ok(recordings
        .iter()
        .zip(outputs)
        .map(|(recording, output)| job(recording, output))
        .collect())
}

fn names_folder(path: &Path) -> bool {
    path.is_dir() || path.to_string_lossy().ends_with(is_separator)
}

/// `take.wav` gives `take.mid`; beside `take.mp3` it gives `take.wav.mid`; and if even that is
/// taken, `take.wav.2.mid`.
fn distinct_names(recordings: &[PathBuf], ending: &str) -> Vec<PathBuf> {
    // Most file systems ignore letter case.
    let key = |path: &Path| identity(path).to_string_lossy().to_lowercase();
    let mut claims = HashMap::new();
    for recording in recordings {
        *claims
            .entry(key(&recording.with_extension(ending)))
            .or_insert(0) += 1;
    }
    let mut taken: HashSet<_> = claims.keys().cloned().collect();
    let name = |recording: &PathBuf| {
        let plain = recording.with_extension(ending);
        if claims.get(&key(&plain)) == Some(&1) {
            return plain;
        }
        let mut name = recording.with_added_extension(ending);
        let mut number = 1;
        while !taken.insert(key(&name)) {
            number += 1;
            name = recording.with_added_extension(format!("{number}.{ending}"));
        }
        name
    };
    recordings.iter().map(name).collect()
}

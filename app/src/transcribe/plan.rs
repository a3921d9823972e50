//! Which recording is written to which file.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use tasto_media::FileKind;

use super::arguments::Arguments;
use crate::inputs::{Recording, identity, is_folder};
use crate::usage_error::UsageError;
use crate::{outputs, pipes};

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
        FileKind::of(&arguments.format()).endings()[0],
    );
    // Nothing lies beside a pipe.
    let is_piped = arguments.inputs.iter().any(|input| pipes::is_piped(input));
    let is_printed = folder.map_or(is_piped, pipes::is_standard_output);
    let is_device = folder.is_some_and(tasto_media::is_device);
    let beside = "--plot and --sent write beside the MIDI file: name it with -o";
    ensure!(
        !((is_printed || is_device) && (arguments.plot || arguments.sent)),
        UsageError(beside.into())
    );
    if is_printed {
        let several = "standard output takes one MIDI file: name a folder with -o";
        ensure!(one_file, UsageError(several.into()));
        pipes::reserve_standard_output(arguments.json)?;
        return Ok(vec![job(&recordings[0], pipes::DASH.into())]);
    }
    if let Some(output) = folder.filter(|output| !outputs::names_folder(output)) {
        if one_file {
            // Something like /dev/null is meant as it stands.
            let output = if is_device || outputs::kind(output, FileKind::NOTES)?.is_some() {
                output.to_owned()
            } else {
                output.with_added_extension(ending)
            };
            return Ok(vec![job(&recordings[0], output)]);
        }
        let problem = format!(
            "{0}: for a folder or several recordings, -o must name a folder; if this is meant as one, write {0}/",
            output.display()
        );
        ensure!(outputs::can_be_folder(output), UsageError(problem));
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

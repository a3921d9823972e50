//! Which recording is written to which file.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use tasto_job::options::Files;
use tasto_job::places::{self, identity};
use tasto_job::{Destination, UsageError};
use tasto_media::FileKind;

use super::arguments::Arguments;
use crate::inputs::Recording;
use crate::pipes;

pub struct Job {
    pub input: PathBuf,
    pub output: Output,
}

pub enum Output {
    /// There are none with `--format none`.
    Files(Destination),
    Printed(FileKind),
}

impl Output {
    pub fn paths(&self) -> Vec<&Path> {
        match self {
            Self::Files(destination) => destination.paths().collect(),
            Self::Printed(_) => vec![Path::new(pipes::DASH)],
        }
    }
}

/// A job for each recording. No two have the same output.
pub fn jobs(recordings: &[Recording], arguments: &Arguments, files: &Files) -> Result<Vec<Job>> {
    let job = |recording: &Recording, output| Job {
        input: recording.path.clone(),
        output,
    };
    let (folder, kinds) = (arguments.output.as_deref(), files.kinds());
    let Some(&first) = kinds.first() else {
        let nowhere = |recording| job(recording, Output::Files(Destination::default()));
        return Ok(recordings.iter().map(nowhere).collect());
    };
    // Nothing lies beside a pipe.
    let is_piped = arguments.inputs.iter().any(|input| pipes::is_piped(input));
    let is_printed = folder.map_or(is_piped, pipes::is_standard_output);
    let is_device = folder.is_some_and(tasto_media::is_device);
    let beside = "several formats, --plot, --sent and --resume need files: name one with -o";
    ensure!(
        !((is_printed || is_device) && (kinds.len() > 1 || files.sent || arguments.resume)),
        UsageError(beside.into())
    );
    if is_printed {
        let several = "standard output takes one MIDI file: name a folder with -o";
        ensure!(arguments.has_one_recording(), UsageError(several.into()));
        pipes::reserve_standard_output(arguments.json || arguments.json_lines)?;
        return Ok(vec![job(&recordings[0], Output::Printed(first))]);
    }
    if let Some(path) = arguments.output_file() {
        let destination = Destination::new(path, files);
        return Ok(vec![job(&recordings[0], Output::Files(destination))]);
    }
    if let Some(output) = folder {
        let problem = format!(
            "{0}: for a folder or several recordings, -o must name a folder; if this is meant as one, write {0}/",
            output.display()
        );
        ensure!(places::can_be_folder(output), UsageError(problem));
    }
    let places = recordings.iter().map(|recording| match folder {
        Some(folder) => folder.join(&recording.mirrored),
        None => recording.path.clone(),
    });
    let paths = distinct_names(&places.collect::<Vec<_>>(), first.endings()[0]);
    let outputs = paths.iter().map(|path| Destination::new(path, files));
    let jobs = recordings.iter().zip(outputs.map(Output::Files));
    Ok(Vec::from_iter(
        jobs.map(|(recording, output)| job(recording, output)),
    ))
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

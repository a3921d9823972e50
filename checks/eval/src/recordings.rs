//! Every model's notes on the labelled recordings, at the default threshold.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use tasto_media::AudioReader;
use tasto_models::hnds::Dynamics;
use tasto_music::Note;
use tasto_transcript::Model;

use crate::{
    arguments::Arguments,
    scoring::{self, DEFAULT_SENSITIVITY},
    studio::{Clip, Setup},
};

pub fn run(arguments: &Arguments) -> Result<()> {
    let clips = load(arguments)?;
    let mut setups = vec![Setup::detector()];
    for model in [Model::Beat, Model::Hnds] {
        setups.extend([Setup::updated(model), Setup::cold(model)]);
    }
    for dynamics in [Dynamics::IsNmf, Dynamics::Nds] {
        let name = format!("{}, cold start", dynamics.name());
        setups.push(Setup::new(&name, Model::Hnds, |options| {
            (options.hnds.dynamics, options.fitting.cold_start) = (dynamics, true)
        }));
    }
    setups.extend([Model::Npca, Model::Cnhf].map(|model| Setup::new(model.name(), model, |_| {})));

    scoring::heading("Recordings, F1", &["onset", "offset", "frame"]);
    for setup in setups.iter().filter(|setup| arguments.wants(&setup.name)) {
        let scores = scoring::score(
            arguments,
            &clips,
            &setup.analyse_all(&clips)?,
            DEFAULT_SENSITIVITY,
        )?;
        scoring::row(
            &setup.name,
            &[
                scores.onset("all"),
                scores.offset("all"),
                scores.frame("all"),
            ],
        );
    }
    Ok(())
}

/// For practice, every third.
pub fn load(arguments: &Arguments) -> Result<Vec<Clip>> {
    let mut paths = Vec::new();
    for set in entries(&arguments.data.join("recordings"))? {
        paths.extend(entries(&set)?);
    }
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "flac"));
    let step = if arguments.practice { 3 } else { 1 };
    let read = |path: &PathBuf| read(path).with_context(|| path.display().to_string());
    paths.iter().step_by(step).map(read).collect()
}

pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).with_context(|| folder.display().to_string())?;
    let mut paths = (entries.map(|entry| Ok(entry?.path()))).collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

pub fn read(path: &Path) -> Result<Clip> {
    let note = |line: &str| {
        let fields = line.split('\t').take(4).map(str::parse);
        let [onset, offset, pitch, velocity] = fields.collect::<Result<Vec<f64>, _>>()?[..] else {
            anyhow::bail!("a label has fewer than four columns");
        };
        Ok(Note {
            pitch: pitch as u8,
            velocity: velocity as u8,
            onset,
            offset,
        })
    };
    let labels = fs::read_to_string(path.with_extension("tsv"))?;
    let set = path.parent().and_then(Path::file_name).unwrap_or_default();
    let audio = AudioReader::open(path)?.read_all(600.0)?;
    Ok(Clip {
        name: format!(
            "{}/{}",
            set.display(),
            path.file_stem().unwrap_or_default().display()
        ),
        samples: audio.samples,
        sample_rate: audio.sample_rate,
        notes: labels.lines().skip(1).map(note).collect::<Result<_>>()?,
    })
}

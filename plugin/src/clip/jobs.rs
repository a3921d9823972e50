//! The two slow things that happen to a clip: reading its file, and analysing it.

use std::path::PathBuf;
use std::sync::Arc;

use tasto_dsp::{Analyser, Analysis, Model, Profile, Settings};
use tasto_media::{AudioReader, demo};

use super::{Clip, Grid, LONGEST_MINUTES, Recipe, Recording};
use crate::Error;
use crate::job::{Job, on_spare_cores};
use crate::transport::Transport;

/// For the progress bar: the detector does a little of its work as audio comes, and the rest once
/// it has this much. The other models report for themselves.
const HELD_BACK_SECONDS: f64 = 120.0;
const PUSHING_SHARE: f64 = 0.15;

pub(crate) enum ClipSource {
    File(PathBuf),
    Demo,
}

/// Gives the clip and any warnings. It is placed at the start of the bar that the host is in.
pub(super) fn read(source: ClipSource, transport: Transport) -> Job<(Clip, Vec<String>)> {
    Job::start("tasto-reading", move |progress| {
        let (name, mut reader) = match source {
            ClipSource::File(path) => {
                let stem = path.file_stem().unwrap_or_default();
                (
                    stem.to_string_lossy().into_owned(),
                    AudioReader::open(&path)?,
                )
            }
            ClipSource::Demo => (demo::TITLE.to_owned(), demo::reader()),
        };
        let longest = 60.0 * LONGEST_MINUTES as f64;
        let expected = reader.seconds().unwrap_or(longest).min(longest);
        let mut recording = Recording::new(reader.sample_rate(), 0);
        let mut warnings = Vec::new();
        while let Some(block) = reader.next_block()? {
            if recording.append(block).is_err() {
                warnings.push(format!(
                    "only the first {LONGEST_MINUTES} minutes were read"
                ));
                break;
            }
            progress.reach(recording.seconds() / expected)?;
        }
        if recording.seconds() == 0.0 {
            return Err(Error::new(format!("{name}: there is no audio in it")));
        }
        warnings.extend(reader.warnings());
        warnings
            .iter_mut()
            .for_each(|warning| *warning = format!("{name}: {warning}"));

        let grid = Grid::new(&transport, transport.seconds.unwrap_or(0.0));
        let start = grid.seconds_at(grid.bar_start(transport.beats.unwrap_or(0.0)));
        Ok((Clip::new(name, start, grid, recording), warnings))
    })
}

pub(super) fn analyse(
    recording: Arc<Recording>,
    recipe: &Recipe,
    profile: Arc<Profile>,
    settings: Settings,
) -> Job<Analysis> {
    let (model, options) = (recipe.model.engine(), recipe.options());
    Job::start("tasto-analysis", move |progress| {
        on_spare_cores(|| {
            let rate = recording.sample_rate;
            let mut analyser = Analyser::with_model(model, &options, rate, &profile, &settings)?;
            analyser.watch(progress.monitor());
            let mut pushed = 0.0;
            for block in recording.blocks() {
                analyser.push(block)?;
                pushed += block.len() as f64 / f64::from(rate);
                let analysed = (pushed - HELD_BACK_SECONDS).max(0.0);
                let work = PUSHING_SHARE * pushed + (1.0 - PUSHING_SHARE) * analysed;
                if model == Model::Detector {
                    progress.reach(work / recording.seconds())?;
                }
            }
            Ok(analyser.finish()?)
        })
    })
}

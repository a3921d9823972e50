//! The slow things that happen to a clip: reading its file, analysing it and finding its beats.

use std::path::Path;
use std::sync::Arc;

use tasto_dsp::{Analyser, Analysis, Model, Monitor};
use tasto_media::{AudioReader, ReadOptions, demo};
use tasto_theory::BeatHints;

use super::document::{Analysed, Clip};
use super::outline::{ClipSource, Outline, Recording};
use super::recipe::{Hearing, Recipe};
use crate::clip_audio::{ClipAudio, LONGEST_MINUTES};
use crate::error::Error;
use crate::notice::Notice;
use crate::storage::CLEARED;
use crate::transport::Transport;

/// For the progress bar: the detector does a little of its work as audio comes, and the rest once
/// it has this much. The other models report for themselves.
const HELD_BACK_SECONDS: f64 = 120.0;
const PUSHING_SHARE: f64 = 0.15;

/// Gives the clip and what the user should be told. It is placed at the start of the bar that the host is in.
pub(super) fn open(
    source: ClipSource,
    transport: Transport,
    monitor: &Monitor,
) -> Result<(Clip, Option<Notice>), Error> {
    let name = name_of(&source);
    let (recording, notice) = read(source, monitor)?;
    let now = transport.seconds.unwrap_or(0.0);
    let grid = transport.grid(now);
    let start = grid.bar_start_seconds(now);
    let mut clip = Clip::placed(name, start, grid, transport.tempo.is_some());
    clip.set_recording(recording);
    Ok((clip, notice))
}

/// Reads a clip's audio again. A file that is gone is looked for in the takes folder too.
pub(super) fn reload(
    mut source: ClipSource,
    outline: &Outline,
    folder: &Path,
    monitor: &Monitor,
) -> Result<Recording, Error> {
    if let ClipSource::File(path) = &mut source
        && !path.exists()
        // The project may come from another system, with the other slash.
        && let Some(name) = path.to_string_lossy().rsplit(['/', '\\']).next()
        && let places = [folder.join(name), folder.join(CLEARED).join(name)]
        && let Some(found) = places.into_iter().find(|place| place.is_file())
    {
        *path = found;
    }
    let (recording, _) = read(source, monitor)?;
    match &recording.source {
        ClipSource::File(path) if !outline.fits(recording.audio.seconds(), &recording.peaks) => {
            let path = path.display();
            Err(Error::new(format!(
                "{path}: it is not the audio of this take"
            )))
        }
        _ => Ok(recording),
    }
}

fn name_of(source: &ClipSource) -> String {
    match source {
        ClipSource::File(path) => path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into(),
        ClipSource::Demo => demo::TITLE.to_owned(),
    }
}

fn read(mut source: ClipSource, monitor: &Monitor) -> Result<(Recording, Option<Notice>), Error> {
    let name = name_of(&source);
    let mut reader = match &mut source {
        ClipSource::File(path) => {
            let reader = AudioReader::open_with(&path, &ReadOptions::cancelled_by(monitor))?;
            // The project may next be opened from another folder.
            *path = std::path::absolute(&path).map_err(Error::new)?;
            reader
        }
        ClipSource::Demo => demo::reader(),
    };
    let longest = 60.0 * LONGEST_MINUTES as f64;
    let expected = reader.seconds().unwrap_or(longest).min(longest);
    let mut audio = ClipAudio::new(reader.sample_rate(), 0);
    let mut warnings = Vec::new();
    while let Some(block) = reader.next_block()? {
        if audio.append(block).is_err() {
            warnings.push(format!(
                "only the first {LONGEST_MINUTES} minutes were read"
            ));
            break;
        }
        monitor.report((audio.seconds() / expected) as f32)?;
    }
    if audio.seconds() == 0.0 {
        return Err(Error::new(format!("{name}: there is no audio in it")));
    }
    warnings.extend(reader.warnings());
    let is_problem = !warnings.is_empty();
    let track = reader.track().map(|track| format!("{track} was read"));
    let remarks: Vec<_> = track.into_iter().chain(warnings).collect();
    let notice = (!remarks.is_empty()).then(|| Notice {
        text: format!("{name}: {}", remarks.join("; ")),
        is_problem,
    });
    Ok((Recording::new(Arc::new(audio), source), notice))
}

pub(super) fn analyse(
    audio: &ClipAudio,
    recipe: Recipe,
    hints: Arc<BeatHints>,
    Hearing { profile, settings }: &Hearing,
    monitor: &Monitor,
) -> Result<Analysed, Error> {
    let (mut options, rate) = (recipe.options(), audio.sample_rate);
    options.beat_hints = BeatHints::clone(&hints);
    let mut analyser = Analyser::with_model(Model::Beat, &options, rate, profile, settings)?;
    let reports_itself = analyser.keeps_the_sound();
    analyser.watch(if reports_itself {
        monitor.clone()
    } else {
        monitor.silent()
    });
    let mut pushed = 0.0;
    for block in audio.blocks() {
        analyser.push(block)?;
        pushed += block.len() as f64 / f64::from(rate);
        let analysed = (pushed - HELD_BACK_SECONDS).max(0.0);
        let work = PUSHING_SHARE * pushed + (1.0 - PUSHING_SHARE) * analysed;
        if !reports_itself {
            monitor.report((work / audio.seconds()) as f32)?;
        }
    }
    let mut analysis = analyser.finish()?;
    analysis.complete(&hints, monitor)?;
    let analysis = Arc::new(analysis);
    Ok(Analysed {
        recipe,
        hints,
        analysis,
    })
}

/// Brings the findings up to date with these hints.
pub(super) fn count(
    old: &Analysed,
    hints: Arc<BeatHints>,
    monitor: &Monitor,
) -> Result<Analysed, Error> {
    let mut analysis = Analysis::clone(&old.analysis);
    match hints == old.hints {
        true => analysis.complete(&hints, monitor)?,
        false => analysis.count_again(&hints, monitor)?,
    }
    let (recipe, analysis) = (old.recipe.clone(), Arc::new(analysis));
    Ok(Analysed {
        recipe,
        hints,
        analysis,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The reader then ends ffmpeg, even one that has given no sound yet.
    #[test]
    fn cancelling_reaches_the_reader() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, b"#!AMR\n").unwrap();
        let cancelled = Monitor::new(Arc::new(true.into()), |_| {});
        let source = ClipSource::File(file.path().into());
        let error = read(source, &cancelled).err().unwrap();
        assert!(
            error.to_string().contains("the reading was cancelled"),
            "{error}"
        );
    }
}

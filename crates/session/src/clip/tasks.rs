//! The slow things that happen to a clip: reading its file, and analysing it.

use std::path::Path;
use std::sync::Arc;

use tasto_dsp::Monitor;
use tasto_media::{AudioReader, MidiInput, ReadOptions, demo};
use tasto_transcript::{
    Analysis, AnalysisInputs, AnalysisOptions, BeatHints, Corrections, Placement, Samples,
    Transcript,
};

use super::document::Clip;
use super::outline::{ClipId, ClipSource, Outline, Recording};
use crate::clip_audio::{ClipAudio, LONGEST_MINUTES};
use crate::error::Error;
use crate::notice::Notice;
use crate::storage;
use crate::transport::Transport;

const LONGEST_SECONDS: f64 = 60.0 * LONGEST_MINUTES as f64;
/// A recording has some silence after its last note, and so gets a MIDI file.
const MIDI_TAIL_SECONDS: f64 = 0.5;

/// Gives the clip and what the user should be told. It is placed at the start of the bar that the host is in.
pub(super) fn open(
    source: ClipSource,
    transport: Transport,
    monitor: &Monitor,
) -> Result<(Clip, Option<Notice>), Error> {
    let name = name_of(&source);
    let new_clip = |seconds| {
        let now = transport.seconds.unwrap_or(0.0);
        let grid = transport.grid(now);
        let placement = Placement {
            start: grid.bar_start_seconds(now),
            seconds,
            has_host_tempo: transport.tempo.is_some(),
        };
        let transcript = Transcript::new(name.clone(), placement, Corrections::with_click(grid));
        Clip::new(ClipId::random(), transcript)
    };
    if let ClipSource::File(path) = &source
        && MidiInput::is_at(path)
    {
        let (analysis, seconds, warnings) = read_midi(path, monitor)?;
        let mut clip = new_clip(seconds);
        clip.source = Some(ClipSource::Midi(
            std::path::absolute(path).map_err(Error::new)?,
        ));
        clip.transcript.analysis = Some(Arc::new(analysis));
        clip.transcript.amend(|it| it.switches.tempo = true);
        return Ok((clip, remarks(&name, None, warnings)));
    }
    let (recording, notice) = read(source, monitor)?;
    let mut clip = new_clip(recording.audio.seconds());
    clip.set_recording(recording);
    Ok((clip, notice))
}

/// Its notes with all that is found in them, their length, and any warnings.
fn read_midi(path: &Path, monitor: &Monitor) -> Result<(Analysis, f64, Vec<String>), Error> {
    let mut midi = MidiInput::open(path)?;
    let mut warnings = std::mem::take(&mut midi.warnings);
    if midi.music.end() > LONGEST_SECONDS {
        midi.keep(0.0..LONGEST_SECONDS);
        warnings.push(cut_short());
    }
    let seconds = (midi.music.end() + MIDI_TAIL_SECONDS).min(LONGEST_SECONDS);
    let mut analysis = midi.into_analysis();
    analysis.complete(&BeatHints::default(), monitor)?;
    Ok((analysis, seconds, warnings))
}

fn cut_short() -> String {
    format!("only the first {LONGEST_MINUTES} minutes were read")
}

fn remarks(name: &str, news: Option<String>, warnings: Vec<String>) -> Option<Notice> {
    let is_problem = !warnings.is_empty();
    let remarks = Vec::from_iter(news.into_iter().chain(warnings));
    (!remarks.is_empty()).then(|| Notice {
        text: format!("{name}: {}", remarks.join("; ")),
        is_problem,
    })
}

/// Reads a clip's audio again. A file that is gone is looked for in the takes folder too.
pub(super) fn reload(
    mut source: ClipSource,
    outline: &Outline,
    folder: &Path,
    monitor: &Monitor,
) -> Result<Recording, Error> {
    if let ClipSource::File(path) = &mut source {
        *path = storage::locate(path, folder);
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
        ClipSource::File(path) | ClipSource::Midi(path) => path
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
        ClipSource::File(path) | ClipSource::Midi(path) => {
            let reader = AudioReader::open_with(&path, &ReadOptions::cancelled_by(monitor))?;
            // The project may next be opened from another folder.
            *path = std::path::absolute(&path).map_err(Error::new)?;
            reader
        }
        ClipSource::Demo => demo::reader(),
    };
    let expected = reader.seconds().unwrap_or(f64::MAX).min(LONGEST_SECONDS);
    let mut audio = ClipAudio::new(reader.sample_rate(), 0);
    let mut warnings = Vec::new();
    while let Some(block) = reader.next_block()? {
        if audio.append(block).is_err() {
            warnings.push(cut_short());
            break;
        }
        monitor.report((audio.seconds() / expected) as f32)?;
    }
    if audio.seconds() == 0.0 {
        return Err(Error::new(format!("{name}: there is no audio in it")));
    }
    warnings.extend(reader.warnings());
    let track = reader.track().map(|track| format!("{track} was read"));
    let notice = remarks(&name, track, warnings);
    Ok((Recording::new(Arc::new(audio), source), notice))
}

/// The notes, and all that is found in them.
pub(super) fn analyse(
    audio: &ClipAudio,
    inputs: &AnalysisInputs,
    options: &AnalysisOptions,
    hints: &BeatHints,
    monitor: &Monitor,
) -> Result<Analysis, Error> {
    let mut sound = Samples::in_blocks(audio.blocks(), audio.sample_rate);
    let (mut analysis, _) = Analysis::of(&mut sound, inputs, options, hints, monitor)?;
    analysis.complete(hints, monitor)?;
    Ok(analysis)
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

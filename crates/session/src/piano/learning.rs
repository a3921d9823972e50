//! The tasks that make a profile: from the input, and from files.

use std::path::{Path, PathBuf};

use crossbeam_channel::{Receiver, Sender};
use tasto_dsp::{Learner, Monitor, Profile, Settings};
use tasto_media::{AudioReader, ReadOptions};
use tasto_music::Note;
use tasto_transcript::learning::{MiddleC, ProfileBuilder};

use super::lesson::Lesson;
use crate::error::Error;
use crate::link::TapChunk;
use crate::storage;

/// While listening, the keyboard fills in from stretches this short.
const PREVIEW_SECONDS: usize = 3;

pub(super) struct Learned {
    pub profile: Profile,
    /// The first file that could not be learned from, or that was read with a warning.
    pub problem: Option<Error>,
}

/// Learns from `heard` once it is closed, and meanwhile sends the pitches heard so far.
pub(super) fn from_input(
    heard: &Receiver<TapChunk>,
    previews: &Sender<Vec<u8>>,
    settings: Settings,
    monitor: &Monitor,
) -> Result<Learned, Error> {
    // Samples and their rate, which a host may change on the way.
    let mut stretches: Vec<(Vec<f32>, u32)> = Vec::new();
    let (mut preview, mut previewed) = (Learner::new(&settings), 0);
    for chunk in heard {
        monitor.report(0.0)?;
        let rate = chunk.sample_rate;
        let same_rate = stretches.pop_if(|(_, last_rate)| *last_rate == rate);
        let (mut samples, _) = same_rate.unwrap_or_default();
        previewed = previewed.min(samples.len());
        samples.extend(chunk.samples());
        if samples.len() - previewed >= PREVIEW_SECONDS * rate as usize {
            preview.add_playing(&samples[previewed..], rate, &Monitor::default())?;
            previewed = samples.len();
            // Nobody may be looking any more.
            let _ = previews.send(preview.learned_pitches());
        }
        stretches.push((samples, rate));
    }
    from_playing(&stretches, settings, monitor)
}

/// Learns from all of a lesson that is in files.
pub(super) fn from_lesson(
    lesson: &Lesson,
    takes_folder: &Path,
    settings: Settings,
    monitor: &Monitor,
) -> Result<Learned, Error> {
    let read = |path: &PathBuf| {
        let path = storage::locate(path, takes_folder);
        let audio = AudioReader::open(path)?.read_all(tasto_media::MAX_SECONDS)?;
        Ok((audio.samples, audio.sample_rate))
    };
    match lesson {
        Lesson::Heard(paths) => {
            let stretches: Result<Vec<_>, Error> = paths.iter().map(read).collect();
            from_playing(&stretches?, settings, monitor)
        }
        Lesson::Files(paths) => from_files(paths, settings, monitor),
    }
}

fn from_playing(
    stretches: &[(Vec<f32>, u32)],
    settings: Settings,
    monitor: &Monitor,
) -> Result<Learned, Error> {
    let mut builder = ProfileBuilder::new(settings, MiddleC::C4);
    for (index, (samples, rate)) in stretches.iter().enumerate() {
        builder.add_playing(samples, *rate, &monitor.part(index, stretches.len()))?;
    }
    let profile = builder.finish().map_err(Error::new)?.profile();
    Ok(Learned {
        profile,
        problem: None,
    })
}

fn from_files(paths: &[PathBuf], settings: Settings, monitor: &Monitor) -> Result<Learned, Error> {
    let (midi, recordings): (Vec<_>, Vec<_>) = paths
        .iter()
        .partition(|path| tasto_media::is_midi_name(path));
    let labels = match (&midi[..], recordings.len()) {
        ([], _) => None,
        ([midi], 1) => Some(tasto_media::load_sounding_notes(midi)?),
        _ => {
            return Err(Error::new(
                "Choose a MIDI file together with the one recording that it belongs to.",
            ));
        }
    };
    let learn = |middle_c| {
        let (mut builder, mut problem) = (ProfileBuilder::new(settings, middle_c), None);
        for (index, path) in recordings.iter().enumerate() {
            let monitor = monitor.part(index, recordings.len());
            monitor.report(0.0)?;
            let trouble = match add_file(&mut builder, path, labels.as_deref(), &monitor) {
                Ok(warnings) => warnings
                    .first()
                    .map(|warning| Error::new(format!("{}: {warning}", path.display()))),
                Err(error) => Some(error.into()),
            };
            problem = problem.or(trouble);
        }
        let learned = builder.finish().map(|learner| Learned {
            profile: learner.profile(),
            problem,
        });
        Ok::<_, Error>(learned)
    };
    // There is no --middle-c here, so the sound decides how the names count octaves.
    match learn(MiddleC::C4)? {
        Ok(learned) => Ok(learned),
        Err(wrong) => learn(wrong.middle_c)?
            .map_err(|wrong| Error::new(format!("Nothing was learned: {wrong}."))),
    }
}

/// Returns what was wrong with the file.
fn add_file(
    builder: &mut ProfileBuilder,
    path: &Path,
    labels: Option<&[Note]>,
    monitor: &Monitor,
) -> tasto_media::Result<Vec<String>> {
    let mut recording = AudioReader::open_with(path, &ReadOptions::cancelled_by(monitor))?;
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    builder.add_recording(&name, &mut recording, labels, monitor)?;
    Ok(recording.warnings())
}

//! Telling what each recording is, and learning from it in the way that suits it.

use std::path::Path;

use tasto_dsp::{Learner, LiveTranscriber, Mode, Monitor, Profile, Settings};
use tasto_music::{Note, alignment, pitch};

use super::single_note::{self, MiddleC, Verdict, WrongOctave};
use crate::error::{Cause, Error, Result};
use crate::{AudioReader, ReadOptions, SoundTrack};

/// Playing is learned in sections of this length: few notes are cut in two, memory does not grow,
/// and cancelling is quick.
const SECTION_SECONDS: usize = 30;
/// This much of a recording tells what it is, and where its MIDI file lies.
const OPENING_SECONDS: usize = 120;

/// What one recording turned out to be.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Contents {
    Playing {
        seconds: f64,
    },
    /// Playing whose notes were given, and which sound `delay` seconds later than they say.
    Labelled {
        seconds: f64,
        delay: f64,
    },
    SingleNote {
        pitch: u8,
    },
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FileReport {
    pub contents: Contents,
    /// If the file has several.
    pub track: Option<SoundTrack>,
    pub warnings: Vec<String>,
}

impl FileReport {
    fn new(contents: Contents, recording: &AudioReader) -> Self {
        Self {
            contents,
            track: recording.track(),
            warnings: recording.warnings(),
        }
    }
}

pub struct ProfileBuilder {
    learner: Learner,
    settings: Settings,
    middle_c: MiddleC,
    verdicts: Vec<Verdict>,
}

impl ProfileBuilder {
    pub fn new(mut settings: Settings, middle_c: MiddleC) -> Self {
        settings.mode = Mode::Accurate;
        Self {
            learner: Learner::new(&settings),
            settings,
            middle_c,
            verdicts: Vec::new(),
        }
    }

    /// Learns from free playing that is in memory.
    pub fn add_playing(
        &mut self,
        samples: &[f32],
        rate: u32,
        monitor: &Monitor,
    ) -> tasto_dsp::Result<()> {
        let sections = samples.chunks(SECTION_SECONDS * rate as usize);
        let count = sections.len() as f32;
        for (done, section) in sections.enumerate() {
            monitor.report(done as f32 / count)?;
            self.learner.hear_playing(section, rate, monitor)?;
        }
        Ok(())
    }

    /// Learns from a recording. `labels` are its notes, which need not start at the same moment.
    pub fn add_file(
        &mut self,
        path: &Path,
        labels: Option<&[Note]>,
        monitor: &Monitor,
    ) -> Result<FileReport> {
        let recording = AudioReader::open_with(path, &ReadOptions::cancelled_by(monitor))?;
        self.add_recording(recording, labels, monitor)
    }

    /// The same, for one that is open.
    pub fn add_recording(
        &mut self,
        mut recording: AudioReader,
        labels: Option<&[Note]>,
        monitor: &Monitor,
    ) -> Result<FileReport> {
        let path = &recording.path().to_owned();
        let named = single_note::named_key(path, self.middle_c);
        if labels.is_none() && named.is_none() {
            return self.add_sections(Vec::new(), recording, None, monitor);
        }
        let mut opening = Vec::new();
        fill(&mut opening, &mut recording, OPENING_SECONDS)?;
        let rate = recording.sample_rate();
        let hear = |sensitivity| {
            self.transcribe(&opening, rate, sensitivity)
                .map_err(naming_file(path))
        };
        let heard = hear(Settings::default().sensitivity)?;
        if let Some(labels) = labels {
            let mismatch =
                "the MIDI file's notes are not those of this recording; learn without it";
            let delay =
                alignment::delay(labels, &heard).ok_or_else(|| Cause::from(mismatch).at(path))?;
            return self.add_sections(opening, recording, Some((labels, delay)), monitor);
        }
        let mut verdict = named.map(|pitch| (pitch, single_note::check_pitch(pitch, &heard)));
        // The name gets the benefit of any doubt, since an odd-sounding key is most worth learning.
        if let Some((pitch, Verdict::OtherKey(_) | Verdict::Silence)) = verdict
            && let second @ Verdict::Note { .. } = single_note::check_pitch(pitch, &hear(1.0)?)
        {
            verdict = Some((pitch, second));
        }
        match verdict {
            Some((_, Verdict::Silence)) => Err(naming_file(path)(tasto_dsp::Error::NothingHeard)),
            Some((named, Verdict::OtherKey(heard))) => {
                let [named, heard] =
                    [named, heard].map(|key| format!("{} ({key})", pitch::name(key)));
                let cause = format!(
                    "its name says {named}, but it sounds like {heard}, so nothing was learned from it"
                );
                Err(Cause(cause).at(path))
            }
            Some((pitch, verdict @ Verdict::Note { .. })) => {
                monitor.report(0.5).map_err(naming_file(path))?;
                self.verdicts.push(verdict);
                self.learner
                    .add_single_note(&opening, rate, pitch)
                    .map_err(naming_file(path))?;
                Ok(FileReport::new(Contents::SingleNote { pitch }, &recording))
            }
            _ => self.add_sections(opening, recording, None, monitor),
        }
    }

    pub fn finish(self) -> std::result::Result<Learner, WrongOctave> {
        single_note::check_octaves(&self.verdicts, self.middle_c)?;
        Ok(self.learner)
    }

    /// `pending` is what has been read from the recording so far.
    fn add_sections(
        &mut self,
        mut pending: Vec<f32>,
        mut recording: AudioReader,
        labels: Option<(&[Note], f64)>,
        monitor: &Monitor,
    ) -> Result<FileReport> {
        let path = &recording.path().to_owned();
        let (rate, length) = (recording.sample_rate(), recording.seconds());
        let (mut seconds, mut has_learned) = (0.0, false);
        loop {
            monitor
                .report(length.map_or(0.0, |length| (seconds / length) as f32))
                .map_err(naming_file(path))?;
            fill(&mut pending, &mut recording, SECTION_SECONDS)?;
            let section_samples = pending.len().min(SECTION_SECONDS * rate as usize);
            let section: Vec<_> = pending.drain(..section_samples).collect();
            if section.is_empty() {
                break;
            }
            let section_seconds = section.len() as f64 / f64::from(rate);
            let notes = match labels {
                Some((notes, delay)) => {
                    let notes = alignment::excerpt(notes, seconds - delay, section_seconds);
                    (self.learner.add_labelled(&section, rate, &notes)).map(|()| notes)
                }
                None => self.learner.hear_playing(&section, rate, monitor),
            };
            has_learned |= !notes.map_err(naming_file(path))?.is_empty();
            seconds += section_seconds;
        }
        if !has_learned {
            return Err(naming_file(path)(tasto_dsp::Error::NothingHeard));
        }
        let contents = match labels {
            Some((_, delay)) => Contents::Labelled { seconds, delay },
            None => Contents::Playing { seconds },
        };
        Ok(FileReport::new(contents, &recording))
    }

    fn transcribe(
        &self,
        samples: &[f32],
        rate: u32,
        sensitivity: f32,
    ) -> tasto_dsp::Result<Vec<Note>> {
        let mut settings = self.settings;
        settings.sensitivity = sensitivity;
        let mut engine = LiveTranscriber::new(rate, &Profile::factory(), &settings)?;
        engine.push(samples);
        Ok(engine.finish().into_iter().map(|sent| sent.note).collect())
    }
}

fn naming_file(path: &Path) -> impl Fn(tasto_dsp::Error) -> Error {
    move |error| Cause(error.to_string()).at(path)
}

/// Reads on until `samples` cover this long, or the recording ends.
fn fill(samples: &mut Vec<f32>, recording: &mut AudioReader, seconds: usize) -> Result<()> {
    let wanted = seconds * recording.sample_rate() as usize;
    while samples.len() < wanted
        && let Some(block) = recording.next_block()?
    {
        samples.extend_from_slice(block);
    }
    Ok(())
}

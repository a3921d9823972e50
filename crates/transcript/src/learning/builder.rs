//! Telling what each recording is, and learning from it in the way that suits it.

use tasto_dsp::{Learner, LiveTranscriber, Mode, Monitor, Profile, Settings};
use tasto_music::{Note, alignment};

use super::single_note::{self, MiddleC, Verdict, WrongOctave};
use crate::source::{Failure, Source, work_on};
use crate::{Error, Result};

/// Playing is learned in sections of this length: few notes are cut in two, memory does not grow,
/// and cancelling is quick.
const SECTION_SECONDS: usize = 30;
/// This much of a recording tells what it is, and where its MIDI file lies.
const OPENING_SECONDS: usize = 120;

/// What one recording turned out to be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Contents {
    /// Free playing.
    Playing {
        /// Its length.
        seconds: f64,
    },
    /// Playing whose notes were given.
    Labelled {
        /// Its length.
        seconds: f64,
        /// How much later the notes sound than they say.
        delay: f64,
    },
    /// One note of this MIDI pitch.
    SingleNote(u8),
}

/// Learns one piano from any number of recordings.
pub struct ProfileBuilder {
    learner: Learner,
    settings: Settings,
    middle_c: MiddleC,
    verdicts: Vec<Verdict>,
}

impl ProfileBuilder {
    /// Of the settings it uses the gate and the tuning.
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
    pub fn add_playing(&mut self, samples: &[f32], rate: u32, monitor: &Monitor) -> Result<()> {
        let sections = samples.chunks(SECTION_SECONDS * rate as usize);
        let count = sections.len();
        for (done, section) in sections.enumerate() {
            monitor.reach(done, count)?;
            self.learner.add_playing(section, rate, monitor)?;
        }
        Ok(())
    }

    /// Learns from a recording, whose `name` may be that of a key. `labels` are its notes, which
    /// need not start at the same moment.
    pub fn add_recording<S: Source>(
        &mut self,
        name: &str,
        source: &mut S,
        labels: Option<&[Note]>,
        monitor: &Monitor,
    ) -> Result<Contents, S::Error> {
        work_on(source, |source| {
            let (rate, mut opening) = (source.sample_rate(), Vec::new());
            if let Some(labels) = labels {
                fill(&mut opening, source, OPENING_SECONDS)?;
                let heard = self.transcribe(&opening, rate, Settings::default().sensitivity)?;
                let delay = alignment::delay(labels, &heard).ok_or(Error::WrongLabels)?;
                let seconds = self.add_sections(opening, source, Some((labels, delay)), monitor)?;
                return Ok(Contents::Labelled { seconds, delay });
            }
            if let Some(pitch) = single_note::named_key(name, self.middle_c) {
                fill(&mut opening, source, OPENING_SECONDS)?;
                if self.add_single_note(&opening, rate, pitch, monitor)? {
                    return Ok(Contents::SingleNote(pitch));
                }
            }
            let seconds = self.add_sections(opening, source, None, monitor)?;
            Ok(Contents::Playing { seconds })
        })
    }

    /// Fails if the single notes were named in another octave.
    pub fn finish(self) -> Result<Learner, WrongOctave> {
        single_note::check_octaves(&self.verdicts, self.middle_c)?;
        Ok(self.learner)
    }

    /// Returns `false` if it is playing after all.
    fn add_single_note(
        &mut self,
        samples: &[f32],
        rate: u32,
        named: u8,
        monitor: &Monitor,
    ) -> Result<bool> {
        let judge = |sensitivity| {
            let heard = self.transcribe(samples, rate, sensitivity);
            heard.map(|heard| single_note::check_pitch(named, &heard))
        };
        let mut verdict = judge(Settings::default().sensitivity)?;
        // The name gets the benefit of any doubt, since an odd-sounding key is most worth learning.
        if let Verdict::OtherKey(_) | Verdict::Silence = verdict
            && let second @ Verdict::Note { .. } = judge(1.0)?
        {
            verdict = second;
        }
        match verdict {
            Verdict::Playing => Ok(false),
            Verdict::Silence => Err(tasto_dsp::Error::NothingHeard.into()),
            Verdict::OtherKey(heard) => Err(Error::WrongKey { named, heard }),
            Verdict::Note { .. } => {
                monitor.report(0.5)?;
                self.verdicts.push(verdict);
                self.learner.add_single_note(samples, rate, named)?;
                Ok(true)
            }
        }
    }

    /// `pending` is what has been read from the source so far. Returns the length of all.
    fn add_sections<S: Source>(
        &mut self,
        mut pending: Vec<f32>,
        source: &mut S,
        labels: Option<(&[Note], f64)>,
        monitor: &Monitor,
    ) -> Result<f64, Failure<S::Error>> {
        let (rate, length) = (source.sample_rate(), source.seconds());
        let (mut seconds, mut has_learned) = (0.0, false);
        loop {
            monitor.report(length.map_or(0.0, |length| (seconds / length) as f32))?;
            fill(&mut pending, source, SECTION_SECONDS)?;
            let section_samples = pending.len().min(SECTION_SECONDS * rate as usize);
            let section: Vec<_> = pending.drain(..section_samples).collect();
            if section.is_empty() {
                break;
            }
            let section_seconds = section.len() as f64 / f64::from(rate);
            let notes = match labels {
                Some((notes, delay)) => {
                    let notes = alignment::excerpt(notes, seconds - delay, section_seconds);
                    self.learner.add_labelled(&section, rate, &notes)?;
                    notes
                }
                None => self.learner.add_playing(&section, rate, monitor)?,
            };
            has_learned |= !notes.is_empty();
            seconds += section_seconds;
        }
        match has_learned {
            true => Ok(seconds),
            false => Err(tasto_dsp::Error::NothingHeard.into()),
        }
    }

    fn transcribe(&self, samples: &[f32], rate: u32, sensitivity: f32) -> Result<Vec<Note>> {
        let mut settings = self.settings;
        settings.sensitivity = sensitivity;
        let mut engine = LiveTranscriber::new(rate, &Profile::factory(), &settings)?;
        engine.push(samples);
        Ok(engine
            .finish()
            .0
            .into_iter()
            .map(|sent| sent.note)
            .collect())
    }
}

/// Reads on until `samples` cover this long, or the source ends.
fn fill<S: Source>(
    samples: &mut Vec<f32>,
    source: &mut S,
    seconds: usize,
) -> Result<(), Failure<S::Error>> {
    let wanted = seconds * source.sample_rate() as usize;
    while samples.len() < wanted
        && let Some(block) = source.next_block().map_err(Failure::Reading)?
    {
        samples.extend_from_slice(block);
    }
    Ok(())
}

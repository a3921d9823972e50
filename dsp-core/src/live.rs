use tasto_music::{Note, PedalSpan, Recorder};

use crate::{Engine, Framer, Profile, Result, Settings};

/// A note from the live engine, and when the engine knew of it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SentNote {
    /// The note, at its true time.
    pub note: Note,
    /// The time of the last input sample that the decision needed, in seconds.
    pub sent: f64,
}

/// The plugin's signal path on one thread, for files.
///
/// ```
/// use tasto_dsp::{LiveTranscriber, Profile, Settings};
///
/// let mut live = LiveTranscriber::new(48_000, &Profile::factory(), &Settings::default())?;
/// live.push(&[0.0; 4800]);
/// assert!(live.finish().0.is_empty());
/// # Ok::<(), tasto_dsp::Error>(())
/// ```
pub struct LiveTranscriber {
    framer: Framer,
    engine: Engine,
    sample_rate: f64,
    samples: u64,
    /// Each note is tagged with the time of its sending.
    recorder: Recorder<f64>,
}

impl LiveTranscriber {
    /// A transcriber for mono sound at this rate.
    pub fn new(sample_rate: u32, profile: &Profile, settings: &Settings) -> Result<Self> {
        Ok(Self {
            framer: Framer::new(sample_rate)?,
            engine: Engine::new(profile, settings),
            sample_rate: sample_rate.into(),
            samples: 0,
            recorder: Recorder::default(),
        })
    }

    /// Takes the next samples, in a block of any size.
    pub fn push(&mut self, samples: &[f32]) {
        for &sample in samples {
            if let Some(frame) = self.framer.push(sample) {
                let sent = self.samples as f64 / self.sample_rate;
                self.engine
                    .process(frame, |event| self.recorder.add(event, sent));
            }
            self.samples += 1;
        }
    }

    /// The pitch of A4 that the engine is listening for.
    pub fn tuning_hz(&self) -> f32 {
        self.engine.tuning_hz()
    }

    /// Ends the notes that still sound. Returns all notes in the order they were sent, and the pedal
    /// if [`Settings::pedal`] asks for it.
    pub fn finish(mut self) -> (Vec<SentNote>, Vec<PedalSpan>) {
        self.engine
            .release_all(|event| self.recorder.add(event, 0.0));
        let notes = self.recorder.notes().iter();
        (
            notes.map(|&(note, sent)| SentNote { note, sent }).collect(),
            self.recorder.pedal_spans().iter().copied().collect(),
        )
    }
}

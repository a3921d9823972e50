use crate::{Engine, Framer, Note, NoteEvent, Profile, Result, Settings};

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
/// assert!(live.finish().is_empty());
/// # Ok::<(), tasto_dsp::Error>(())
/// ```
pub struct LiveTranscriber {
    framer: Framer,
    engine: Engine,
    sample_rate: f64,
    samples: u64,
    notes: Vec<SentNote>,
}

impl LiveTranscriber {
    /// A transcriber for mono sound at this rate.
    pub fn new(sample_rate: u32, profile: &Profile, settings: &Settings) -> Result<Self> {
        Ok(Self {
            framer: Framer::new(sample_rate)?,
            engine: Engine::new(profile, settings),
            sample_rate: sample_rate.into(),
            samples: 0,
            notes: Vec::new(),
        })
    }

    /// Takes the next samples, in a block of any size.
    pub fn push(&mut self, samples: &[f32]) {
        for &sample in samples {
            if let Some(frame) = self.framer.push(sample) {
                let sent = self.samples as f64 / self.sample_rate;
                self.engine
                    .process(frame, |event| record(&mut self.notes, event, sent));
            }
            self.samples += 1;
        }
    }

    /// The pitch of A4 that the engine is listening for.
    pub fn tuning_hz(&self) -> f32 {
        self.engine.tuning_hz()
    }

    /// Ends the notes that still sound, and returns all notes in the order they were sent.
    pub fn finish(mut self) -> Vec<SentNote> {
        self.engine
            .release_all(|event| record(&mut self.notes, event, 0.0));
        self.notes
    }
}

fn record(
    notes: &mut Vec<SentNote>,
    NoteEvent {
        pitch,
        velocity,
        seconds,
    }: NoteEvent,
    sent: f64,
) {
    if let Some(velocity) = velocity {
        notes.push(SentNote {
            note: Note {
                pitch,
                velocity,
                onset: seconds,
                offset: seconds,
            },
            sent,
        });
    } else if let Some(started) = notes.iter_mut().rfind(|sent| sent.note.pitch == pitch) {
        started.note.offset = seconds;
    }
}

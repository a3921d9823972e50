use tasto_music::{Event, Note, PedalSpan, Recorder};
use tasto_nn::simd::sigmoid;

use crate::{Engine, Framer, KEYS, Profile, Result, Settings, key_of};

/// A note from the live engine, and when the engine knew of it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SentNote {
    /// The note, at its true time.
    pub note: Note,
    /// The time of the last input sample that the decision needed, in seconds.
    pub sent: f64,
    /// From 0 to 1: the most that the engine believed in this stroke, also after it was sent.
    pub confidence: f32,
}

/// The plugin's signal path on one thread, for files and scripts.
pub struct LiveTranscriber {
    framer: Framer,
    engine: Engine,
    sample_rate: f64,
    samples: u64,
    /// Each note is tagged with the time of its sending.
    recorder: Recorder<f64>,
    /// The highest log-odds of each of the recorder's notes.
    strikes: Vec<f32>,
    /// For each key, its last note's place in `strikes`, and the time up to which that is weighed.
    weighing: [(usize, f64); KEYS],
    /// For each key, the highest log-odds of the stroke that last passed the threshold, and whether
    /// it is still above that.
    peaks: [(f32, bool); KEYS],
    events: Vec<Event>,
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
            strikes: Vec::new(),
            weighing: [(0, f64::NEG_INFINITY); KEYS],
            peaks: [(0.0, false); KEYS],
            events: Vec::new(),
        })
    }

    /// Takes the next samples, in a block of any size. Returns the events that they settle.
    pub fn push(&mut self, samples: &[f32]) -> &[Event] {
        self.events.clear();
        for &sample in samples {
            if let Some(frame) = self.framer.push(sample) {
                let first = self.events.len();
                self.engine.process(frame, |event| self.events.push(event));
                self.record_from(first);
            }
            self.samples += 1;
        }
        &self.events
    }

    /// Ends the notes that still sound, and lifts the pedal. Returns those events.
    pub fn release_all(&mut self) -> &[Event] {
        self.events.clear();
        self.engine.release_all(|event| self.events.push(event));
        self.record_from(0);
        &self.events
    }

    /// The pitch of A4 that the engine is listening for.
    pub fn tuning_hz(&self) -> f32 {
        self.engine.tuning_hz()
    }

    /// Ends the notes that still sound. Returns all notes in the order they were sent, and the pedal
    /// if [`Settings::pedal`] asks for it.
    pub fn finish(mut self) -> (Vec<SentNote>, Vec<PedalSpan>) {
        self.release_all();
        let notes = self.recorder.notes().iter().zip(self.strikes);
        let notes = notes.map(|(&(note, sent), strike)| SentNote {
            note,
            sent,
            confidence: sigmoid(strike),
        });
        let pedal = self.recorder.pedal_spans().iter().copied();
        (notes.collect(), pedal.collect())
    }

    fn record_from(&mut self, first_event: usize) {
        let now = self.samples as f64 / self.sample_rate;
        for (key, (peak, was_struck)) in self.peaks.iter_mut().enumerate() {
            let strike = self.engine.strike(key);
            if let Some(strike) = strike {
                *peak = if *was_struck {
                    peak.max(strike)
                } else {
                    strike
                };
            }
            *was_struck = strike.is_some();
        }
        for &event in &self.events[first_event..] {
            self.recorder.add(event, now);
            if let Event::Key(stroke) = event
                && event.is_stroke()
                && let Some(key) = key_of(stroke.pitch)
            {
                // A note is sent as soon as it passes the threshold, and the evidence for it grows on.
                let until = now.max(stroke.seconds + self.engine.weighing_seconds());
                self.weighing[key] = (self.strikes.len(), until);
                self.strikes.push(self.peaks[key].0);
            }
        }
        for (key, &(note, until)) in self.weighing.iter().enumerate() {
            if now <= until {
                self.strikes[note] = self.strikes[note].max(self.peaks[key].0);
            }
        }
    }
}

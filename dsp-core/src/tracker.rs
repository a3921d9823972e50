//! From evidence to notes, by a threshold and a minimum duration. Every live mode ends here.

use crate::{
    FRAME_SECONDS, GAP_SECONDS, KEYS, NoteEvent, Settings,
    evidence::Evidence,
    pitch_of,
    touch::{Calibration, Touch},
};

/// Two strokes of one key are at least this far apart; closer evidence is the same stroke.
const REPEAT_SECONDS: f64 = 0.055;
/// A note ends after this many frames without evidence that it sounds.
const RELEASE_FRAMES: u32 = 2;
/// How long the evidence trails the damper.
const RELEASE_LAG_SECONDS: f64 = 0.05;
const SHORTEST_SECONDS: f64 = 0.03;
/// After a change of gain, velocities settle again within about this many notes.
const CALIBRATION_STROKES: f32 = 200.0;

/// A stroke that has passed the threshold but not yet the minimum duration.
#[derive(Clone, Copy)]
struct Candidate {
    onset: f64,
    touch: Touch,
}

#[derive(Clone, Copy)]
struct Key {
    candidate: Option<Candidate>,
    on: bool,
    quiet_frames: u32,
    last_onset: f64,
    /// The time of the last event, which the next must not precede.
    last_event: f64,
}

impl Key {
    const IDLE: Self = Self {
        candidate: None,
        on: false,
        quiet_frames: 0,
        last_onset: f64::NEG_INFINITY,
        last_event: 0.0,
    };

    fn release(&mut self, pitch: u8, seconds: f64, emit: &mut impl FnMut(NoteEvent)) {
        if std::mem::take(&mut self.on) {
            self.last_event = seconds.max(self.last_event);
            emit(NoteEvent {
                pitch,
                velocity: None,
                seconds: self.last_event,
            });
        }
    }

    /// The stroke that this frame confirms, if any.
    fn confirm(
        &mut self,
        index: usize,
        evidence: &Evidence,
        now: f64,
        settings: &Settings,
    ) -> Option<Candidate> {
        let ages = settings.mode.decision_ages(index);
        let age_of = |onset: f64| ((now - onset) / FRAME_SECONDS) as f32;
        let onset = now - f64::from(evidence.age) * FRAME_SECONDS;
        let struck = evidence.strike > settings.threshold();
        if struck && evidence.age <= *ages.end() && onset - self.last_onset >= REPEAT_SECONDS {
            // A trill faster than the minimum duration must not keep its first note waiting.
            if self
                .candidate
                .is_none_or(|waiting| onset - waiting.onset < REPEAT_SECONDS)
            {
                self.candidate = Some(Candidate {
                    onset,
                    touch: evidence.touch,
                });
            }
        }
        let candidate = self.candidate.take()?;
        let age = age_of(candidate.onset);
        // The stroke must stay evident for the mode's own wait; after that, the sound will do.
        let lasts = struck || (age > ages.start() + 1.0 && evidence.sounding);
        let due = age >= ages.start().max(settings.min_frames());
        self.candidate = (lasts && !due).then_some(candidate);
        (lasts && due).then_some(candidate)
    }
}

#[derive(Clone)]
pub(crate) struct Tracker {
    keys: [Key; KEYS],
    calibration: Calibration,
}

impl Tracker {
    pub(crate) fn new() -> Self {
        Self {
            keys: [Key::IDLE; KEYS],
            calibration: Calibration::new(CALIBRATION_STROKES),
        }
    }

    /// Takes the evidence of the frame that ends at `now`.
    pub(crate) fn track(
        &mut self,
        evidence: &[Evidence; KEYS],
        now: f64,
        settings: &Settings,
        emit: &mut impl FnMut(NoteEvent),
    ) {
        for (index, (key, evidence)) in self.keys.iter_mut().zip(evidence).enumerate() {
            let pitch = pitch_of(index);
            if !settings.reports(pitch) {
                key.candidate = None;
                key.release(pitch, now, emit);
            } else if let Some(Candidate { onset, touch }) =
                key.confirm(index, evidence, now, settings)
            {
                self.calibration.observe(index, touch);
                let earliest = now - settings.longest_delay_seconds();
                key.release(pitch, (onset - GAP_SECONDS).max(earliest), emit);
                let seconds = onset.max(key.last_event).max(earliest);
                *key = Key {
                    on: true,
                    last_onset: onset,
                    last_event: seconds,
                    ..Key::IDLE
                };
                emit(NoteEvent {
                    pitch,
                    velocity: Some(self.calibration.velocity(index, touch)),
                    seconds,
                });
            } else if key.on {
                let heard = evidence.sounding || key.candidate.is_some();
                key.quiet_frames = if heard { 0 } else { key.quiet_frames + 1 };
                let shortest = SHORTEST_SECONDS.max(f64::from(settings.min_duration_ms) / 1000.0);
                if key.quiet_frames >= RELEASE_FRAMES
                    && now - key.last_onset >= SHORTEST_SECONDS + RELEASE_LAG_SECONDS
                {
                    key.release(
                        pitch,
                        (now - RELEASE_LAG_SECONDS)
                            .max(key.last_event + shortest)
                            .min(now),
                        emit,
                    );
                }
            }
        }
    }

    /// Forgets the gain, which each mode measures in its own way.
    pub(crate) fn recalibrate(&mut self) {
        self.calibration = Calibration::new(CALIBRATION_STROKES);
    }

    pub(crate) fn release_all(&mut self, now: f64, emit: &mut impl FnMut(NoteEvent)) {
        for (index, key) in self.keys.iter_mut().enumerate() {
            key.candidate = None;
            key.release(pitch_of(index), now, emit);
        }
    }
}

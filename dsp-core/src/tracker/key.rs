//! One key: when a stroke is certain enough to send, and when its sound has ended.

use crate::{
    FRAME_SECONDS, Mode, Settings, evidence::Evidence, network::LIVE_RELEASE_LAG, touch::Touch,
};

/// Two strokes of one key are at least this far apart; closer evidence is the same stroke.
const REPEAT_SECONDS: f64 = 0.055;
/// A note ends when the log-odds against it add up to this, so a passing doubt does not cut it.
const ENOUGH_DOUBT: f32 = 3.0;
/// A faint note is never quite believed, so it must fall this far under its own best log-odds.
const FALL: f32 = 3.0;
/// A note that has lasted is likely to go on, and gets up to this much benefit of the doubt.
const PATIENCE: f32 = 1.6;
const PATIENT_SECONDS: f64 = 1.0;
const SHORTEST_SECONDS: f64 = 0.03;
/// A young note's key counts as up only when that is plain, since a lift of the pedal would cut a
/// held note short. An old one has less to lose.
const YOUNG_IS_UP: f32 = -0.8;
const OLD_IS_UP: f32 = 0.0;
const OLD_SECONDS: f64 = 1.0;

/// How long after a damper falls its key is last believed to sound.
pub(super) fn release_lag_seconds(mode: Mode) -> f64 {
    match mode {
        Mode::Classic => 0.03,
        _ => LIVE_RELEASE_LAG as f64 * FRAME_SECONDS,
    }
}

/// A stroke that has passed the threshold.
#[derive(Clone, Copy)]
pub(super) struct Stroke {
    pub(super) onset: f64,
    pub(super) touch: Touch,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Up,
    Down,
    /// Up, while the pedal holds its string.
    Ringing,
    /// The same, but the string can no longer be heard.
    Faded,
}

#[derive(Clone, Copy)]
pub(super) struct Key {
    pub(super) state: State,
    /// It has yet to last the minimum duration.
    pub(super) candidate: Option<Stroke>,
    pub(super) last_onset: f64,
    /// The time of the last event, which the next must not precede.
    pub(super) last_event: f64,
    surest: f32,
    doubt: f32,
    last_heard: f64,
}

impl Key {
    pub(super) const IDLE: Self = Self {
        state: State::Up,
        candidate: None,
        last_onset: f64::NEG_INFINITY,
        last_event: 0.0,
        surest: 0.0,
        doubt: 0.0,
        last_heard: 0.0,
    };

    pub(super) fn strike(&mut self, onset: f64, sent_as: f64) {
        *self = Self {
            state: State::Down,
            last_onset: onset,
            last_event: sent_as,
            last_heard: self.last_heard.max(onset),
            ..Self::IDLE
        };
    }

    /// The stroke that this frame confirms, if any.
    pub(super) fn confirm(
        &mut self,
        evidence: &Evidence,
        now: f64,
        settings: &Settings,
    ) -> Option<Stroke> {
        // A short note can be over by the time that its stroke is confirmed.
        if evidence.sounding > 0.0 {
            self.last_heard = now;
        }
        let struck = evidence.strike > settings.threshold();
        if !struck && self.candidate.is_none() {
            return None;
        }
        let ages = settings.mode.decision_ages();
        let age_of = |onset: f64| ((now - onset) / FRAME_SECONDS) as f32;
        let onset = now - f64::from(evidence.age) * FRAME_SECONDS;
        if struck && evidence.age <= *ages.end() && onset - self.last_onset >= REPEAT_SECONDS {
            // A trill faster than the minimum duration must not keep its first note waiting.
            if self
                .candidate
                .is_none_or(|waiting| onset - waiting.onset < REPEAT_SECONDS)
            {
                self.candidate = Some(Stroke {
                    onset,
                    touch: evidence.touch,
                });
            }
        }
        let candidate = self.candidate.take()?;
        let age = age_of(candidate.onset);
        // The stroke must stay evident for the mode's own wait; after that, the sound will do.
        let lasts = struck || (age > ages.start() + 1.0 && evidence.sounding > 0.0);
        let due = age >= ages.start().max(settings.min_frames());
        self.candidate = (lasts && !due).then_some(candidate);
        (lasts && due).then_some(candidate)
    }

    /// When the sound ended, if this frame settles that it has.
    pub(super) fn end_of_sound(
        &mut self,
        evidence: &Evidence,
        now: f64,
        mode: Mode,
    ) -> Option<f64> {
        self.surest = self.surest.max(evidence.sounding);
        let lasted = ((now - self.last_onset) / PATIENT_SECONDS).min(1.0) as f32;
        let (benefit, enough) = match mode {
            Mode::Classic => (0.0, ENOUGH_DOUBT),
            // A long note's strings beat, and may all but cancel for a moment.
            _ => (
                (FALL - self.surest).max(PATIENCE * lasted),
                ENOUGH_DOUBT * (1.0 + lasted),
            ),
        };
        if evidence.sounding + benefit > 0.0 || self.candidate.is_some() {
            (self.doubt, self.last_heard) = (0.0, now);
        } else {
            self.doubt -= evidence.sounding + benefit;
        }
        let lag = release_lag_seconds(mode);
        (self.doubt >= enough && self.may_end(now - lag)).then_some(self.last_heard - lag)
    }

    pub(super) fn has_risen(&self, evidence: &Evidence, seconds: f64) -> bool {
        let is_old = seconds - self.last_onset >= OLD_SECONDS;
        let threshold = if is_old { OLD_IS_UP } else { YOUNG_IS_UP };
        evidence.held < threshold && self.may_end(seconds)
    }

    fn may_end(&self, seconds: f64) -> bool {
        seconds - self.last_onset >= SHORTEST_SECONDS
    }

    pub(super) fn earliest_end(&self, settings: &Settings) -> f64 {
        self.last_event + SHORTEST_SECONDS.max(f64::from(settings.min_duration_ms) / 1000.0)
    }
}

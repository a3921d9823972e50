//! For its first 30 ms a syllable or a click can pass for a stroke, and only later is it plainly
//! not one. So the detector's recent record says how far to trust its first impressions.

use crate::KEYS;

/// A first impression is a stroke up to this age with at least these log-odds.
const YOUNG_FRAMES: f32 = 4.0;
const IMPRESSION: f32 = -2.0;
/// This much later it is borne out or refuted, if its log-odds have passed one of these.
const VERDICT_FRAMES: u8 = 7;
const BORNE_OUT: f32 = 2.0;
const REFUTED: f32 = -1.0;
/// A real stroke raises false impressions on other keys too, so it must outweigh several.
const STEP_DOWN: f32 = -1.5;
const STEP_UP: f32 = 0.4;
const LOWEST: f32 = -0.8;
const HIGHEST: f32 = 2.5;
/// In silence it returns to neutral in about ten seconds.
const FORGETTING: f32 = 0.001;

/// Log-odds to hold against a stroke: below zero while a piano plays, above while someone talks.
#[derive(Clone)]
pub(super) struct AdaptiveThreshold {
    log_odds: f32,
    /// For each key, the frames until its first impression is judged, or zero.
    waiting: [u8; KEYS],
}

impl AdaptiveThreshold {
    pub(super) const NEUTRAL: Self = Self {
        log_odds: 0.0,
        waiting: [0; KEYS],
    };

    pub(super) fn log_odds(&self) -> f32 {
        self.log_odds
    }

    pub(super) fn next_frame(&mut self) {
        // The epsilon keeps a long silence from ending in denormal numbers.
        self.log_odds -= FORGETTING * self.log_odds + f32::EPSILON;
    }

    pub(super) fn observe(&mut self, key: usize, strike: f32, age: f32) {
        self.waiting[key] = match self.waiting[key] {
            0 if age <= YOUNG_FRAMES && strike > IMPRESSION => VERDICT_FRAMES,
            1 => {
                let step = if strike > BORNE_OUT {
                    STEP_DOWN
                } else if strike < REFUTED {
                    STEP_UP
                } else {
                    0.0
                };
                self.log_odds = (self.log_odds + step).clamp(LOWEST, HIGHEST);
                0
            }
            frames => frames.saturating_sub(1),
        };
    }
}

//! Strings decay, and their high partials soonest. A sound whose partials all stay as they are is a
//! synth's, which Tasto's own notes keep going through a loudspeaker.

use crate::front::BANDS;

/// The spectrum is compared with that of this many frames before.
const LAG_FRAMES: usize = 20;
/// The share of each frame in a spectrum that rides over quick beats and vibrato.
const SMOOTHING: f32 = 0.25;
/// Bands count by how far they stand over a floor this far under the highest, treble first.
const RANGE_DB: f32 = 35.0;
const TILT_DB_EACH_BAND: f32 = 0.11;
/// One partial in a beat must not outweigh the others.
const MOST_CHANGE_DB: f32 = 3.0;
/// Steady bands have moved less than this together, and less than this each.
const DRIFT_DB: f32 = 0.45;
const WOBBLE_DB: f32 = 1.3;
/// Steady frames count up to this, and others count down.
const ENOUGH_FRAMES: f32 = 25.0;
const SETBACK_FRAMES: f32 = 2.0;
/// The tail of a string can level off too, so under this share of the level a frame counts for less.
const FAINT: f32 = 0.1;
const FAINT_FRAME: f32 = 0.25;

pub(super) struct FeedbackDetector {
    /// A ring of smoothed spectra, in decibels.
    history: Vec<[f32; BANDS]>,
    latest: usize,
    frames: f32,
}

impl FeedbackDetector {
    pub(super) fn new() -> Self {
        Self {
            history: vec![[0.0; BANDS]; LAG_FRAMES],
            latest: 0,
            frames: 0.0,
        }
    }

    pub(super) fn reset(&mut self) {
        self.history.fill([0.0; BANDS]);
        self.frames = 0.0;
    }

    /// Takes the next spectrum, and its sum as a share of the level. Says whether it is no piano's.
    pub(super) fn detects(&mut self, decibels: &[f32; BANDS], loudness: f32) -> bool {
        let last = &self.history[self.latest];
        let now = std::array::from_fn(|at| last[at] + SMOOTHING * (decibels[at] - last[at]));
        self.latest = (self.latest + 1) % LAG_FRAMES;
        let before = std::mem::replace(&mut self.history[self.latest], now);
        let step = match is_steady(&before, &now) {
            true if loudness > FAINT => 1.0,
            true => FAINT_FRAME,
            false => -SETBACK_FRAMES,
        };
        self.frames = (self.frames + step).clamp(0.0, ENOUGH_FRAMES);
        self.frames == ENOUGH_FRAMES
    }
}

fn is_steady(before: &[f32; BANDS], now: &[f32; BANDS]) -> bool {
    // By the lesser of the two, so that a note that has just ended does not speak for the rest.
    let heights: [f32; BANDS] =
        std::array::from_fn(|band| before[band].min(now[band]) + TILT_DB_EACH_BAND * band as f32);
    let floor = heights.into_iter().fold(f32::MIN, f32::max) - RANGE_DB;
    let (mut weights, mut drift, mut wobble) = (0.0, 0.0, 0.0);
    for band in 0..BANDS {
        let weight = (heights[band] - floor).max(0.0);
        let change = (now[band] - before[band]).clamp(-MOST_CHANGE_DB, MOST_CHANGE_DB);
        weights += weight;
        drift += weight * change;
        wobble += weight * change.abs();
    }
    drift.abs() < DRIFT_DB * weights && wobble < WOBBLE_DB * weights
}

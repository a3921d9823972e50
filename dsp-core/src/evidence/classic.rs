//! Evidence straight from the activations. A key is struck when its activation *rises* past a
//! threshold, so a key that is struck again while it rings counts again.

use super::Evidence;
use crate::{
    KEYS,
    front::{LEAST_LEVEL, Spectra},
    nmf::Activations,
    touch::Touch,
};

const RISE_FRAMES: usize = 8;
/// A rise takes about this many frames to reach the threshold.
const LAG_FRAMES: f32 = 4.0;
/// An attack template also fits other keys' hammer noise, so it counts for less than a sustain.
const ATTACK_WEIGHT: f32 = 0.7;

/// The threshold is the sum of these shares: of the level, of all keys, of the loudest key lately.
const SHARE_OF_LEVEL: f32 = 0.011;
const SHARE_OF_ALL: f32 = 0.015;
const SHARE_OF_LOUDEST: f32 = 0.072;
/// This level is a plain peak that falls 0.9 dB a second. The front end's forgets strokes too soon.
const LEVEL_RELEASE: f32 = 0.999;
const LOUDEST_RELEASE: f32 = 0.995;
/// A stroke leaks into the keys beside it and into those on its partials, so the threshold also
/// takes a share of the greatest rise in each of these groups of intervals.
const RIVALS: [&[isize]; 3] = [&[-1, 1], &[-12, -19], &[-24, -28, -31, -34, -36, -38]];
const SHARE_OF_RIVAL: f32 = 0.2;
/// Log-odds for each factor of e by which a rise passes the threshold.
const STEEPNESS: f32 = 3.0;

/// A note ends when it falls faster than a free string does, or has all but died away.
const PEAK_RELEASE: f32 = 0.95;
const END_SHARE_OF_PEAK: f32 = 0.5;
const END_SHARE_OF_LEVEL: f32 = 0.003;
/// The log-odds either way, at which the tracker ends a note after two frames.
const SURENESS: f32 = 2.0;
/// Loudness alone cannot tell soft playing from a low gain, so the average stroke is mezzo-forte.
const HARDNESS: f32 = -0.2;
/// And loudness must do the work of tone too.
const LOUDNESS_WEIGHT: f32 = 1.2;
/// A higher key gives less activation for the same stroke: about 4 dB less each octave.
const TREBLE_EACH_KEY: f32 = 0.04;

/// Activations here are at the input's own scale, so that a change of level is no rise.
#[derive(Clone)]
pub(crate) struct Classic {
    weights: [f32; KEYS],
    /// Oldest first.
    history: [[f32; KEYS]; RISE_FRAMES],
    frames_above: [f32; KEYS],
    peaks: [f32; KEYS],
    loudest: f32,
    level: f32,
}

impl Classic {
    /// With the warm start, more updates than this change no figure.
    pub(crate) const UPDATES: usize = 8;

    pub(crate) fn new() -> Self {
        Self {
            weights: std::array::from_fn(key_weight),
            history: [[0.0; KEYS]; RISE_FRAMES],
            frames_above: [0.0; KEYS],
            peaks: [0.0; KEYS],
            loudest: 0.0,
            level: 0.0,
        }
    }

    pub(crate) fn weigh(
        &mut self,
        activations: &Activations,
        spectra: &Spectra,
        threshold: f32,
        evidence: &mut [Evidence; KEYS],
    ) {
        let sound = spectra.level * spectra.long.iter().sum::<f32>();
        self.level = (self.level * LEVEL_RELEASE).max(sound).max(LEAST_LEVEL);
        let level = self.level;
        let now: [f32; KEYS] = std::array::from_fn(|key| {
            (ATTACK_WEIGHT * activations.attack(key) + activations.sustain(key))
                * self.weights[key]
                * spectra.level
        });
        let rises: [f32; KEYS] =
            std::array::from_fn(|key| (now[key] - self.history[0][key]).max(1e-6 * level));
        self.history.rotate_left(1);
        self.history[RISE_FRAMES - 1] = now;
        self.loudest = now
            .into_iter()
            .fold(self.loudest * LOUDEST_RELEASE, f32::max);

        let least = SHARE_OF_LEVEL * level
            + SHARE_OF_ALL * now.iter().sum::<f32>()
            + SHARE_OF_LOUDEST * self.loudest;
        for (key, evidence) in evidence.iter_mut().enumerate() {
            let strike =
                STEEPNESS * (rises[key] / (least + SHARE_OF_RIVAL * rival_rise(&rises, key))).ln();
            self.frames_above[key] = if strike > threshold {
                self.frames_above[key] + 1.0
            } else {
                0.0
            };
            self.peaks[key] = now[key].max(PEAK_RELEASE * self.peaks[key]);
            let end = (END_SHARE_OF_LEVEL * level).max(END_SHARE_OF_PEAK * self.peaks[key]);
            *evidence = Evidence {
                strike,
                age: self.frames_above[key] + LAG_FRAMES,
                sounding: if now[key] > end { SURENESS } else { -SURENESS },
                held: f32::INFINITY,
                touch: Touch {
                    loudness: LOUDNESS_WEIGHT
                        * ((now[key] + 1e-12).ln() + TREBLE_EACH_KEY * key as f32),
                    hardness: HARDNESS,
                },
            };
        }
    }
}

/// Higher notes have fewer partials, and so less activation at the same loudness. But from A5 up a
/// template is nearly one partial, which any bright note below can supply.
fn key_weight(key: usize) -> f32 {
    let key = key as f32;
    ((key - 40.0) / 80.0 - 0.06 * (key - 60.0).max(0.0)).exp2()
}

fn rival_rise(rises: &[f32; KEYS], key: usize) -> f32 {
    let rise_at = |&interval: &isize| rises.get(key.checked_add_signed(interval)?).copied();
    RIVALS
        .iter()
        .map(|group| group.iter().filter_map(rise_at).fold(0.0, f32::max))
        .sum()
}

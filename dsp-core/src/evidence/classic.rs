//! Evidence straight from the activations. A key is struck when its activation *rises* past a
//! threshold, so a key that is struck again while it rings counts again.

use super::Evidence;
use crate::{KEYS, knob, nmf::Activations, touch::Touch};

const RISE_FRAMES: usize = 8;
/// A rise takes this many frames to reach the threshold.
const LAG_FRAMES: f32 = 4.0;
/// Log-odds for each factor of e by which a rise passes the threshold.
const STEEPNESS: f32 = 3.0;
/// Loudness alone cannot tell soft playing from a low gain, so the average stroke is mezzo-forte.
const HARDNESS: f32 = -0.15;

#[derive(Clone)]
pub(crate) struct Classic {
    /// Each key's activation at the input's own scale, oldest first.
    history: [[f32; KEYS]; RISE_FRAMES],
    frames_above: [f32; KEYS],
    peaks: [f32; KEYS],
    balance: [f32; KEYS],
}

impl Classic {
    pub(crate) fn new() -> Self {
        Self {
            history: [[0.0; KEYS]; RISE_FRAMES],
            frames_above: [0.0; KEYS],
            peaks: [0.0; KEYS],
            // Treble notes have fewer partials, and so less activation at the same loudness.
            balance: std::array::from_fn(|key| {
                ((key as f32 - 40.0) * knob!("PW", 0.3) / 40.0).exp2()
            }),
        }
    }

    pub(crate) fn weigh(
        &mut self,
        activations: &Activations,
        level: f32,
        threshold: f32,
        evidence: &mut [Evidence; KEYS],
    ) {
        // An attack template also fits other keys' hammer noise.
        let now: [f32; KEYS] = std::array::from_fn(|key| {
            (knob!("WA", 0.6) * activations.attack(key) + activations.sustain(key))
                * self.balance[key]
                * level
        });
        let rises: [f32; KEYS] =
            std::array::from_fn(|key| (now[key] - self.history[0][key]).max(1e-6 * level));
        self.history.rotate_left(1);
        self.history[RISE_FRAMES - 1] = now;

        let least = knob!("TH", 0.03) * level
            + knob!("REL", 0.02) * now.iter().sum::<f32>()
            + knob!("NOISE", 0.0) * activations.noise() * level;
        for (key, evidence) in evidence.iter_mut().enumerate() {
            // A stroke leaks into the keys beside it, and into those on its partials.
            let rise_at = |interval| {
                key.checked_add_signed(interval)
                    .and_then(|rival| rises.get(rival))
                    .map_or(0.0, |&rise| rise)
            };
            let leak = knob!("NB", 0.2) * rise_at(-1).max(rise_at(1))
                + knob!("OC", 0.2) * rise_at(-12).max(rise_at(-19));
            let strike = STEEPNESS * (rises[key] / (least + leak)).ln();
            self.frames_above[key] = if strike > threshold {
                self.frames_above[key] + 1.0
            } else {
                0.0
            };
            self.peaks[key] = now[key].max(knob!("PKD", 0.95) * self.peaks[key]);
            *evidence = Evidence {
                strike,
                age: self.frames_above[key] + knob!("LAG", LAG_FRAMES),
                sounding: now[key]
                    > (knob!("END", 0.005) * level).max(knob!("PK", 0.3) * self.peaks[key]),
                touch: Touch {
                    loudness: (now[key] + 1e-12).ln(),
                    hardness: HARDNESS,
                },
            };
        }
    }
}

//! Evidence straight from the activations: a key is struck when its activation rises.

use super::Evidence;
use crate::{KEYS, nmf::Activations};

const HISTORY: usize = 10;

#[derive(Clone)]
pub(crate) struct Classic {
    /// Each key's activation, newest first.
    history: [[f32; KEYS]; HISTORY],
    frames_above: [f32; KEYS],
}

impl Classic {
    pub(crate) fn new() -> Self {
        Self {
            history: [[0.0; KEYS]; HISTORY],
            frames_above: [0.0; KEYS],
        }
    }

    pub(crate) fn weigh(
        &mut self,
        activations: &Activations,
        _level: f32,
        threshold: f32,
        evidence: &mut [Evidence; KEYS],
    ) {
        self.history.rotate_right(1);
        for (key, evidence) in evidence.iter_mut().enumerate() {
            let now = activations.attack(key) + activations.sustain(key);
            self.history[0][key] = now;
            let strike = 4.0 * (now.max(1e-9) / 0.055).ln();
            self.frames_above[key] = if strike > threshold {
                self.frames_above[key] + 1.0
            } else {
                0.0
            };
            *evidence = Evidence {
                strike,
                age: self.frames_above[key] + 3.0,
                sounding: strike + 3.0,
                velocity: 130.0 * now.sqrt(),
            };
        }
    }
}

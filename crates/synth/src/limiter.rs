//! Keeps any number of notes under full scale, with no delay.

use crate::block::{BLOCK, Stereo, peak, ramp};

/// Peaks are turned down to this, smoothly as long as they stay under the knee.
const THRESHOLD: f32 = 0.6;
const ATTACK_SECONDS: f32 = 0.02;
/// What gets past while the gain is still falling is rounded off between these.
const KNEE: f32 = 0.8;
const CEILING: f32 = 0.98;
/// Longer than a chord's beats, which the gain would otherwise follow.
const HOLD_SECONDS: f32 = 0.25;
const RECOVERY_SECONDS: f32 = 0.8;

pub struct Limiter {
    gain: f32,
    target: f32,
    held_seconds: f32,
}

impl Limiter {
    pub fn new() -> Self {
        Self {
            gain: 1.0,
            target: 1.0,
            held_seconds: 0.0,
        }
    }

    pub fn process(&mut self, block: &mut Stereo, rate: f32) {
        let (before, peak, seconds) = (self.gain, peak(block).max(THRESHOLD), BLOCK as f32 / rate);
        let allowed = THRESHOLD / peak;
        self.held_seconds += seconds;
        if allowed < 1.01 * self.target && allowed < 1.0 {
            self.held_seconds = 0.0;
        }
        if self.held_seconds > HOLD_SECONDS {
            self.target += (1.0 - self.target) * (seconds / RECOVERY_SECONDS).min(1.0);
        }
        self.target = self.target.min(allowed);
        self.gain += (self.target - before) * (seconds / ATTACK_SECONDS).min(1.0);
        self.gain = self.gain.min(KNEE / peak);
        let gains = ramp(before, self.gain);
        for side in block {
            for (sample, gain) in side.iter_mut().zip(gains) {
                *sample *= gain;
                let over = (sample.abs() - KNEE) / (CEILING - KNEE);
                if over > 0.0 {
                    *sample = (KNEE + (CEILING - KNEE) * over.tanh()).copysign(*sample);
                }
            }
        }
    }
}

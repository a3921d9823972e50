//! A two-pole low-pass that stays stable while it is swept: a trapezoidal state-variable filter.

use std::f32::consts::PI;

use crate::block::{ANTI_DENORMAL, BLOCK, Stereo, ramp};

#[derive(Clone, Copy, Default)]
pub struct LowPass {
    band: [f32; 2],
    low: [f32; 2],
    /// At the end of the last block. They glide from there, since steps would be heard as a buzz.
    coefficients: Option<[f32; 3]>,
}

impl LowPass {
    /// `cutoff` is a share of the sample rate.
    pub fn process(&mut self, block: &mut Stereo, cutoff: f32, q: f32) {
        let g = (PI * cutoff.clamp(1e-4, 0.45)).tan();
        let a1 = 1.0 / (1.0 + g * (g + 1.0 / q));
        let (a2, a3) = (g * a1, g * g * a1);
        // The states' update is multiplied out, so that each sample waits less for the last.
        let to = [2.0 * a1 - 1.0, 2.0 * a2, 2.0 * a3];
        let from = self.coefficients.replace(to).unwrap_or(to);
        let ramps = [0, 1, 2].map(|it| ramp(from[it], to[it]));
        let (mut band, mut low) = (self.band, self.low);
        for index in 0..BLOCK {
            let [band_band, cross, input_low] = ramps.each_ref().map(|it| it[index]);
            for (side, samples) in block.iter_mut().enumerate() {
                let (input, b, l) = (samples[index] + ANTI_DENORMAL, band[side], low[side]);
                band[side] = (cross * input + band_band * b) - cross * l;
                low[side] = (input_low * input + (1.0 - input_low) * l) + cross * b;
                samples[index] = 0.5 * (l + low[side]);
            }
        }
        // A constant input leaves nothing in the band, which would then decay without end.
        (self.band, self.low) = (band.map(|band| band + ANTI_DENORMAL), low);
    }
}

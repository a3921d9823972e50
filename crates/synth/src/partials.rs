//! A sum of sines that each die away at their own pace: struck and plucked things, and an organ.

use crate::block::{BLOCK, Stereo, gain_of, highest_hz, phase_of, ramp, sine};

const MOST_PARTIALS: usize = 14;
const INAUDIBLE: f32 = 1e-4;

/// Its frequency as a multiple of the note's, its amplitude, and the seconds in which it falls by 60 dB.
pub type Partial = (f32, f32, f32);

#[derive(Clone, Copy, Default)]
struct Sine {
    hz: f32,
    amplitude: f32,
    /// What a block leaves of the amplitude.
    decay: f32,
    phase: u32,
}

pub struct Partials([Sine; MOST_PARTIALS]);

impl Partials {
    /// They begin with an RMS of 1 together. Those that could alias at `tuned_hz` are left out.
    pub fn new(
        hz: f32,
        tuned_hz: f32,
        rate: f32,
        partials: impl IntoIterator<Item = Partial>,
    ) -> Self {
        let mut sines = [Sine::default(); MOST_PARTIALS];
        let mut power = 0.0;
        for (index, (sine, (multiple, amplitude, seconds))) in
            sines.iter_mut().zip(partials).enumerate()
        {
            power += 0.5 * amplitude * amplitude;
            if multiple * tuned_hz < highest_hz(rate) {
                *sine = Sine {
                    hz: multiple * hz,
                    amplitude,
                    decay: gain_of(-60.0 * BLOCK as f32 / (rate * seconds)),
                    // Spread phases keep the peak low.
                    phase: phase_of((index * index) as f32 * 0.07),
                };
            }
        }
        let scale = f32::max(power, 1e-9).sqrt().recip();
        sines.iter_mut().for_each(|sine| sine.amplitude *= scale);
        Self(sines)
    }

    /// `ratio` multiplies every frequency. `None` once all have died away.
    pub fn render(&mut self, rate: f32, ratio: f32) -> Option<Stereo> {
        let (mut block, mut sounds) = ([0.0; BLOCK], false);
        for it in self.0.iter_mut().filter(|it| it.amplitude > INAUDIBLE) {
            let step = phase_of(it.hz * ratio / rate);
            let amplitudes = ramp(it.amplitude, it.amplitude * it.decay);
            for (sum, amplitude) in block.iter_mut().zip(amplitudes) {
                *sum += amplitude * sine(it.phase);
                it.phase = it.phase.wrapping_add(step);
            }
            it.amplitude *= it.decay;
            sounds = true;
        }
        sounds.then_some([block; 2])
    }
}

//! A small hall: two all-pass diffusers on each side, into a feedback network of eight delay lines.

use std::f32::consts::TAU;

use crate::block::{ANTI_DENORMAL, BLOCK, Mono, Stereo, gain_of};

/// For a fall of 60 dB, in the bass and middle.
const DECAY_SECONDS: f32 = 1.5;
const DAMPING_HZ: f32 = 5500.0;
/// Bass in a reverb is only mud.
const LOW_CUT_HZ: f32 = 160.0;
const LINES_MS: [f32; 8] = [29.7, 37.1, 41.3, 47.9, 53.3, 61.7, 71.9, 83.3];
const DIFFUSERS_MS: [[f32; 2]; 2] = [[4.7, 12.7], [5.9, 10.1]];
const DIFFUSION: f32 = 0.62;
const OUTPUT_GAIN: f32 = 0.3;
/// Sound may be on its way through for this long, with none coming out.
pub const LONGEST_GAP_SECONDS: f32 = 0.12;

/// At least a block long, so that a whole block can be read before it is written.
struct Delay {
    samples: Vec<f32>,
    position: usize,
}

impl Delay {
    fn new(ms: f32, rate: f32) -> Self {
        Self {
            samples: vec![0.0; ((ms * rate / 1000.0) as usize | 1).max(BLOCK)],
            position: 0,
        }
    }

    fn read(&self) -> Mono {
        let mut block = [0.0; BLOCK];
        let (first, rest) = block.split_at_mut(self.before_wrap());
        first.copy_from_slice(&self.samples[self.position..][..first.len()]);
        rest.copy_from_slice(&self.samples[..rest.len()]);
        block
    }

    fn write(&mut self, block: &Mono) {
        let (first, rest) = block.split_at(self.before_wrap());
        self.samples[self.position..][..first.len()].copy_from_slice(first);
        self.samples[..rest.len()].copy_from_slice(rest);
        self.position = (self.position + BLOCK) % self.samples.len();
    }

    fn before_wrap(&self) -> usize {
        BLOCK.min(self.samples.len() - self.position)
    }
}

pub struct Reverb {
    diffusers: [[Delay; 2]; 2],
    lines: [Delay; 8],
    /// What each line keeps, with the scale that makes the mixing lossless.
    feedback: [f32; 8],
    damped: [f32; 8],
    damping: f32,
    bass: [f32; 2],
    low_cut: f32,
}

impl Reverb {
    pub fn new(rate: f32) -> Self {
        let one_pole = |hz: f32| 1.0 - (-TAU * hz / rate).exp();
        Self {
            diffusers: DIFFUSERS_MS.map(|side| side.map(|ms| Delay::new(ms, rate))),
            lines: LINES_MS.map(|ms| Delay::new(ms, rate)),
            feedback: LINES_MS.map(|ms| gain_of(-0.06 * ms / DECAY_SECONDS) / 8.0_f32.sqrt()),
            damped: [0.0; 8],
            damping: one_pole(DAMPING_HZ),
            bass: [0.0; 2],
            low_cut: one_pole(LOW_CUT_HZ),
        }
    }

    pub fn clear(&mut self) {
        let delays = self.diffusers.iter_mut().flatten().chain(&mut self.lines);
        delays.for_each(|delay| delay.samples.fill(0.0));
        (self.damped, self.bass) = Default::default();
    }

    /// Adds the reverberation of `input` to `output`.
    pub fn add_to(&mut self, output: &mut Stereo, mut input: Stereo) {
        self.diffuse(&mut input);
        let mut lines: [Mono; 8] = std::array::from_fn(|line| self.lines[line].read());
        for index in 0..BLOCK {
            for (line, samples) in lines.iter_mut().enumerate() {
                self.damped[line] += self.damping * (samples[index] - self.damped[line]);
                output[line % 2][index] += OUTPUT_GAIN * self.damped[line];
                samples[index] = self.damped[line] * self.feedback[line];
            }
        }
        // A Hadamard matrix, as three rounds of sums and differences.
        for stride in [1, 2, 4] {
            for first in (0..8).filter(|line| line & stride == 0) {
                let (a, b) = (lines[first], lines[first + stride]);
                lines[first] = std::array::from_fn(|index| a[index] + b[index]);
                lines[first + stride] = std::array::from_fn(|index| a[index] - b[index]);
            }
        }
        for (line, (delay, mixed)) in self.lines.iter_mut().zip(lines).enumerate() {
            let (side, sign) = (&input[line / 2 % 2], if line % 3 == 0 { -1.0 } else { 1.0 });
            delay.write(&std::array::from_fn(|at| mixed[at] + sign * side[at]));
        }
    }

    fn diffuse(&mut self, input: &mut Stereo) {
        for ((side, bass), diffusers) in input
            .iter_mut()
            .zip(&mut self.bass)
            .zip(&mut self.diffusers)
        {
            for sample in side.iter_mut() {
                *bass += self.low_cut * (*sample + ANTI_DENORMAL - *bass);
                *sample = *sample - *bass + 2.0 * ANTI_DENORMAL;
            }
            for delay in diffusers {
                let delayed = delay.read();
                let fed: Mono = std::array::from_fn(|at| side[at] + DIFFUSION * delayed[at]);
                *side = std::array::from_fn(|at| delayed[at] - DIFFUSION * fed[at]);
                delay.write(&fed);
            }
        }
    }
}

//! Two loudspeakers into one microphone: a convolution in partitions of one hop, which adds no delay.

use realfft::num_complex::Complex32;
use tasto_nn::simd::vectorised;

use super::fft::{Fft, shift_in};
use crate::front::{HOP_SAMPLES, Hop};

const BINS: usize = HOP_SAMPLES + 1;

/// Left and right.
type Partition = [[Complex32; BINS]; 2];

/// Filters stereo sound at the analysis rate, and sums the sides. Only `new` allocates.
pub struct Convolver {
    fft: Fft,
    responses: Vec<Partition>,
    /// A ring of the sound's spectra, with the newest at `newest` and older ones after it.
    sound: Vec<Partition>,
    newest: usize,
    last_two_hops: [[f32; 2 * HOP_SAMPLES]; 2],
}

impl Convolver {
    /// For impulse responses of up to this many samples. They are silent at first.
    pub fn new(taps: usize) -> Self {
        let silence = vec![[[Complex32::ZERO; BINS]; 2]; taps.div_ceil(HOP_SAMPLES).max(1)];
        Self {
            fft: Fft::new(2 * HOP_SAMPLES),
            responses: silence.clone(),
            sound: silence,
            newest: 0,
            last_two_hops: [[0.0; _]; 2],
        }
    }

    /// They apply to the sound so far too.
    pub fn set_responses(&mut self, responses: [&[f32]; 2], gain: f32) {
        for (side, response) in responses.into_iter().enumerate() {
            let mut parts = response.chunks(HOP_SAMPLES);
            for partition in &mut self.responses {
                let taps = parts.next().unwrap_or_default().iter();
                self.fft
                    .forward(taps.map(|tap| tap * gain), &mut partition[side]);
            }
        }
    }

    /// Forgets the sound so far.
    pub(super) fn reset(&mut self) {
        self.sound.fill([[Complex32::ZERO; BINS]; 2]);
        self.last_two_hops = [[0.0; _]; 2];
    }

    /// Takes the next hop of each side.
    pub fn push(&mut self, hops: &[Hop; 2]) {
        self.newest = self.newest.checked_sub(1).unwrap_or(self.sound.len() - 1);
        for (side, samples) in self.last_two_hops.iter_mut().enumerate() {
            shift_in(samples, &hops[side]);
            self.fft
                .forward(samples.iter().copied(), &mut self.sound[self.newest][side]);
        }
    }

    /// What is heard during the latest hop.
    pub fn output(&mut self) -> Hop {
        let mut sum = [Complex32::ZERO; BINS];
        let (older, newer) = self.sound.split_at(self.newest);
        let sound = newer.iter().chain(older).flatten();
        vectorised(
            #[inline(always)]
            || {
                for (sound, response) in sound.zip(self.responses.iter().flatten()) {
                    for bin in 0..BINS {
                        sum[bin] += sound[bin] * response[bin];
                    }
                }
            },
        );
        let samples = self.fft.inverse(sum.into_iter());
        std::array::from_fn(|at| samples[HOP_SAMPLES + at])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_the_plain_convolution() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut noise = |length| Vec::from_iter((0..length).map(|_| random.f32() - 0.5));
        let (responses, sound) = ([noise(500), noise(170)], [noise(1600), noise(1600)]);
        let mut convolver = Convolver::new(500);
        convolver.set_responses([&responses[0], &responses[1]], 2.0);
        for start in (0..1600).step_by(HOP_SAMPLES) {
            convolver.push(&[0, 1].map(|side| std::array::from_fn(|at| sound[side][start + at])));
            for (at, heard) in (start..).zip(convolver.output()) {
                let side = |side: usize| -> f32 {
                    let earlier = sound[side][..=at].iter().rev();
                    earlier.zip(&responses[side]).map(|(a, b)| a * b).sum()
                };
                assert!((heard - 2.0 * (side(0) + side(1))).abs() < 1e-3);
            }
        }
    }
}

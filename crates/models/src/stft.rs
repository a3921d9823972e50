//! A short-time Fourier transform that can be undone, at any sample rate.

use std::{f32::consts::TAU, ops::Range, sync::Arc};

use rayon::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex, num_complex::Complex32};
use tasto_dsp::front::sanitise_sample;

use crate::nmf::Matrix;

const HOP_SECONDS: f32 = 0.016;
const HOPS_PER_WINDOW: usize = 6;
/// Above the first hundred bins, a band is this wide against its frequency: a sixth of a semitone.
const BAND_WIDTH: f32 = 0.01;
const TASK_FRAMES: usize = 256;

/// Frame n is centred on sample n × `hop`, and there is silence around the sound.
pub(crate) struct Stft {
    pub(crate) hop: usize,
    window: Vec<f32>,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    /// The bins of each band.
    pub(crate) bands: Vec<Range<usize>>,
}

impl Stft {
    pub(crate) fn new(sample_rate: u32) -> Self {
        // A multiple of 32 keeps large prime factors out of the FFT.
        let hop = 32 * (HOP_SECONDS * sample_rate as f32 / 32.0).round() as usize;
        let size = HOPS_PER_WINDOW * hop;
        let (mut bands, bins) = (Vec::new(), size / 2 + 1);
        let mut first = 0;
        while first < bins {
            let end = bins.min(first + 1 + (BAND_WIDTH * first as f32) as usize);
            bands.push(std::mem::replace(&mut first, end)..end);
        }
        let mut planner = RealFftPlanner::new();
        Self {
            hop,
            window: (0..size)
                .map(|n| 0.5 - 0.5 * (TAU * n as f32 / size as f32).cos())
                .collect(),
            forward: planner.plan_fft_forward(size),
            inverse: planner.plan_fft_inverse(size),
            bands,
        }
    }

    /// How many frames have their centre in this many samples, or just after them.
    pub(crate) fn frames(&self, samples: usize) -> usize {
        samples.div_ceil(self.hop) + 1
    }

    pub(crate) fn bins(&self) -> usize {
        self.window.len() / 2 + 1
    }

    /// The spectrum around any sample.
    pub(crate) fn spectrum(&self, samples: &[f32], centre: isize) -> Vec<Complex32> {
        let first = centre - self.window.len() as isize / 2;
        let sample = |at: isize| {
            samples
                .get(at as usize)
                .copied()
                .map_or(0.0, sanitise_sample)
        };
        let mut windowed: Vec<f32> = (first..)
            .zip(&self.window)
            .map(|(at, weight)| weight * sample(at))
            .collect();
        let mut spectrum = self.forward.make_output_vec();
        (self.forward.process(&mut windowed, &mut spectrum)).expect("the plan made the buffer");
        spectrum
    }

    /// The magnitudes of these frames in bands, summed over the channels.
    pub(crate) fn magnitudes(
        &self,
        channels: &[impl AsRef<[f32]> + Sync],
        frames: Range<usize>,
    ) -> Matrix {
        let mut magnitudes = Matrix::zeros((frames.len(), self.bands.len()));
        let rows: Vec<_> = magnitudes.rows_mut().into_iter().zip(frames).collect();
        rows.into_par_iter().for_each(|(mut row, frame)| {
            for samples in channels {
                let spectrum = self.spectrum(samples.as_ref(), (frame * self.hop) as isize);
                for (magnitude, bins) in row.iter_mut().zip(&self.bands) {
                    let bins = spectrum[bins.clone()].iter();
                    *magnitude += bins.map(|bin| bin.norm_sqr().sqrt()).sum::<f32>();
                }
            }
        });
        magnitudes
    }

    /// Adds to `output` the sound whose spectrum in each of these frames is `spectrum_of` it.
    pub(crate) fn add_sound(
        &self,
        frames: Range<usize>,
        spectrum_of: impl Fn(usize) -> Vec<Complex32> + Sync,
        output: &mut [f32],
    ) {
        let size = self.window.len();
        // The squared windows sum to 3/8 for each hop in a window.
        let gain = 8.0 / (3 * HOPS_PER_WINDOW * size) as f32;
        let firsts: Vec<_> = frames.clone().step_by(TASK_FRAMES).collect();
        let pieces = firsts.par_iter().map(|&first| {
            let mut piece = vec![0.0; TASK_FRAMES * self.hop + size];
            let mut sound = self.inverse.make_output_vec();
            for frame in first..frames.end.min(first + TASK_FRAMES) {
                let mut spectrum = spectrum_of(frame);
                (spectrum[0].im, spectrum[size / 2].im) = (0.0, 0.0);
                (self.inverse.process(&mut spectrum, &mut sound)).expect("the sizes match");
                let place = &mut piece[(frame - first) * self.hop..];
                for ((sum, sample), weight) in place.iter_mut().zip(&sound).zip(&self.window) {
                    *sum += gain * weight * sample;
                }
            }
            piece
        });
        for (first, piece) in firsts.iter().zip(pieces.collect::<Vec<_>>()) {
            let start = (first * self.hop) as isize - size as isize / 2;
            for (at, sample) in (start..).zip(piece) {
                if let Some(sum) = output.get_mut(at as usize) {
                    *sum += sample;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_transform_can_be_undone_at_any_rate() {
        for rate in [8_000, 44_100, 192_000] {
            let stft = Stft::new(rate);
            let sound: Vec<f32> = (0..300 * stft.hop)
                .map(|n| (n as f32 * 0.1).sin())
                .collect();
            let mut again = vec![0.0; sound.len()];
            let spectrum_of = |frame| stft.spectrum(&sound, (frame * stft.hop) as isize);
            stft.add_sound(0..stft.frames(sound.len()), spectrum_of, &mut again);
            for n in 3 * stft.hop..297 * stft.hop {
                assert!((again[n] - sound[n]).abs() < 1e-4, "{rate} Hz, sample {n}");
            }
        }
    }
}

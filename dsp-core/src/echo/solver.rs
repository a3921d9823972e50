//! The likeliest impulse responses, given all the evidence: (A + Λ⁻¹) h = b, by conjugate gradients.
//!
//! A says how well each frequency has been measured, and is applied by FFT. Λ is the variance that
//! each tap is expected to have. It follows the shape of the response so far, so what the notes
//! that were played have shown of the direct sound and the first reflections serves for new notes too.
//! The solver works on u = h / √Λ, which evens out the system's scales.

use realfft::num_complex::Complex32;
use tasto_nn::simd::vectorised;

use super::fft::{Fft, product};
use crate::front::dot;

/// Half a second, for the devices' delay and the room together.
pub(super) const TAPS: usize = 8000;
/// Of the transforms. It holds the taps, and the window of sound that is learned from.
pub(super) const SIZE: usize = 12_288;
pub(super) const BINS: usize = SIZE / 2 + 1;
/// A part of the prior is spread over all taps: its weight, and the taps in which it falls to 1/e.
const OPEN_SHARE: f32 = 0.3;
const OPEN_TAPS: f32 = 4000.0;
/// The rest follows the response's power, smoothed over these numbers of taps.
const SMOOTHING_TAPS: [f32; 2] = [8.0, 200.0];

/// Left and right.
pub(super) type Spectra = [Vec<Complex32>; 2];

pub(super) fn silent_spectra() -> Spectra {
    [(); 2].map(|()| vec![Complex32::ZERO; BINS])
}

/// One frequency's part of A, a Hermitian matrix over the two sides.
#[derive(Clone, Copy, Default)]
pub(super) struct Precision {
    pub(super) sides: [f32; 2],
    pub(super) cross: Complex32,
}

impl Precision {
    #[inline(always)]
    pub(super) fn times(&self, [left, right]: [Complex32; 2]) -> [Complex32; 2] {
        [
            left * self.sides[0] + right * self.cross,
            right * self.sides[1] + left * self.cross.conj(),
        ]
    }
}

pub(super) struct Solver {
    pub(super) fft: Fft,
    /// A and b.
    pub(super) precision: Vec<Precision>,
    pub(super) evidence: Spectra,
    /// Each of these has the left side's taps, and then the right's.
    pub(super) response: Vec<f32>,
    deviation: Vec<f32>,
    residual: Vec<f32>,
    direction: Vec<f32>,
    mapped: Vec<f32>,
    spectra: Spectra,
}

impl Solver {
    pub(super) fn new() -> Self {
        let taps = || vec![0.0; 2 * TAPS];
        Self {
            fft: Fft::new(SIZE),
            precision: vec![Precision::default(); BINS],
            evidence: silent_spectra(),
            response: taps(),
            deviation: taps(),
            residual: taps(),
            direction: taps(),
            mapped: taps(),
            spectra: silent_spectra(),
        }
    }

    pub(super) fn reset(&mut self) {
        self.precision.fill(Precision::default());
        self.evidence
            .iter_mut()
            .for_each(|it| it.fill(Complex32::ZERO));
        self.response.fill(0.0);
    }

    pub(super) fn responses(&self) -> [&[f32]; 2] {
        self.response.split_at(TAPS).into()
    }

    /// Starts from the last answer. `power` is what a side's taps are expected to sum to, squared.
    pub(super) fn begin(&mut self, power: f32) {
        self.choose_prior(power);
        let scaled = self.response.iter().zip(&self.deviation);
        for (direction, (tap, deviation)) in self.direction.iter_mut().zip(scaled) {
            *direction = tap / deviation;
        }
        self.map_direction(1.0);
        for (residual, mapped) in self.residual.iter_mut().zip(&self.mapped) {
            *residual = -mapped;
        }
        self.direction.copy_from_slice(&self.residual);
    }

    pub(super) fn step(&mut self) {
        self.map_direction(0.0);
        let before = dot(&self.residual, &self.residual);
        let length = before / (dot(&self.direction, &self.mapped) + 1e-30);
        let change = product(&self.direction, &self.deviation);
        for (tap, change) in self.response.iter_mut().zip(change) {
            *tap += length * change;
        }
        for (residual, mapped) in self.residual.iter_mut().zip(&self.mapped) {
            *residual -= length * mapped;
        }
        let turn = dot(&self.residual, &self.residual) / (before + 1e-30);
        for (direction, residual) in self.direction.iter_mut().zip(&self.residual) {
            *direction = residual + turn * *direction;
        }
    }

    fn choose_prior(&mut self, power: f32) {
        let (left, right) = self.response.split_at(TAPS);
        for (shape, taps) in self.mapped.chunks_mut(TAPS).zip(SMOOTHING_TAPS) {
            for (shape, (left, right)) in shape.iter_mut().zip(left.iter().zip(right)) {
                *shape = left * left + right * right;
            }
            smooth(shape, taps);
        }
        let (fine, coarse) = self.mapped.split_at(TAPS);
        let total = self.mapped.iter().sum::<f32>() + 1e-12;
        let mut open = OPEN_SHARE / OPEN_TAPS;
        for (deviation, (fine, coarse)) in self.deviation.iter_mut().zip(fine.iter().zip(coarse)) {
            open *= 1.0 - 1.0 / OPEN_TAPS;
            *deviation = (power * (open + (fine + coarse) / total)).sqrt();
        }
        self.deviation.copy_within(..TAPS, TAPS);
    }

    /// Writes √Λ (A √Λ v − `share` b) + v, where v is the direction.
    fn map_direction(&mut self, share: f32) {
        let deviation = &self.deviation[..TAPS];
        for (direction, spectrum) in self.direction.chunks(TAPS).zip(&mut self.spectra) {
            self.fft.forward(product(direction, deviation), spectrum);
        }
        let ([left, right], [b_left, b_right]) = (&mut self.spectra, &self.evidence);
        let bins = (left.iter_mut().zip(right)).zip(b_left.iter().zip(b_right));
        vectorised(
            #[inline(always)]
            || {
                for (((left, right), b), precision) in bins.zip(&self.precision) {
                    let mapped = precision.times([*left, *right]);
                    (*left, *right) = (mapped[0] - b.0 * share, mapped[1] - b.1 * share);
                }
            },
        );
        let sides = self
            .mapped
            .chunks_mut(TAPS)
            .zip(self.direction.chunks(TAPS));
        for ((mapped, direction), spectrum) in sides.zip(&self.spectra) {
            let taps = product(self.fft.inverse(spectrum.iter().copied()), deviation);
            for ((mapped, direction), tap) in mapped.iter_mut().zip(direction).zip(taps) {
                *mapped = tap + direction;
            }
        }
    }
}

/// Forwards and then backwards, with one pole that reaches about this far.
pub(super) fn smooth(values: &mut [f32], reach: f32) {
    let share = (1.0 + reach).recip();
    // The tiny constant keeps a long run of zeros from ending in denormal numbers.
    let follow = |mean: f32, value: &mut f32| {
        *value = (1.0 - share) * mean + (share * *value + 1e-25);
        *value
    };
    values.iter_mut().fold(0.0, follow);
    values.iter_mut().rev().fold(0.0, follow);
}

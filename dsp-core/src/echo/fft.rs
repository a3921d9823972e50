//! A real FFT of one size, with its own scratch space.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex, num_complex::Complex32};

pub(crate) struct Fft {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    samples: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Fft {
    pub(crate) fn new(size: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (
            planner.plan_fft_forward(size),
            planner.plan_fft_inverse(size),
        );
        Self {
            samples: forward.make_input_vec(),
            bins: forward.make_output_vec(),
            scratch: vec![
                Complex32::ZERO;
                forward.get_scratch_len().max(inverse.get_scratch_len())
            ],
            forward,
            inverse,
        }
    }

    /// Of these samples, and zeros after them.
    #[inline]
    pub(crate) fn forward(
        &mut self,
        samples: impl ExactSizeIterator<Item = f32>,
        bins: &mut [Complex32],
    ) {
        let (head, padding) = self.samples.split_at_mut(samples.len());
        head.iter_mut()
            .zip(samples)
            .for_each(|(to, from)| *to = from);
        padding.fill(0.0);
        self.forward
            .process_with_scratch(&mut self.samples, bins, &mut self.scratch)
            .expect("the sizes are the plan's");
    }

    /// Undoes [`Fft::forward`].
    #[inline]
    pub(crate) fn inverse(&mut self, bins: impl Iterator<Item = Complex32>) -> &[f32] {
        let (scale, last) = ((self.samples.len() as f32).recip(), self.bins.len() - 1);
        self.bins
            .iter_mut()
            .zip(bins)
            .for_each(|(to, from)| *to = from * scale);
        (self.bins[0].im, self.bins[last].im) = (0.0, 0.0);
        self.inverse
            .process_with_scratch(&mut self.bins, &mut self.samples, &mut self.scratch)
            .expect("the sizes are the plan's");
        &self.samples
    }
}

pub(crate) fn hann(length: usize) -> Vec<f32> {
    let weight = |n: usize| {
        (std::f32::consts::PI * (n as f32 + 0.5) / length as f32)
            .sin()
            .powi(2)
    };
    (0..length).map(weight).collect()
}

/// Sample by sample.
#[inline]
pub(crate) fn product<'a>(a: &'a [f32], b: &'a [f32]) -> impl ExactSizeIterator<Item = f32> + 'a {
    a.iter().zip(b).map(|(a, b)| a * b)
}

/// Drops the oldest samples to make room for the newest.
pub(crate) fn shift_in(history: &mut [f32], newest: &[f32]) {
    history.copy_within(newest.len().., 0);
    let kept = history.len() - newest.len();
    history[kept..].copy_from_slice(newest);
}

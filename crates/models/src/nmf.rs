//! What every multiplicative update needs of `observed ≈ activations × templates`, on all cores.
//!
//! Frames are taken in blocks that stay in the cache, and the blocks' sums are added in a fixed
//! order, so the result does not depend on the number of cores.

use ndarray::{Array2, ArrayView2, Axis, Zip, linalg::general_mat_mul, s};
use rand::RngExt;
use rayon::prelude::*;
use tasto_dsp::Monitor;

use crate::{Result, fitting::Random};

const BLOCK_FRAMES: usize = 128;
const BLOCKS_PER_TASK: usize = 4;
/// An update never leaves zero, and denormal numbers are slow, so no factor goes below this.
pub(crate) const LEAST: f32 = 1e-12;

pub(crate) type Matrix = Array2<f32>;

/// `observed ≈ activations × templates + floor`
#[derive(Clone, Copy)]
pub(crate) struct Fit<'a> {
    pub(crate) observed: ArrayView2<'a, f32>,
    pub(crate) activations: ArrayView2<'a, f32>,
    pub(crate) templates: ArrayView2<'a, f32>,
    pub(crate) floor: f32,
}

/// The negative and the positive part of a gradient. A factor grows where `pull` exceeds `push`.
pub(crate) struct Forces {
    pub(crate) pull: Matrix,
    pub(crate) push: Matrix,
}

impl<'a> Fit<'a> {
    /// With the least floor.
    pub(crate) fn new(
        observed: &'a Matrix,
        activations: &'a Matrix,
        templates: &'a Matrix,
    ) -> Self {
        Self {
            observed: observed.view(),
            activations: activations.view(),
            templates: templates.view(),
            floor: LEAST,
        }
    }

    /// For the I-divergence: the pull on the activations, and on the templates. Times the factor
    /// itself, a pull is the sound that is credited to it.
    pub(crate) fn pulls(self) -> (Matrix, Matrix) {
        let ([activations], [templates]) = self.weigh::<1, 1, 1>(|ratio, _| [ratio]);
        (activations, templates)
    }

    /// For the Itakura–Saito divergence.
    pub(crate) fn forces_on_activations(self) -> Forces {
        let ([pull, push], []) = self.weigh::<2, 2, 0>(itakura_saito_weights);
        Forces { pull, push }
    }

    /// For the Itakura–Saito divergence.
    pub(crate) fn forces_on_templates(self) -> Forces {
        let ([], [pull, push]) = self.weigh::<2, 0, 2>(itakura_saito_weights);
        Forces { pull, push }
    }

    /// Turns each cell's observed / model and 1 / model into `N` weights. Returns the first `A` of
    /// them times the templates, and the first `T` times the activations.
    fn weigh<const N: usize, const A: usize, const T: usize>(
        self,
        weights: impl Fn(f32, f32) -> [f32; N] + Sync,
    ) -> ([Matrix; A], [Matrix; T]) {
        let mut by_frame = [(); A].map(|()| Matrix::zeros(self.activations.dim()));
        let no_sums = || [(); T].map(|()| Matrix::zeros(self.templates.dim()));
        let task_frames = BLOCK_FRAMES * BLOCKS_PER_TASK;
        let mut parts =
            (by_frame.each_mut()).map(|matrix| matrix.axis_chunks_iter_mut(Axis(0), task_frames));
        let tasks: Vec<_> = (0..self.observed.nrows())
            .step_by(task_frames)
            .map(|first| (first, parts.each_mut().map(Iterator::next)))
            .collect();
        let sums = tasks.into_par_iter().map(|(first, mut by_frame)| {
            let mut sums = no_sums();
            let end = self.observed.nrows().min(first + task_frames);
            for start in (first..end).step_by(BLOCK_FRAMES) {
                let stop = end.min(start + BLOCK_FRAMES);
                let activations = self.activations.slice(s![start..stop, ..]);
                let model = activations.dot(&self.templates);
                let weighted: [Matrix; N] = std::array::from_fn(|which| {
                    Zip::from(self.observed.slice(s![start..stop, ..]))
                        .and(&model)
                        .map_collect(|observed, model| {
                            let inverse = (model + self.floor).recip();
                            weights(observed * inverse, inverse)[which]
                        })
                });
                for (part, weighted) in by_frame.iter_mut().flatten().zip(&weighted) {
                    let mut rows = part.slice_mut(s![start - first..stop - first, ..]);
                    general_mat_mul(1.0, weighted, &self.templates.t(), 0.0, &mut rows);
                }
                for (sum, weighted) in sums.iter_mut().zip(&weighted) {
                    general_mat_mul(1.0, &activations.t(), weighted, 1.0, sum);
                }
            }
            sums
        });
        let mut by_template = no_sums();
        for sums in sums.collect::<Vec<_>>() {
            for (total, sum) in by_template.iter_mut().zip(&sums) {
                *total += sum;
            }
        }
        (by_frame, by_template)
    }

    /// The sum of `term(observed, model)`, in `f64`.
    #[cfg(test)]
    pub(crate) fn cost(self, term: impl Fn(f64, f64) -> f64) -> f64 {
        let model = (self.activations.mapv(f64::from)).dot(&self.templates.mapv(f64::from));
        Zip::from(self.observed)
            .and(&model)
            .fold(0.0, |sum, &observed, model| {
                sum + term(observed.into(), model + f64::from(self.floor))
            })
    }

    #[cfg(test)]
    pub(crate) fn i_divergence(self) -> f64 {
        self.cost(|observed, model| {
            observed * (observed.max(1e-300) / model).ln() - observed + model
        })
    }
}

fn itakura_saito_weights(ratio: f32, inverse: f32) -> [f32; 2] {
    [ratio * inverse, inverse]
}

/// `left × right`
pub(crate) fn product(left: ArrayView2<f32>, right: ArrayView2<f32>) -> Matrix {
    let mut product = Matrix::zeros((left.nrows(), right.ncols()));
    let blocks = (left.axis_chunks_iter(Axis(0), BLOCK_FRAMES))
        .zip(product.axis_chunks_iter_mut(Axis(0), BLOCK_FRAMES));
    (blocks.collect::<Vec<_>>().into_par_iter())
        .for_each(|(left, mut product)| general_mat_mul(1.0, &left, &right, 0.0, &mut product));
    product
}

/// Scales each row to sum to 1.
pub(crate) fn normalise(templates: &mut Matrix) {
    for mut row in templates.rows_mut() {
        let sum = row.sum().max(f32::MIN_POSITIVE);
        row.mapv_inplace(|value| (value / sum).max(LEAST));
    }
}

/// The x > 0 at which a·x + b·ln x + c / x is least: the positive root of a·x² + b·x − c.
#[inline]
pub(crate) fn positive_root(a: f32, b: f32, c: f32) -> f32 {
    let root = (b * b + 4.0 * a * c).sqrt();
    // Each form avoids the other's cancellation.
    if b > 0.0 {
        2.0 * c / (b + root)
    } else {
        (root - b) / (2.0 * a)
    }
}

/// Plain NMF under the I-divergence, with templates that each sum to 1.
pub(crate) struct Factors {
    pub(crate) activations: Matrix,
    pub(crate) templates: Matrix,
}

impl Factors {
    /// Shares each frame evenly among these templates.
    pub(crate) fn even(observed: &Matrix, templates: Matrix) -> Self {
        let share = observed.sum_axis(Axis(1)) / templates.nrows() as f32 + LEAST;
        Self {
            activations: Matrix::from_shape_fn((share.len(), templates.nrows()), |(frame, _)| {
                share[frame]
            }),
            templates,
        }
    }

    pub(crate) fn random(observed: &Matrix, count: usize, random: &mut Random) -> Self {
        let mut templates = Matrix::from_shape_simple_fn((count, observed.ncols()), || {
            random.random_range(0.1..1.0)
        });
        normalise(&mut templates);
        let mut factors = Self::even(observed, templates);
        (factors.activations).mapv_inplace(|share| share * random.random_range(0.1..1.9));
        factors
    }

    pub(crate) fn fit<'a>(&'a self, observed: &'a Matrix) -> Fit<'a> {
        Fit::new(observed, &self.activations, &self.templates)
    }

    /// Updates the activations, and the templates for which `learns` holds.
    pub(crate) fn refine(
        &mut self,
        observed: &Matrix,
        learns: impl Fn(usize) -> bool,
        iterations: usize,
        monitor: &Monitor,
    ) -> Result<()> {
        for iteration in 0..iterations {
            monitor.reach(iteration, iterations)?;
            let (on_activations, on_templates) = self.fit(observed).pulls();
            (self.activations).zip_mut_with(&on_activations, |activation, pull| {
                *activation = (*activation * pull).max(LEAST);
            });
            self.move_templates(&on_templates, &learns);
        }
        Ok(())
    }

    pub(crate) fn move_templates(&mut self, pulls: &Matrix, learns: impl Fn(usize) -> bool) {
        let rows = self.templates.rows_mut().into_iter().zip(pulls.rows());
        for (index, (mut template, pull)) in rows.enumerate() {
            if learns(index) {
                template *= &pull;
            }
        }
        normalise(&mut self.templates);
    }
}

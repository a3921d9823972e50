//! The periodic curves that log-activations are drawn towards (eqs. 4 to 7, 13 and 14).

use std::{f64::consts::TAU, ops::Range};

use ndarray::{ArrayView2, Axis, s};

use crate::nmf::{Matrix, product};

/// The fastest sinusoid turns once in this many frames. The paper's ten harmonics cannot draw a drum hit.
const SHORTEST_TURN_FRAMES: f64 = 3.0;
/// Each loop offers its whole length and these parts of it, and the sparsity picks among them.
const PARTS: [f64; 3] = [1.0, 2.0, 4.0];
/// It grows with the square root of the length, as noise does.
const GROUP_SPARSITY: f32 = 0.1;
const GRADIENT_STEPS: usize = 3;
/// Rounds off the corner that a group's norm has at zero.
const SOFTNESS: f32 = 1e-6;

pub(super) struct Sinusoids {
    /// A row for each frame: a constant, then the cosine and sine of each harmonic of each group.
    basis: Matrix,
    gram: Matrix,
    /// A group's cosines and sines count together, so that a loop's phase does not matter.
    groups: Vec<Range<usize>>,
    /// A column for each curve.
    coefficients: Matrix,
    /// The paper's w₂ / w₁.
    sparsity: f32,
}

impl Sinusoids {
    pub(super) fn new(periods: &[f64], frames: usize, curves: usize) -> Self {
        let (mut waves, mut groups) = (vec![(0.0, 0.0)], Vec::new());
        for length in (periods.iter()).flat_map(|period| PARTS.map(|parts| period / parts)) {
            let first = waves.len();
            for harmonic in 1..=(length / SHORTEST_TURN_FRAMES) as usize {
                waves.extend([0.0, 0.25].map(|phase| (harmonic as f64 / length, phase)));
            }
            groups.push(first..waves.len());
        }
        let basis = Matrix::from_shape_fn((frames, waves.len()), |(frame, wave)| {
            let (turns_per_frame, phase) = waves[wave];
            ((TAU * (frame as f64 * turns_per_frame - phase).fract()) as f32).cos()
        });
        Self {
            gram: product(basis.t(), basis.view()),
            coefficients: Matrix::zeros((waves.len(), curves)),
            sparsity: GROUP_SPARSITY * (frames as f32).sqrt(),
            basis,
            groups,
        }
    }

    /// A column for each curve.
    pub(super) fn curves(&self) -> Matrix {
        product(self.basis.view(), self.coefficients.view())
    }

    /// The first fit, with no sparsity yet: a group that is zero would stay so.
    pub(super) fn start(&mut self, targets: ArrayView2<f32>) {
        let ridge = Matrix::from_elem(self.coefficients.dim(), 1.0);
        self.descend(targets, &ridge, 4 * GRADIENT_STEPS);
    }

    /// Moves the curves towards these log-activations.
    pub(super) fn update(&mut self, targets: ArrayView2<f32>) {
        // Eq. 10: a ridge that touches the penalty at the present coefficients.
        let mut ridge = Matrix::zeros(self.coefficients.dim());
        for group in &self.groups {
            let slopes = self
                .norms(group)
                .mapv(|norm| 0.5 * self.weight(group) / norm);
            ridge.slice_mut(s![group.clone(), ..]).assign(&slopes);
        }
        self.descend(targets, &ridge, GRADIENT_STEPS);
    }

    /// Conjugate gradients on the ridge regression of each curve. Solving it outright would cost the
    /// cube of the harmonics for each curve, and these few steps get nearly as far.
    fn descend(&mut self, targets: ArrayView2<f32>, ridge: &Matrix, steps: usize) {
        let apply = |x: &Matrix| product(self.gram.view(), x.view()) + ridge * x;
        let dot = |a: &Matrix, b: &Matrix| (a * b).sum_axis(Axis(0));
        let diagonal = ridge + &self.gram.diag().insert_axis(Axis(1));
        let mut residual = product(self.basis.t(), targets) - apply(&self.coefficients);
        let mut direction = &residual / &diagonal;
        let mut size = dot(&residual, &direction);
        for _ in 0..steps {
            let image = apply(&direction);
            let length = dot(&residual, &direction) / (dot(&direction, &image) + 1e-20);
            self.coefficients += &(&direction * &length);
            residual -= &(image * &length);
            let scaled = &residual / &diagonal;
            let next_size = dot(&residual, &scaled);
            direction = scaled + direction * (&next_size / (size + 1e-20));
            size = next_size;
        }
    }

    /// Noise lends a large group more, so it pays more.
    fn weight(&self, group: &Range<usize>) -> f32 {
        self.sparsity * (group.len() as f32).sqrt()
    }

    fn norms(&self, group: &Range<usize>) -> ndarray::Array1<f32> {
        let coefficients = self.coefficients.slice(s![group.clone(), ..]);
        (coefficients.pow2().sum_axis(Axis(0)) + SOFTNESS).sqrt()
    }

    /// The paper's (w₁ J + w₂ L) / w₁.
    #[cfg(test)]
    pub(super) fn cost(&self, targets: ArrayView2<f32>) -> f64 {
        let penalty =
            |group| f64::from(self.weight(group)) * self.norms(group).mapv(f64::from).sum();
        (self.curves() - targets).mapv(f64::from).pow2().sum()
            + self.groups.iter().map(penalty).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sparsity_keeps_only_the_shortest_period_that_fits() {
        let pattern =
            |frame: usize| [3.0, 1.0, -1.0, -2.0, -1.0, 0.0, 0.0, 0.0, 0.0, 1.0][frame % 10];
        let targets = Matrix::from_shape_fn((800, 1), |(frame, _)| pattern(frame));
        let mut sinusoids = Sinusoids::new(&[40.0, 57.0], 800, 1);
        sinusoids.start(targets.view());
        (0..60).for_each(|_| sinusoids.update(targets.view()));
        let used: Vec<_> = (sinusoids.groups.iter())
            .map(|group| sinusoids.norms(group)[0] > 0.05)
            .collect();
        assert_eq!(used, [false, false, true, false, false, false]);
    }
}

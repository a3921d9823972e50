//! The updates of section 3. None of them raises the objective of eq. 1.

use ndarray::{Zip, s};

use super::sinusoids::Sinusoids;
use crate::batch::nmf::{Factors, LEAST, Matrix, positive_root};

/// Against frames whose mean sum is `separator::MEAN_FRAME`.
const PERIODICITY: f32 = 0.2;
/// Added at the start, or the logarithm would make much of the difference between nothing and next to nothing.
const FAINT: f32 = 0.03;

/// The first `periodic` bases are drawn towards periodic curves, and the others are free.
pub(super) struct PeriodicModel<'a> {
    observed: &'a Matrix,
    pub(super) factors: Factors,
    periodic: usize,
    sinusoids: Sinusoids,
}

impl<'a> PeriodicModel<'a> {
    pub(super) fn new(
        observed: &'a Matrix,
        mut factors: Factors,
        periodic: usize,
        periods: &[f64],
    ) -> Self {
        (factors.activations.slice_mut(s![.., ..periodic])).mapv_inplace(|value| value + FAINT);
        let mut model = Self {
            observed,
            factors,
            periodic,
            sinusoids: Sinusoids::new(periods, observed.nrows(), periodic),
        };
        model.sinusoids.start(model.logarithms().view());
        model
    }

    /// `learns` says which templates may move.
    pub(super) fn update(&mut self, learns: impl Fn(usize) -> bool) {
        let (pulls, on_templates) = self.factors.fit(self.observed).pulls();
        self.factors.move_templates(&on_templates, learns);
        let (periodic, free) = (s![.., ..self.periodic], s![.., self.periodic..]);
        Zip::from(self.factors.activations.slice_mut(periodic))
            .and(pulls.slice(periodic))
            .and(&self.sinusoids.curves())
            .for_each(|value, pull, curve| {
                // Eq. 12, in units of the present value. There ξ is 1, and the bound of eq. 9 is
                // as tight for a faint activation as for a loud one.
                let d = *value * pull + 2.0 * PERIODICITY * (curve - value.ln());
                *value = (*value * positive_root(*value + PERIODICITY, -d, PERIODICITY)).max(LEAST);
            });
        (self.factors.activations.slice_mut(free))
            .zip_mut_with(&pulls.slice(free), |value, pull| {
                *value = (*value * pull).max(LEAST)
            });
        self.sinusoids.update(self.logarithms().view());
    }

    fn logarithms(&self) -> Matrix {
        self.factors.activations.slice(s![.., ..self.periodic]).ln()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::{
        Monitor,
        batch::{Random, assert_never_rises},
    };

    const FRAMES: usize = 900;
    const PERIOD: f64 = 37.5;

    /// Two sources of the same spectrum, which plain NMF cannot tell apart, and the repeating one.
    fn planted() -> (Matrix, Vec<f32>) {
        let mut random = Random::seed_from_u64(2);
        let beat = |frame| 2.0 + 60.0 * (-0.25 * (frame as f64 % PERIOD)).exp() as f32;
        let repeating: Vec<_> = (0..FRAMES).map(beat).collect();
        let mut observed = Matrix::zeros((FRAMES, 16));
        for (mut frame, level) in observed.rows_mut().into_iter().zip(&repeating) {
            frame.slice_mut(s![..8]).fill(level / 8.0);
            let (first, level) = (
                random.random_range(0..4) * 4,
                random.random_range(0.0..20.0),
            );
            (frame.slice_mut(s![first..first + 4])).mapv_inplace(|band| band + level);
        }
        (observed, repeating)
    }

    fn start(observed: &Matrix) -> PeriodicModel<'_> {
        let mut factors = Factors::random(observed, 5, &mut Random::seed_from_u64(3));
        (factors.refine(observed, |_| true, 3, &Monitor::default())).unwrap();
        PeriodicModel::new(observed, factors, 1, &[PERIOD, 50.0])
    }

    #[test]
    fn every_update_lowers_the_objective() {
        let (observed, _) = planted();
        let mut model = start(&observed);
        assert_never_rises("npca", 60, || {
            model.update(|_| true);
            model.factors.fit(&observed).i_divergence()
                + f64::from(PERIODICITY) * model.sinusoids.cost(model.logarithms().view())
        });
    }

    #[test]
    fn a_planted_loop_ends_up_in_the_periodic_basis() {
        let (observed, repeating) = planted();
        let mut model = start(&observed);
        (0..600).for_each(|_| model.update(|_| true));
        let (found, template) = (
            model.factors.activations.column(0),
            model.factors.templates.row(0),
        );
        assert!(template.slice(s![..8]).sum() > 0.95, "{template}");
        let error: f32 = found
            .iter()
            .zip(&repeating)
            .map(|(a, b)| (a - b).powi(2))
            .sum();
        let energy: f32 = repeating.iter().map(|level| level * level).sum();
        assert!(error < 0.2 * energy, "{}", error / energy);
    }
}

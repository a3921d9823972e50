//! The updates of section 3. None of them raises the objective of eq. 1.

use ndarray::{Zip, s};

use super::sinusoids::Sinusoids;
use crate::nmf::{Factors, LEAST, Matrix, positive_root};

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
    use std::f32::consts::TAU;

    use ndarray::Array1;
    use rand::{RngExt, SeedableRng};
    use rand_distr::Exp1;

    use tasto_dsp::Monitor;

    use super::*;
    use crate::{assert_never_rises, fitting::Random, nmf::normalise};

    const FRAMES: usize = 900;
    const PERIOD: f32 = 37.5;

    /// A faint loop under a loud source that does not repeat, in noise. Returns the loop's levels too.
    fn planted() -> (Matrix, Factors, Array1<f32>) {
        let mut random = Random::seed_from_u64(2);
        let mut templates = Matrix::from_shape_fn((2, 16), |(source, band)| {
            1.0 + (band + source) as f32 % 2.0 * 8.0
        });
        normalise(&mut templates);
        let levels = Matrix::from_shape_fn((FRAMES, 2), |(frame, source)| match source {
            0 => 0.4 * (TAU * frame as f32 / PERIOD).cos().exp(),
            _ => random.random_range(0.0..3.0),
        });
        let observed = (levels.dot(&templates)).mapv(|band| band * random.sample::<f32, _>(Exp1));
        let mut start = Factors::even(&observed, templates);
        (start.refine(&observed, |_| false, 10, &Monitor::default())).unwrap();
        (observed, start, levels.column(0).to_owned())
    }

    #[test]
    fn every_update_lowers_the_objective() {
        let (observed, start, _) = planted();
        let mut model = PeriodicModel::new(&observed, start, 1, &[PERIOD.into(), 50.0]);
        assert_never_rises("npca", 30, || {
            model.update(|_| true);
            model.factors.fit(&observed).i_divergence()
                + f64::from(PERIODICITY) * model.sinusoids.cost(model.logarithms().view())
        });
    }

    #[test]
    fn a_planted_loop_is_recovered_better_than_by_plain_nmf() {
        let (observed, start, levels) = planted();
        let error = |factors: &Factors| {
            (&levels - &factors.activations.column(0)).pow2().sum() / levels.pow2().sum()
        };
        let plain = error(&start);
        let mut model = PeriodicModel::new(&observed, start, 1, &[PERIOD.into(), 50.0]);
        (0..60).for_each(|_| model.update(|_| false));
        let periodic = error(&model.factors);
        assert!(
            periodic < 0.1 && periodic < 0.5 * plain,
            "{periodic} against {plain}"
        );
    }
}

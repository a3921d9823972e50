//! One note's activation: a row of Gaussians whose spacing is also their width (eq. 5).

use std::{f64::consts::TAU, sync::LazyLock};

use crate::nmf::positive_root;

/// The standard deviation of an onset around its slot.
pub(super) const TIMING_FRAMES: f64 = 1.0;

const GAUSSIANS: usize = 20;
/// Standard deviations, beyond which a Gaussian counts as zero.
const REACH: f64 = 5.0;
/// Narrower Gaussians would not sum to 1 over whole frames. The widest make a note of 8 s.
const SPREADS: std::ops::RangeInclusive<f64> = 1.0..=20.0;
const FIRST_SPREAD: f64 = 2.0;
const SPARSITY: f64 = 1.0;
/// An object with less energy than this is silent for good.
const SILENT: f64 = 1e-4;
/// The Dirichlet prior on the weights, less 1. It expects an exponential decay.
static SHAPE: LazyLock<[f64; GAUSSIANS]> = LazyLock::new(|| {
    let decay: [f64; GAUSSIANS] = std::array::from_fn(|index| (index as f64 / -3.0).exp());
    decay.map(|weight| 100.0 * weight / decay.iter().sum::<f64>())
});

#[derive(Debug, Clone)]
pub(super) struct Object {
    pub(super) energy: f64,
    weights: [f64; GAUSSIANS],
    pub(super) onset: f64,
    spread: f64,
    /// The division of a beat at which the onset is expected.
    pub(super) slot: usize,
    credit: Credit,
}

/// The sound credited to an object, as sums over its frames and Gaussians (eqs. 22 to 25). `lag` is
/// the time since the onset, and `index` the Gaussian's.
#[derive(Debug, Clone, Default)]
struct Credit {
    total: f64,
    lag: f64,
    lag_squared: f64,
    index: f64,
    index_lag: f64,
}

impl Object {
    /// With the expected shape, at about this level.
    pub(super) fn new(onset: f64, slot: usize, level: f32) -> Self {
        let weights = SHAPE.map(|weight| weight / SHAPE.iter().sum::<f64>());
        Self {
            energy: f64::from(level) * FIRST_SPREAD / weights[0],
            weights,
            onset: onset + 0.5 * FIRST_SPREAD,
            spread: FIRST_SPREAD,
            slot,
            credit: Credit::default(),
        }
    }

    /// About the height of its peak.
    pub(super) fn level(&self) -> f32 {
        (self.energy * (self.weights[0] + self.weights[1]) / (2.0 * self.spread)) as f32
    }

    pub(super) fn add_to(&self, activations: &mut [f32]) {
        self.visit(activations.len(), |_, frame, value| {
            activations[frame] += value as f32;
        });
    }

    /// Takes its share of the sound, given the pull on its key's activations, and updates the
    /// energy (eq. 16) and the weights (eq. 17).
    pub(super) fn claim(&mut self, pulls: &[f32]) {
        let mut moments = [[0.0; 3]; GAUSSIANS];
        self.visit(pulls.len(), |index, frame, value| {
            let (share, lag) = (value * f64::from(pulls[frame]), frame as f64 - self.onset);
            let [total, first, second] = &mut moments[index];
            *total += share;
            *first += share * lag;
            *second += share * lag * lag;
        });
        let mut credit = Credit::default();
        for (index, [total, lag, lag_squared]) in moments.into_iter().enumerate() {
            credit.total += total;
            credit.lag += lag;
            credit.lag_squared += lag_squared;
            credit.index += index as f64 * total;
            credit.index_lag += index as f64 * lag;
        }
        let all = credit.total + SHAPE.iter().sum::<f64>();
        self.weights = std::array::from_fn(|index| (moments[index][0] + SHAPE[index]) / all);
        self.energy = credit.total / (1.0 + 0.5 * SPARSITY / self.energy.max(SILENT).sqrt());
        if self.energy < SILENT {
            self.energy = 0.0;
        }
        self.credit = credit;
    }

    /// Where the sound alone would put the onset, and with what precision.
    pub(super) fn heard_onset(&self) -> (f64, f64) {
        let Credit {
            total, lag, index, ..
        } = self.credit;
        let shift = (lag - self.spread * index) / total.max(f64::MIN_POSITIVE);
        (self.onset + shift, total / self.spread.powi(2))
    }

    /// After `claim`: updates the onset (eq. 19) and the spread (eq. 18).
    pub(super) fn settle(&mut self, expected_onset: f64) {
        let ((heard, precision), faith) = (self.heard_onset(), TIMING_FRAMES.powi(-2));
        let onset = (precision * heard + faith * expected_onset) / (precision + faith);
        let (shift, credit) = (onset - self.onset, &self.credit);
        self.onset = onset;
        if self.energy > 0.0 {
            let b = (credit.index_lag - shift * credit.index) / credit.total;
            let c = (credit.lag_squared - 2.0 * shift * credit.lag) / credit.total + shift * shift;
            let spread = positive_root(1.0, b as f32, c.max(0.0) as f32);
            self.spread = f64::from(spread).clamp(*SPREADS.start(), *SPREADS.end());
        }
    }

    /// Calls `visit` with each Gaussian's index, frames and values.
    fn visit(&self, frames: usize, mut visit: impl FnMut(usize, usize, f64)) {
        if self.energy == 0.0 {
            return;
        }
        let curvature = self.spread.powi(-2);
        let ratio_step = (-curvature).exp();
        for (index, weight) in self.weights.iter().enumerate() {
            let centre = self.onset + index as f64 * self.spread;
            let first = (centre - REACH * self.spread).ceil() as usize;
            let end = frames.min((centre + REACH * self.spread).ceil() as usize);
            // The ratio of neighbouring values changes by a constant factor, which saves an `exp`.
            let distance = first as f64 - centre;
            let peak = self.energy * weight / (TAU.sqrt() * self.spread);
            let mut value = peak * (-0.5 * curvature * distance * distance).exp();
            let mut ratio = (-curvature * (distance + 0.5)).exp();
            for frame in first..end {
                visit(index, frame, value);
                value *= ratio;
                ratio *= ratio_step;
            }
        }
    }

    /// The negative log-prior.
    #[cfg(test)]
    pub(super) fn penalty(&self, expected_onset: f64) -> f64 {
        let shape = SHAPE.iter().zip(self.weights);
        SPARSITY * self.energy.sqrt()
            + 0.5 * ((self.onset - expected_onset) / TIMING_FRAMES).powi(2)
            + shape
                .map(|(usual, weight)| usual * (usual / SHAPE.iter().sum::<f64>() / weight).ln())
                .sum::<f64>()
    }
}

//! One key's pitch, width and overtones, and their draws from the characteristic priors' posteriors
//! (eqs. 23 to 29, section 4.2).

use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};

use super::{
    hull::{Hull, normalised},
    overtones::{OVERTONES, Overtones},
};
use crate::fitting::Random;

/// Eq. 13.
pub(super) const MOST_DETUNING_CENTS: f64 = 50.0;
/// Eq. 14 sets only the upper end, at 100. A partial cannot be narrower than a bin.
pub(super) const WIDTHS: std::ops::RangeInclusive<f64> = 12.0..=100.0;
/// A voice that starts far from its key takes its neighbour's notes, and stays there.
const FIRST_DETUNING_CENTS: f64 = 8.0;
/// The priors weigh as much as one quantum, on the key's pitch and with this width.
const USUAL_WIDTH: f64 = 30.0;
const TRIES: usize = 100;
const METROPOLIS_STEPS: usize = 200;

#[derive(Debug, Clone, Copy)]
pub(super) struct Voice {
    /// In cents from the key's pitch.
    pub(super) detuning: f64,
    /// The standard deviation of each overtone, in cents.
    pub(super) width: f64,
    pub(super) overtones: Overtones,
}

/// The quanta that were given to a voice.
#[derive(Default)]
pub(super) struct Evidence {
    pub(super) counts: Overtones,
    /// Sums of each quantum's cents from where its overtone would be in tune, and of the squares.
    pub(super) offsets: f64,
    pub(super) squares: f64,
}

impl Voice {
    /// Wide, near its key, and anywhere in its hull.
    pub(super) fn random(hull: &Hull, random: &mut Random) -> Self {
        let mut overtones = [0.0; OVERTONES];
        for corner in &hull.corners {
            let share: f64 = random.sample(Exp1);
            overtones = std::array::from_fn(|index| overtones[index] + share * corner[index]);
        }
        Self {
            detuning: random.random_range(-FIRST_DETUNING_CENTS..FIRST_DETUNING_CENTS),
            width: random.random_range(0.5 * WIDTHS.end()..*WIDTHS.end()),
            overtones: normalised(overtones),
        }
    }

    pub(super) fn draw(&mut self, evidence: &Evidence, hull: &Hull, random: &mut Random) {
        let count = evidence.counts.iter().sum::<f64>() + 1.0;
        let mean = evidence.offsets / count;
        let deviation = self.width / count.sqrt();
        self.detuning = within(-MOST_DETUNING_CENTS..=MOST_DETUNING_CENTS, || {
            mean + deviation * random.sample::<f64, _>(StandardNormal)
        });

        let scatter = evidence.squares - 2.0 * self.detuning * evidence.offsets
            + count * self.detuning.powi(2)
            + USUAL_WIDTH.powi(2);
        // In one dimension, a Wishart distribution is a gamma distribution.
        let precision = gamma(0.5 * (count + 1.0), 2.0 / scatter.max(1.0));
        self.width = within(WIDTHS, || random.sample(precision).sqrt().recip());

        let shares = evidence.counts.map(|count| gamma(count + 1.0, 1.0));
        let inside = (0..TRIES)
            .map(|_| normalised(shares.map(|share| random.sample(share))))
            .find(|overtones| hull.contains(overtones));
        self.overtones = inside
            .unwrap_or_else(|| sample_overtones(self.overtones, &evidence.counts, hull, random));
    }
}

pub(super) fn gamma(shape: f64, scale: f64) -> Gamma<f64> {
    Gamma::new(shape, scale).expect("both are positive")
}

/// The first draw that is in range, or the last one rounded into it.
fn within(range: std::ops::RangeInclusive<f64>, mut draw: impl FnMut() -> f64) -> f64 {
    let inside = (1..TRIES)
        .map(|_| draw())
        .find(|value| range.contains(value));
    inside.unwrap_or_else(|| draw().clamp(*range.start(), *range.end()))
}

/// Metropolis steps within the hull. The paper proposes points from all over it, of which hardly any
/// are taken once the posterior is sharp. These go along a chord between two corners, at any scale.
fn sample_overtones(
    mut overtones: Overtones,
    counts: &Overtones,
    hull: &Hull,
    random: &mut Random,
) -> Overtones {
    let likelihood = |overtones: &Overtones| -> f64 {
        (counts
            .iter()
            .zip(overtones)
            .map(|(count, share)| count * share.ln()))
        .sum()
    };
    let mut present = likelihood(&overtones);
    for _ in 0..METROPOLIS_STEPS {
        let [from, to] = [(); 2].map(|()| hull.corners[random.random_range(..hull.corners.len())]);
        let step = random.random_range(-7.0f64..0.0).exp();
        let proposal =
            std::array::from_fn(|index| overtones[index] + step * (to[index] - from[index]));
        // A negative share gives NaN, which is never taken.
        let proposed = likelihood(&proposal);
        if proposed > present - random.sample::<f64, _>(Exp1) && hull.contains(&proposal) {
            (overtones, present) = (proposal, proposed);
        }
    }
    overtones
}

//! From a section of sound to its repeating part: a start, the model's updates, and a Wiener filter.

use std::ops::Range;

use ndarray::{Axis, concatenate, s};
use rand::SeedableRng;
use tasto_dsp::Monitor;

use super::{
    model::PeriodicModel,
    options::{Example, Options},
    periods::{self, Period, across_turns},
    section::Section,
};
use crate::{
    Fitting, Result,
    fitting::Random,
    nmf::{Factors, LEAST, Matrix, normalise, product},
    sound::RATE,
    stft::Stft,
};

/// The backing counts as this much louder, since what is left of it would be taken for notes.
const BACKING_MARGIN: f32 = 1.5;
const PERIODIC_BASES: usize = 24;
const FREE_BASES: usize = 48;
const START_ITERATIONS: usize = 40;
const ITERATIONS: usize = 40;
/// The mean sum of a frame. It sets the weight of the sound against the periodicity.
const MEAN_FRAME: f32 = 100.0;

pub(super) struct SectionSeparator<'a> {
    pub(super) stft: Stft,
    frame_rate: f64,
    options: &'a Options,
    fitting: &'a Fitting,
    /// Learned from the examples.
    backing: Option<Matrix>,
    solo: Option<Matrix>,
}

impl<'a> SectionSeparator<'a> {
    pub(super) fn new(
        sample_rate: u32,
        options: &'a Options,
        fitting: &'a Fitting,
        monitor: &Monitor,
    ) -> Result<Self> {
        let stft = Stft::new(sample_rate);
        let learn = |example: &Option<Example>, bases, monitor| {
            let learn =
                |example| templates_of(example, bases, &stft, sample_rate, fitting.seed, &monitor);
            example.as_ref().map(learn).transpose()
        };
        Ok(Self {
            frame_rate: f64::from(sample_rate) / stft.hop as f64,
            options,
            fitting,
            backing: learn(&options.backing, PERIODIC_BASES, monitor.stage(0.0, 0.5))?,
            solo: learn(&options.solo, FREE_BASES, monitor.stage(0.5, 1.0))?,
            stft,
        })
    }

    /// Adds the repeating part of these frames to `repeating`, and returns its periods.
    pub(super) fn add_repeating(
        &self,
        channels: &[impl AsRef<[f32]>],
        frames: Range<usize>,
        repeating: &mut [Vec<f32>],
        monitor: &Monitor,
    ) -> Result<Vec<Period>> {
        let mut section = Section::new(channels, frames, &self.stft);
        if section.observed.sum() < 1e-6 * section.frames.len() as f32 {
            return Ok(Vec::new());
        }
        let hint = self.options.period_hint_seconds;
        let found = periods::find(&section.observed, self.frame_rate, hint);
        let mut left = Vec::new();
        for period in &found {
            monitor.check()?;
            if self.fitting.cold_start || !section.cancel(period, repeating) {
                left.push(period.frames);
            }
        }
        // Once nothing repeats, a filter could only take from the rest. An example says otherwise.
        if !left.is_empty() || (found.is_empty() && self.backing.is_some()) {
            section.observed *= MEAN_FRAME * section.frames.len() as f32 / section.observed.sum();
            let factors = self.factorise(&section.observed, &left, monitor)?;
            section.filter(&backing_shares(&factors), repeating);
        }
        Ok(found)
    }

    /// The backing's bases come first.
    fn factorise(&self, observed: &Matrix, periods: &[f64], monitor: &Monitor) -> Result<Factors> {
        let learns = |basis| match basis < PERIODIC_BASES {
            true => self.backing.is_none(),
            false => self.solo.is_none(),
        };
        let mut factors = if self.fitting.cold_start || periods.is_empty() {
            self.plain_start(observed, periods, learns, &monitor.stage(0.0, 0.5))?
        } else {
            self.informed_start(observed, periods, &monitor.stage(0.0, 0.5))?
        };
        let (iterations, monitor) = (
            self.fitting.iterations.unwrap_or(ITERATIONS),
            monitor.stage(0.5, 1.0),
        );
        if self.options.plain_nmf || periods.is_empty() || iterations == 0 {
            factors.refine(observed, learns, iterations, &monitor)?;
            return Ok(factors);
        }
        let mut model = PeriodicModel::new(observed, factors, PERIODIC_BASES, periods);
        for iteration in 0..iterations {
            monitor.reach(iteration, iterations)?;
            model.update(learns);
        }
        Ok(model.factors)
    }

    /// The paper's start: plain NMF. Without examples, the bases that repeat most are the backing's.
    fn plain_start(
        &self,
        observed: &Matrix,
        periods: &[f64],
        learns: impl Fn(usize) -> bool,
        monitor: &Monitor,
    ) -> Result<Factors> {
        let mut random = Random::seed_from_u64(self.fitting.seed);
        let backing = start(observed, PERIODIC_BASES, &self.backing, &mut random);
        let mut factors = join(
            backing,
            start(observed, FREE_BASES, &self.solo, &mut random),
        );
        factors.refine(observed, learns, START_ITERATIONS, monitor)?;
        if let (None, None, Some(&period)) = (&self.backing, &self.solo, periods.first()) {
            let activations = &factors.activations;
            let repeated = across_turns(activations, period, low_median);
            let astray =
                (repeated - activations).abs().sum_axis(Axis(0)) / activations.sum_axis(Axis(0));
            let mut order: Vec<_> = (0..astray.len()).collect();
            order.sort_by(|&a, &b| astray[a].total_cmp(&astray[b]));
            factors = Factors {
                activations: activations
                    .select(Axis(1), &order)
                    .as_standard_layout()
                    .into_owned(),
                templates: factors.templates.select(Axis(0), &order),
            };
        }
        Ok(factors)
    }

    /// What each place in a loop holds in most turns is a good first guess at the backing.
    fn informed_start(
        &self,
        observed: &Matrix,
        periods: &[f64],
        monitor: &Monitor,
    ) -> Result<Factors> {
        let mut rest = observed.clone();
        for &period in periods {
            let usual = across_turns(&rest, period, low_median);
            rest.zip_mut_with(&usual, |rest, usual| *rest = (*rest - usual).max(0.0));
        }
        let mut random = Random::seed_from_u64(self.fitting.seed);
        let mut factorise =
            |part: &Matrix, bases, known: &Option<Matrix>, monitor| -> Result<Factors> {
                let mut factors = start(part, bases, known, &mut random);
                factors.refine(part, |_| known.is_none(), START_ITERATIONS, &monitor)?;
                Ok(factors)
            };
        Ok(join(
            factorise(
                &(observed - &rest),
                PERIODIC_BASES,
                &self.backing,
                monitor.stage(0.0, 0.4),
            )?,
            factorise(&rest, FREE_BASES, &self.solo, monitor.stage(0.4, 1.0))?,
        ))
    }
}

/// A Wiener filter's gains.
fn backing_shares(factors: &Factors) -> Matrix {
    let part = |bases: Range<usize>| {
        let activations = factors.activations.slice(s![.., bases.clone()]);
        product(activations, factors.templates.slice(s![bases, ..]))
    };
    let mut shares = part(0..PERIODIC_BASES);
    shares.zip_mut_with(
        &part(PERIODIC_BASES..factors.templates.nrows()),
        |share, rest| {
            *share = 1.0 / (1.0 + (rest / (BACKING_MARGIN * *share + LEAST)).powi(2));
        },
    );
    shares
}

fn start(observed: &Matrix, bases: usize, known: &Option<Matrix>, random: &mut Random) -> Factors {
    match known {
        Some(templates) => Factors::even(observed, templates.clone()),
        None => Factors::random(observed, bases, random),
    }
}

fn join(first: Factors, second: Factors) -> Factors {
    let join = |axis, a: &Matrix, b: &Matrix| {
        let both =
            concatenate(Axis(axis), &[a.view(), b.view()]).expect("they fit one spectrogram");
        both.as_standard_layout().into_owned()
    };
    Factors {
        activations: join(1, &first.activations, &second.activations),
        templates: join(0, &first.templates, &second.templates),
    }
}

/// The other sounds only add to a loop, so it lies a little under the middle.
fn low_median(values: &mut [f32]) -> f32 {
    *values
        .select_nth_unstable_by(values.len() * 2 / 5, f32::total_cmp)
        .1
}

/// The spectra of an example, in the bands of a transform at another rate.
fn templates_of(
    example: &Example,
    bases: usize,
    stft: &Stft,
    sample_rate: u32,
    seed: u64,
    monitor: &Monitor,
) -> Result<Matrix> {
    let own = Stft::new(RATE);
    let observed = own.magnitudes(
        std::slice::from_ref(&example.0),
        0..own.frames(example.0.len()),
    );
    let observed = &observed * (MEAN_FRAME * observed.nrows() as f32 / observed.sum());
    let mut factors = Factors::random(&observed, bases, &mut Random::seed_from_u64(seed));
    factors.refine(&observed, |_| true, START_ITERATIONS + ITERATIONS, monitor)?;
    // How many of the example's bins one of the transform's spans.
    let scale = f64::from(sample_rate) / stft.hop as f64 / (f64::from(RATE) / own.hop as f64);
    let mut templates = Matrix::from_shape_fn((bases, stft.bands.len()), |(basis, band)| {
        let density = |bin: usize| {
            let own_bin = (bin as f64 * scale).round() as usize;
            // Above the example's range, its last full band fades on.
            let last = own.bands.len() - 2;
            let band = own
                .bands
                .partition_point(|bins| bins.end <= own_bin)
                .min(last);
            let beyond = (own.bands[last].end as f32 / own_bin.max(1) as f32).min(1.0);
            factors.templates[(basis, band)] / own.bands[band].len() as f32 * beyond * beyond
        };
        stft.bands[band].clone().map(density).sum()
    });
    normalise(&mut templates);
    Ok(templates)
}

//! From a section of sound to its repeating part: a start, the model's updates, and a Wiener filter.

use std::ops::Range;

use ndarray::{Axis, concatenate, s};
use rand::SeedableRng;

use super::{
    cancel,
    model::PeriodicModel,
    periods::{self, Period, across_turns},
};
use crate::{
    Example, ModelOptions, Monitor, Result,
    batch::{
        Random, knob,
        nmf::{Factors, LEAST, Matrix, normalise, product},
        sound::RATE,
        stft::Stft,
    },
};

const PERIODIC_BASES: usize = 24;
const FREE_BASES: usize = 48;
const START_ITERATIONS: usize = 40;
const ITERATIONS: usize = 40;
/// The mean sum of a frame. It sets the weight of the sound against the periodicity.
const MEAN_FRAME: f32 = 100.0;

pub(super) struct Separator<'a> {
    stft: &'a Stft,
    frame_rate: f64,
    options: &'a ModelOptions,
    /// Learned from the examples.
    backing: Option<Matrix>,
    solo: Option<Matrix>,
}

fn periodic_bases() -> usize {
    knob("PB", PERIODIC_BASES as f32) as usize
}
fn free_bases() -> usize {
    knob("FB", FREE_BASES as f32) as usize
}

impl<'a> Separator<'a> {
    pub(super) fn new(
        stft: &'a Stft,
        sample_rate: u32,
        options: &'a ModelOptions,
        monitor: &Monitor,
    ) -> Result<Self> {
        let learn = |example: &Option<Example>, bases, monitor| {
            let learn =
                |example| templates_of(example, bases, stft, sample_rate, options.seed, &monitor);
            example.as_ref().map(learn).transpose()
        };
        Ok(Self {
            stft,
            frame_rate: f64::from(sample_rate) / stft.hop as f64,
            options,
            backing: learn(&options.backing, periodic_bases(), monitor.stage(0.0, 0.5))?,
            solo: learn(&options.solo, free_bases(), monitor.stage(0.5, 1.0))?,
        })
    }

    /// Adds the repeating part of these frames to `repeating`, and returns its periods.
    pub(super) fn add_repeating(
        &self,
        channels: &[&[f32]],
        frames: Range<usize>,
        repeating: &mut [Vec<f32>],
        monitor: &Monitor,
    ) -> Result<Vec<Period>> {
        let mut observed = self.stft.magnitudes(channels, frames.clone());
        let mean_frame = observed.sum() / frames.len() as f32;
        if mean_frame < 1e-6 {
            return Ok(Vec::new());
        }
        observed *= MEAN_FRAME / mean_frame;
        let found = periods::find(&observed, self.frame_rate, self.options.period_hint_seconds);
        let periods: Vec<_> = found.iter().map(|period| period.frames).collect();
        if periods.is_empty() && self.backing.is_none() {
            return Ok(found);
        }

        let factors = self.factorise(&observed, &periods, monitor)?;
        let part = |bases: Range<usize>| {
            let activations = factors.activations.slice(s![.., bases.clone()]);
            product(activations, factors.templates.slice(s![bases, ..]))
        };
        let (mut shares, rest) = (
            part(0..periodic_bases()),
            part(periodic_bases()..factors.templates.nrows()),
        );
        let (exponent, over) = (knob("MASK", 2.0), knob("OVER", 1.0));
        shares.zip_mut_with(&rest, |share, rest| {
            *share = 1.0 / (1.0 + (rest / (over * *share + LEAST)).powf(exponent));
        });
        let _ = cancel::nothing;
        for (samples, repeating) in channels.iter().zip(repeating) {
            let filtered = |frame: usize| {
                let mut spectrum = self
                    .stft
                    .spectrum(samples, (frame * self.stft.hop) as isize);
                for (bins, share) in self.stft.bands.iter().zip(shares.row(frame - frames.start)) {
                    spectrum[bins.clone()]
                        .iter_mut()
                        .for_each(|bin| *bin *= share);
                }
                spectrum
            };
            self.stft.add_sound(frames.clone(), filtered, repeating);
        }
        Ok(found)
    }

    /// The backing's bases come first.
    fn factorise(&self, observed: &Matrix, periods: &[f64], monitor: &Monitor) -> Result<Factors> {
        let learns = |basis| match basis < periodic_bases() {
            true => self.backing.is_none(),
            false => self.solo.is_none(),
        };
        let mut factors = if self.options.cold_start || periods.is_empty() {
            self.plain_start(observed, periods, learns, &monitor.stage(0.0, 0.5))?
        } else {
            self.informed_start(observed, periods, &monitor.stage(0.0, 0.5))?
        };
        let (iterations, monitor) = (
            self.options
                .iterations
                .unwrap_or(knob("ITERS", ITERATIONS as f32) as usize),
            monitor.stage(0.5, 1.0),
        );
        if self.options.plain_nmf || periods.is_empty() || iterations == 0 {
            factors.refine(observed, learns, iterations, &monitor)?;
            return Ok(factors);
        }
        let mut model = PeriodicModel::new(observed, factors, periodic_bases(), periods);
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
        let mut random = Random::seed_from_u64(self.options.seed);
        let backing = start(observed, periodic_bases(), &self.backing, &mut random);
        let mut factors = join(
            backing,
            start(observed, free_bases(), &self.solo, &mut random),
        );
        factors.refine(observed, learns, START_ITERATIONS, monitor)?;
        if let (None, None, Some(&period)) = (&self.backing, &self.solo, periods.first()) {
            let activations = &factors.activations;
            let repeated = across_turns(activations, period, median);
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
        let q = knob("QUANT", 0.4);
        for &period in periods {
            let usual = across_turns(&rest, period, |values| {
                let at = (values.len() as f32 * q) as usize;
                *values.select_nth_unstable_by(at, f32::total_cmp).1
            });
            rest.zip_mut_with(&usual, |rest, usual| *rest = (*rest - usual).max(0.0));
        }
        let mut random = Random::seed_from_u64(self.options.seed);
        let mut factorise = |part: &Matrix, bases, known: &Option<Matrix>, monitor| {
            let mut factors = start(part, bases, known, &mut random);
            factors.refine(
                part,
                |_| known.is_none(),
                knob("START", START_ITERATIONS as f32) as usize,
                &monitor,
            )?;
            Ok(factors)
        };
        Ok(join(
            factorise(
                &(observed - &rest),
                periodic_bases(),
                &self.backing,
                monitor.stage(0.0, 0.4),
            )?,
            factorise(&rest, free_bases(), &self.solo, monitor.stage(0.4, 1.0))?,
        ))
    }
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

fn median(values: &mut [f32]) -> f32 {
    *values
        .select_nth_unstable_by(values.len() / 2, f32::total_cmp)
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
    let observed = own.magnitudes(&[&example.0], 0..own.frames(example.0.len()));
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

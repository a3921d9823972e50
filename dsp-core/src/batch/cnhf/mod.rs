//! Characteristic nonnegative harmonic factorization: the notes of any pitched instrument, with no
//! templates.
//!
//! It follows Sakaue, Otsuka, Itoyama and Okuno, "Initialization-robust Bayesian multipitch analyzer
//! based on psychoacoustical and musical criteria". Pitches are in cents, 100 × a MIDI pitch.
//!
//! | Paper | Here | Paper | Here |
//! |---|---|---|---|
//! | Y | `quanta` | μ | `Voice::cents` |
//! | s | `Tally` | λ | 1 / `Voice::width`² |
//! | u | `volumes` | τ | `Voice::overtones` |
//! | o | `overtone_cents` | χ_τ | `Hull` |
//!
//! `sampler` is the Gibbs sampler, `voice` draws one key's parameters within their priors, `hull` is
//! the prior on overtones, and `learning` makes that from single notes.

mod hull;
#[cfg(feature = "internals")]
mod learning;
mod overtones;
mod sampler;
mod voice;

use ndarray::{Array2, Axis};
use rand::{RngExt, SeedableRng};

use super::{
    activity::{Activity, Thresholds},
    constant_q,
    nmf::Matrix,
    random::Random,
    request::Request,
    sound::Sound,
};
use crate::{Analysis, LOWEST_PITCH, Monitor, Result};
#[cfg(feature = "internals")]
pub use learning::{learn_hulls, overtone_weights};
use overtones::{PITCHES, VOICES};
use sampler::Sampler;

/// A chain soon settles on one reading of the octaves, so several short ones do better than a long one.
const CHAINS: usize = 4;
const SWEEPS: usize = 30;
/// About the quanta in a loud frame. With fewer, the prior on the volumes has more say.
const LOUD_FRAME: f32 = 400.0;
/// Magnitudes are raised to this power, so that soft voices are heard beside loud ones.
const COMPRESSION: f32 = 0.85;
/// A peak is narrower than this many bins on each side.
const PEAK_BINS: usize = 12;
const THRESHOLDS: Thresholds = Thresholds {
    struck: 0.04,
    proof_seconds: 0.2,
    restruck: 1.6,
    fallen: 0.17,
    faded: 0.4,
    ring_seconds: 0.01,
    onset_share: 0.35,
};

pub(super) fn analyse(sound: Sound, request: &Request, monitor: &Monitor) -> Result<Analysis> {
    let seconds = sound.seconds();
    let mut spectrogram =
        constant_q::transform(&sound.samples, &request.settings, &monitor.stage(0.0, 0.05))?;
    drop(sound);
    let quanta = quantise(&std::mem::take(&mut spectrogram.magnitudes));

    let sweeps = request.options.iterations.unwrap_or(SWEEPS);
    let mut random = Random::seed_from_u64(request.options.seed);
    let (mut levels, mut detuning_cents) = (Matrix::zeros((quanta.nrows(), VOICES)), 0.0);
    for chain in 0..CHAINS {
        let monitor = monitor.stage(0.05, 1.0).part(chain, CHAINS);
        let mut sampler = Sampler::new(&quanta, random.random());
        let volumes = mean_volumes(&mut sampler, sweeps, &monitor)?;
        levels.scaled_add(1.0 / (CHAINS as f32 * LOUD_FRAME), &volumes);
        detuning_cents = sampler.detuning_cents();
    }
    smooth(&mut levels);
    let activity = Activity {
        levels,
        first_key: usize::from(PITCHES.start() - LOWEST_PITCH),
        spectrogram: &spectrogram,
    };
    let candidates = activity.candidates(&THRESHOLDS, seconds);
    let tuning_hz = spectrogram.tuning_hz * (detuning_cents / 1200.0).exp2();
    Ok(Analysis::new(candidates, Vec::new(), tuning_hz))
}

/// For each key, over the second half of the sweeps. The first half is the burn-in.
fn mean_volumes(sampler: &mut Sampler, sweeps: usize, monitor: &Monitor) -> Result<Matrix> {
    let (mut volumes, kept) = (Matrix::zeros(sampler.volumes.dim()), sweeps / 2..sweeps);
    for sweep in 0..sweeps {
        monitor.reach(sweep, sweeps)?;
        sampler.sweep();
        if kept.contains(&sweep) {
            volumes.scaled_add(1.0 / kept.len() as f32, &sampler.volumes);
        }
    }
    sampler.credit_keys(&mut volumes);
    Ok(volumes)
}

/// The peaks of each frame as whole numbers. Noise and attacks would be taken for notes, so the
/// floor that the peaks stand on is left out.
fn quantise(magnitudes: &Matrix) -> Array2<u16> {
    let mut quanta = Array2::zeros(magnitudes.dim());
    for (mut quanta, frame) in quanta.rows_mut().into_iter().zip(magnitudes.rows()) {
        let frame = frame.to_vec();
        let around =
            |bin: usize| bin.saturating_sub(PEAK_BINS)..frame.len().min(bin + PEAK_BINS + 1);
        let lowest: Vec<_> = (0..frame.len())
            .map(|bin| frame[around(bin)].iter().copied().fold(f32::MAX, f32::min))
            .collect();
        for (bin, quanta) in quanta.iter_mut().enumerate() {
            let floor = lowest[around(bin)].iter().copied().fold(0.0, f32::max);
            let percent = 100.0 * (frame[bin] - floor).max(0.0);
            *quanta = (LOUD_FRAME / 100.0 * percent.powf(COMPRESSION)).round() as u16;
        }
    }
    quanta
}

/// The model takes each frame on its own, so its volumes flicker. Both ways, which moves no onset.
fn smooth(levels: &mut Matrix) {
    for mut column in levels.columns_mut() {
        for _direction in 0..2 {
            let mut mean = 0.0;
            for level in &mut column {
                mean = level.midpoint(mean);
                *level = mean;
            }
            column.invert_axis(Axis(0));
        }
    }
}

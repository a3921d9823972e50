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
mod sampler;
mod voice;

use ndarray::{Array2, Zip};

use super::{
    Request,
    activity::{Activity, Thresholds},
    constant_q, knob,
    nmf::Matrix,
    sound::Sound,
};
use crate::{Analysis, LOWEST_PITCH, Monitor, Result};
#[cfg(feature = "internals")]
pub use learning::{learn_hulls, overtone_weights};
use sampler::Sampler;

/// Six octaves, from the low E of a bass.
const PITCHES: std::ops::RangeInclusive<u8> = 28..=100;
const VOICES: usize = 73;
const OVERTONES: usize = 6;
const SWEEPS: usize = 100;
/// The quanta in a loud frame.
const LOUD_FRAME: f32 = 1000.0;

/// The share of each overtone in a sound, the fundamental first.
type Overtones = [f64; OVERTONES];

/// How far an overtone lies above the fundamental, which is number 0.
fn overtone_cents(overtone: usize) -> f32 {
    1200.0 * (overtone as f32 + 1.0).log2()
}

pub(super) fn analyse(sound: Sound, request: &Request, monitor: &Monitor) -> Result<Analysis> {
    let seconds = sound.seconds();
    let mut spectrogram =
        constant_q::transform(&sound.samples, &request.settings, &monitor.stage(0.0, 0.05))?;
    drop(sound);
    let loud = knob("LOUD", LOUD_FRAME);
    let quanta = quantise(&std::mem::take(&mut spectrogram.magnitudes), loud);

    let mut sampler = Sampler::new(&quanta, request.options.seed);
    let sweeps = request
        .options
        .iterations
        .unwrap_or(knob("ITERS", SWEEPS as f32) as usize);
    let mut levels = Matrix::zeros(sampler.volumes.dim());
    // The first half is the burn-in.
    let kept = sweeps - sweeps / 2;
    for sweep in 0..sweeps {
        monitor.stage(0.05, 1.0).reach(sweep, sweeps)?;
        sampler.sweep();
        if sweep >= sweeps / 2 {
            levels.scaled_add(1.0 / (kept as f32 * loud), &sampler.volumes);
        }
    }

    if let Ok(path) = std::env::var("LEVELS") {
        let _ = path;
    } // KNOB
    let smooth = knob("SMOOTH", 0.5);
    for mut column in levels.columns_mut() {
        for _direction in 0..2 {
            let mut mean = 0.0;
            column.iter_mut().for_each(|level| {
                mean = smooth * mean + (1.0 - smooth) * *level;
                *level = mean;
            });
            column.invert_axis(ndarray::Axis(0));
        }
    }
    let activity = Activity {
        levels,
        first_key: usize::from(PITCHES.start() - LOWEST_PITCH),
        spectrogram: &spectrogram,
    };
    let thresholds = Thresholds {
        struck: knob("STRUCK", 0.04),
        proof_seconds: knob("PROOF", 0.15).into(),
        restruck: knob("RESTRUCK", 1.6),
        fallen: knob("FALLEN", 0.2),
        faded: knob("FADED", 0.4),
        onset_share: knob("SHARE", 0.35),
    };
    let candidates = activity.candidates(&thresholds, seconds);
    let tuning_hz = spectrogram.tuning_hz * (sampler.detuning_cents() / 1200.0).exp2();
    Ok(Analysis::new(candidates, Vec::new(), tuning_hz))
}

/// The peaks of each frame as whole numbers. Noise and attacks would be taken for notes, so the
/// floor that the peaks stand on is left out.
fn quantise(magnitudes: &Matrix, loud: f32) -> Array2<u16> {
    let (reach, amount, tilt, power) = (
        knob("FREACH", 12.0) as usize,
        knob("FAMOUNT", 1.0),
        knob("TILT", 0.0),
        knob("CPOW", 1.0),
    );
    let mut quanta = Array2::zeros(magnitudes.dim());
    Zip::from(quanta.rows_mut())
        .and(magnitudes.rows())
        .for_each(|mut quanta, frame| {
            let frame = frame.to_vec();
            let around = |bin: usize| bin.saturating_sub(reach)..frame.len().min(bin + reach + 1);
            let lowest: Vec<_> = (0..frame.len())
                .map(|bin| frame[around(bin)].iter().copied().fold(f32::MAX, f32::min))
                .collect();
            for (bin, quanta) in quanta.iter_mut().enumerate() {
                let floor = lowest[around(bin)].iter().copied().fold(0.0, f32::max);
                let gain = (tilt * (bin as f32 - 170.0) / 60.0).exp2();
                *quanta = (loud
                    * 0.01
                    * (100.0 * gain * (frame[bin] - amount * floor).max(0.0)).powf(power))
                .round() as u16;
            }
        });
    quanta
}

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
//! the prior on overtones, and `learning` makes that from single notes. A small network
//! turns the volumes, and the spectrum around each key (`features`), into `notes`.

mod features;
mod hull;
mod learning;
mod notes;
mod overtones;
mod sampler;
mod voice;

use ndarray::Array2;
use rand::{RngExt, SeedableRng};
use tasto_dsp::{Detection, Monitor, Settings};

use crate::{
    Fitting, Result,
    constant_q::{self, Width},
    fitting::Random,
    nmf::Matrix,
    sound::{RATE, Sound},
};
use features::Heard;
pub use hull::HULLS_SHAPE;
pub use learning::{learn_hulls, overtone_weights};
use overtones::VOICES;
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
/// The sound is analysed in sections this long, each with a margin on both sides.
const SECTION_SAMPLES: usize = 60 * RATE as usize;
const MARGIN_SAMPLES: usize = 3 * RATE as usize;

/// The notes, with no pedal. Of the settings it uses the gate and the tuning.
pub fn detect(
    sound: &Sound,
    settings: &Settings,
    fitting: &Fitting,
    monitor: &Monitor,
) -> Result<Detection> {
    let (samples, mut candidates, mut tuning_hz) =
        (&sound.samples, Vec::new(), settings.reference_hz);
    let seconds = |sample: usize| sample as f64 / f64::from(RATE);
    let loudest = peak(samples);
    let count = samples.len().div_ceil(SECTION_SAMPLES);
    for (index, start) in (0..samples.len()).step_by(SECTION_SAMPLES).enumerate() {
        let (from, end) = (
            start.saturating_sub(MARGIN_SAMPLES),
            start + SECTION_SAMPLES,
        );
        let section = &samples[from..samples.len().min(end + MARGIN_SAMPLES)];
        let monitor = monitor.part(index, count);
        let heard = hear(section, settings, fitting, &monitor.stage(0.0, 0.7))?;
        let found = notes::candidates(&heard, peak(section) / loudest, &monitor.stage(0.7, 1.0))?;
        let found = found
            .into_iter()
            .map(|it| it.later_by(seconds(from)).within(sound.seconds()));
        candidates.extend(
            found.filter(|it| {
                (seconds(start)..seconds(end)).contains(&it.onset) && it.onset < it.end
            }),
        );
        tuning_hz = heard.narrow.tuning_hz;
    }
    Ok(Detection::new(candidates, Vec::new(), tuning_hz))
}

/// The network's inputs for each key in turn, from sound at 16 kHz. No sweeps give no volumes.
pub fn instrument_features(samples: &[f32], sweeps: usize) -> Result<Vec<tasto_nn::Rows>> {
    let fitting = Fitting {
        iterations: Some(sweeps),
        ..Fitting::default()
    };
    let heard = hear(samples, &Settings::default(), &fitting, &Monitor::default())?;
    Ok((0..VOICES).map(|voice| heard.features(voice)).collect())
}

fn peak(samples: &[f32]) -> f32 {
    samples
        .iter()
        .fold(1e-9, |peak, sample| sample.abs().max(peak))
}

fn hear(
    samples: &[f32],
    settings: &Settings,
    fitting: &Fitting,
    monitor: &Monitor,
) -> Result<Heard> {
    let mut narrow =
        constant_q::transform(samples, Width::NARROW, settings, &monitor.stage(0.0, 0.04))?;
    let wide = constant_q::transform(samples, Width::WIDE, settings, &monitor.stage(0.04, 0.08))?;
    let (sweeps, mut volumes) = (fitting.iterations.unwrap_or(SWEEPS), None);
    if sweeps > 0 {
        let (quanta, mut random) = (
            quantise(&narrow.magnitudes),
            Random::seed_from_u64(fitting.seed),
        );
        let levels = volumes.insert(Matrix::zeros((quanta.nrows(), VOICES)));
        for chain in 0..CHAINS {
            let monitor = monitor.stage(0.08, 1.0).part(chain, CHAINS);
            let mut sampler = Sampler::new(&quanta, random.random());
            levels.scaled_add(
                1.0 / (CHAINS as f32 * LOUD_FRAME),
                &mean_volumes(&mut sampler, sweeps, &monitor)?,
            );
            narrow.tuning_hz = settings.reference_hz * (sampler.detuning_cents() / 1200.0).exp2();
        }
    }
    Ok(Heard::new(narrow, wide.magnitudes, volumes))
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

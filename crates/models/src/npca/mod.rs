//! Non-negative periodic component analysis: takes what repeats out of a recording.
//!
//! It follows Hayashi, Kameoka, Matsubayashi and Sawada, "Non-negative periodic component analysis
//! for music source separation". Times are in frames.
//!
//! | Paper | Here | Paper | Here |
//! |---|---|---|---|
//! | Y | `observed` | α, β | `Sinusoids::coefficients` |
//! | H | `templates` | 2π / P | `periods` |
//! | U | `activations` | w₁ | `PERIODICITY` |
//! | f | `Sinusoids::curves` | w₂, p | `GROUP_SPARSITY`, 1 |
//!
//! `separator` takes each `section` through the steps: `periods` finds the loops, `cancel` subtracts
//! those that repeat exactly, and `model` runs the paper's updates, with `sinusoids` for its curves.

mod cancel;
mod model;
mod options;
mod periods;
mod section;
mod separator;
mod sinusoids;

use tasto_dsp::Monitor;

use crate::{
    Fitting, Result,
    sound::{self, RATE, Sound},
    stft::Stft,
};
pub use options::{Example, Options, PERIOD_SECONDS};
use separator::Separator;

/// Long enough for many turns of a loop, and short enough to follow a backing that changes.
const SECTION_SECONDS: f64 = 75.0;
/// Before the notes are sought, the backing of only this much is held at a time.
const STRETCH_SECONDS: f64 = 4.0 * SECTION_SECONDS;

/// What [`separate`] found.
#[derive(Debug, Clone, PartialEq)]
pub struct Separation {
    /// The backing, in the shape of the input. The rest is the input less this.
    pub repeating: Vec<Vec<f32>>,
    /// The lengths of its loops in seconds, strongest first. Empty if nothing repeats.
    pub periods: Vec<f64>,
}

/// Finds the part of a recording that repeats, such as a drum loop, a bass line or a metronome.
/// It works on all cores.
pub fn separate(
    channels: &[Vec<f32>],
    sample_rate: u32,
    options: &Options,
    fitting: &Fitting,
    monitor: &Monitor,
) -> Result<Separation> {
    let mut found = Vec::new();
    let repeating = repeating_part(channels, sample_rate, options, fitting, &mut found, monitor)?;
    let periods = strongest_first(found);
    Ok(Separation { repeating, periods })
}

/// `found` gathers each period, and how strong it was over all sections.
fn repeating_part(
    channels: &[Vec<f32>],
    sample_rate: u32,
    options: &Options,
    fitting: &Fitting,
    found: &mut Vec<(f64, f32)>,
    monitor: &Monitor,
) -> Result<Vec<Vec<f32>>> {
    let length = channels.iter().map(Vec::len).max().unwrap_or(0);
    sound::check(length, sample_rate)?;
    let stft = Stft::new(sample_rate);
    let separator = Separator::new(
        &stft,
        sample_rate,
        options,
        fitting,
        &monitor.stage(0.0, 0.05),
    )?;
    let mut repeating: Vec<_> = (channels.iter().map(|channel| vec![0.0; channel.len()])).collect();

    let frames = stft.frames(length);
    let sections = (length as f64 / f64::from(sample_rate) / SECTION_SECONDS).ceil() as usize;
    for section in 0..sections {
        let monitor = monitor.stage(0.05, 1.0).part(section, sections);
        let frames = section * frames / sections..(section + 1) * frames / sections;
        for period in separator.add_repeating(channels, frames, &mut repeating, &monitor)? {
            let seconds = period.frames * stft.hop as f64 / f64::from(sample_rate);
            match (found.iter_mut()).find(|(known, _)| (known / seconds - 1.0).abs() < 0.01) {
                Some((_, strength)) => *strength += period.strength,
                None => found.push((seconds, period.strength)),
            }
        }
    }
    monitor.reach(1, 1)?;
    Ok(repeating)
}

/// Leaves what does not repeat, and returns the lengths of the loops.
pub fn remove_backing(
    sound: &mut Sound,
    options: &Options,
    fitting: &Fitting,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let count = (sound.seconds() / STRETCH_SECONDS).ceil().max(1.0) as usize;
    let (length, mut found) = (sound.samples.len().div_ceil(count).max(1), Vec::new());
    for (index, stretch) in sound.samples.chunks_mut(length).enumerate() {
        let repeating = repeating_part(
            &[stretch.to_vec()],
            RATE,
            options,
            fitting,
            &mut found,
            &monitor.part(index, count),
        )?;
        for (sample, repeating) in stretch.iter_mut().zip(repeating.into_iter().flatten()) {
            *sample -= repeating;
        }
    }
    Ok(strongest_first(found))
}

fn strongest_first(mut periods: Vec<(f64, f32)>) -> Vec<f64> {
    periods.sort_by(|a, b| b.1.total_cmp(&a.1));
    periods.into_iter().map(|(seconds, _)| seconds).collect()
}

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
//! `stream` cuts the sound into sections.
//! `separator` takes each `section` through the steps: `periods` finds the loops, `cancel` subtracts
//! those that repeat exactly, and `model` runs the paper's updates, with `sinusoids` for its curves.

mod cancel;
mod model;
mod options;
mod periods;
mod section;
mod separator;
mod sinusoids;
mod stream;

use tasto_dsp::Monitor;

use crate::{
    Fitting, Result,
    sound::{RATE, Sound},
};
pub use options::{Example, Options, PERIOD_SECONDS};
pub use stream::Separator;
use stream::{Periods, SECTION_SECONDS};

/// Before the notes are sought, the sound is cut into stretches of at most this, and those into sections.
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
/// For a sound that is not in memory, there is [`Separator`].
pub fn separate(
    channels: &[Vec<f32>],
    sample_rate: u32,
    options: &Options,
    fitting: &Fitting,
    monitor: &Monitor,
) -> Result<Separation> {
    let length = channels.iter().map(Vec::len).max().unwrap_or(0);
    let mut separator = Separator::new(length, sample_rate, options, fitting, monitor)?;
    let mut repeating = vec![Vec::new(); channels.len()];
    while let Some(span) = separator.next_span() {
        let section =
            Vec::from_iter(channels.iter().map(|channel| {
                &channel[span.start.min(channel.len())..span.end.min(channel.len())]
            }));
        for (whole, part) in repeating.iter_mut().zip(separator.process(&section)?) {
            whole.extend(part);
        }
    }
    let periods = separator.finish();
    Ok(Separation { repeating, periods })
}

/// Leaves what does not repeat, and returns the lengths of the loops.
pub fn remove_backing(
    sound: &mut Sound,
    options: &Options,
    fitting: &Fitting,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let count = (sound.seconds() / STRETCH_SECONDS).ceil().max(1.0) as usize;
    let (length, mut periods) = (
        sound.samples.len().div_ceil(count).max(1),
        Periods::default(),
    );
    for (index, stretch) in sound.samples.chunks_mut(length).enumerate() {
        let monitor = monitor.part(index, count);
        let mut separator = Separator::new(stretch.len(), RATE, options, fitting, &monitor)?;
        separator.periods = periods;
        while let Some(span) = separator.next_span() {
            let section = &mut stretch[span];
            let repeating = separator.process(&[&*section])?;
            for (sample, repeating) in section.iter_mut().zip(&repeating[0]) {
                *sample -= repeating;
            }
        }
        periods = separator.periods;
    }
    Ok(periods.strongest_first())
}

//! What is known about a backing.

use std::{fmt, ops::RangeInclusive, sync::Arc};

use crate::sound::{RATE, SoundBuilder};
use crate::{Error, Result};

/// The lengths that a loop may have.
pub const PERIOD_SECONDS: RangeInclusive<f64> = 0.2..=16.0;

/// By default nothing is.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Options {
    /// Roughly how long the loop is.
    pub period_hint_seconds: Option<f64>,
    /// The backing alone.
    pub backing: Option<Example>,
    /// The instrument alone.
    pub solo: Option<Example>,
    /// Leaves out the periodicity, which gives the paper's baseline.
    pub plain_nmf: bool,
}

/// One source on its own, to learn its spectra from. Cloning is cheap.
#[derive(Clone, PartialEq)]
pub struct Example(pub(super) Arc<[f32]>);

impl Example {
    /// No more is kept.
    pub const LONGEST_SECONDS: usize = 120;

    /// Takes the first two minutes of mono sound.
    pub fn new(samples: &[f32], sample_rate: u32) -> Result<Self> {
        let mut builder = SoundBuilder::new(sample_rate)?;
        let longest = Self::LONGEST_SECONDS * sample_rate as usize;
        builder.push(&samples[..samples.len().min(longest)])?;
        let samples = builder.finish().samples;
        if samples.iter().all(|sample| sample.abs() < 1e-5) {
            return Err(Error::SilentExample);
        }
        Ok(Self(samples.into()))
    }
}

impl fmt::Debug for Example {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Example({:.1} s)", self.0.len() as f32 / RATE as f32)
    }
}

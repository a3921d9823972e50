use std::{fmt, str::FromStr, sync::Arc};

use tasto_theory::BeatHints;

use super::sound::{self, RATE, SoundBuilder};
use crate::{Error, Note, Result};

/// How a whole recording is analysed. `docs/engineering/models.md` says which to use when.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// The learned detector: a piano's notes and pedal.
    #[default]
    Detector,
    /// Notes and a tempo map, which beat-structured NMF may settle together.
    Beat,
    /// Notes and a chord track, for which a hierarchical non-negative dynamical system may give evidence.
    Hnds,
    /// Non-negative periodic component analysis: notes, once a repeating backing is taken out.
    Npca,
    /// Characteristic nonnegative harmonic factorization: the notes of any pitched instrument.
    Cnhf,
}

impl Model {
    /// Every model.
    pub const ALL: [Self; 5] = [
        Self::Detector,
        Self::Beat,
        Self::Hnds,
        Self::Npca,
        Self::Cnhf,
    ];
    /// The most sound that [`separate`](crate::separate), or a model that keeps the sound, takes.
    pub const LONGEST_SECONDS: f64 = sound::LONGEST_SECONDS;

    /// What the model is for, which is how users choose it.
    #[doc(hidden)]
    pub fn purpose(self) -> &'static str {
        match self {
            Self::Detector => "detector",
            Self::Beat => "tempo",
            Self::Hnds => "chords",
            Self::Npca => "backing",
            Self::Cnhf => "instruments",
        }
    }

    /// The name in its paper, and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Detector => "detector",
            Self::Beat => "beat",
            Self::Hnds => "hnds",
            Self::Npca => "npca",
            Self::Cnhf => "cnhf",
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL
            .into_iter()
            .find(|model| {
                [model.purpose(), model.name()]
                    .iter()
                    .any(|known| known.eq_ignore_ascii_case(name))
            })
            .ok_or_else(|| Error::UnknownModel(name.to_owned()))
    }
}

/// What ties the activations of [`Model::Hnds`] together.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dynamics {
    /// Nothing: plain Itakura–Saito NMF, a baseline.
    IsNmf,
    /// Each key follows the frame before: the non-negative dynamical system, a baseline.
    Nds,
    /// The keys follow chords, and each chord follows the frame before.
    #[default]
    Hnds,
}

impl Dynamics {
    /// Every kind.
    pub const ALL: [Self; 3] = [Self::IsNmf, Self::Nds, Self::Hnds];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::IsNmf => "is-nmf",
            Self::Nds => "nds",
            Self::Hnds => "hnds",
        }
    }
}

/// How one frame of [`Model::Hnds`] leads to the next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Transitions {
    /// Any state may lead to any other, as learned from the recording.
    Full,
    /// Each state goes on, at a learned rate of decay.
    Diagonal,
    /// Each state goes on as it was.
    #[default]
    Identity,
}

impl Transitions {
    /// Every kind.
    pub const ALL: [Self; 3] = [Self::Full, Self::Diagonal, Self::Identity];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Full => "full",
            Self::Diagonal => "diagonal",
            Self::Identity => "identity",
        }
    }
}

/// One source on its own, for [`Model::Npca`] to learn its spectra from. Cloning is cheap.
#[derive(Clone, PartialEq)]
pub struct Example(pub(super) Arc<[f32]>);

impl Example {
    const LONGEST_SECONDS: usize = 120;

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

/// What the user can tell a [`Model`]. Each ignores the options of the others, and a value outside
/// its range counts as the nearest one inside.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ModelOptions {
    /// `beat`: roughly how many beats there are in a minute, 30 to 300.
    pub tempo_hint_bpm: Option<f32>,
    /// `hnds`: the model, or one of its baselines.
    pub dynamics: Dynamics,
    /// `hnds`: the form of the transition matrix.
    pub transitions: Transitions,
    /// `hnds`: the sounding notes of any piece with similar chords. Its first ten minutes are used.
    pub guide: Vec<Note>,
    /// `npca`: roughly how long the loop is, 0.2 to 16 s.
    pub period_hint_seconds: Option<f64>,
    /// `npca`: the backing alone.
    pub backing: Option<Example>,
    /// `npca`: the instrument alone.
    pub solo: Option<Example>,
    /// `npca`: leave out the periodicity, which gives its baseline.
    pub plain_nmf: bool,
    /// `beat`, `hnds`, `npca`: start as the paper does, without the detector's notes or any other
    /// head start.
    pub cold_start: bool,
    /// How often the model's own updates run, in place of its default. Zero skips them, which
    /// is the default of `beat` and `hnds` unless another of their options needs them.
    pub iterations: Option<usize>,
    /// More models for the same analysis.
    #[doc(hidden)]
    pub also: Vec<Model>,
    /// `beat`: the time signature and bar lines that the user gives. `tempo_hint_bpm` goes first.
    #[doc(hidden)]
    pub beat_hints: BeatHints,
    /// For random starts, and the sampler of `cnhf`.
    pub seed: u64,
}

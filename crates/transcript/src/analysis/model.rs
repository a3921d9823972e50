//! The ways to analyse a recording, by their names.

use std::{fmt, str::FromStr};

use crate::{Error, Result};

/// How a whole recording is analysed. `docs/engineering/models.md` says which to use when.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Model {
    /// The learned detector: a piano's notes and pedal.
    #[default]
    Detector,
    /// Notes and a tempo map, in the best way that Tasto has.
    Tempo,
    /// Notes and a tempo map, which beat-structured NMF settles together.
    Beat,
    /// Notes and a chord track, in the best way that Tasto has.
    Chords,
    /// Notes and a chord track, for which a hierarchical non-negative dynamical system gives evidence.
    Hnds,
    /// Non-negative periodic component analysis: notes, once a repeating backing is taken out.
    Npca,
    /// Characteristic nonnegative harmonic factorization: the notes of any pitched instrument.
    Cnhf,
}

impl Model {
    /// Every model.
    pub const ALL: [Self; 7] = [
        Self::Detector,
        Self::Tempo,
        Self::Beat,
        Self::Chords,
        Self::Hnds,
        Self::Npca,
        Self::Cnhf,
    ];

    /// The word by which users choose it: what it is for, unless another model is best for that.
    pub fn purpose(self) -> &'static str {
        match self {
            Self::Detector => "detector",
            Self::Tempo => "tempo",
            Self::Chords => "chords",
            Self::Beat | Self::Hnds => self.name(),
            Self::Npca => "backing",
            Self::Cnhf => "instruments",
        }
    }

    /// Whether it is that model, or a paper's model for the same purpose.
    pub fn serves_as(self, other: Self) -> bool {
        self == other
            || matches!(
                (self, other),
                (Self::Beat, Self::Tempo) | (Self::Hnds, Self::Chords)
            )
    }

    /// The name in reports: that of the paper that has its purpose.
    pub fn name(self) -> &'static str {
        match self {
            Self::Detector => "detector",
            Self::Tempo | Self::Beat => "beat",
            Self::Chords | Self::Hnds => "hnds",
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
        let by = |word: fn(Self) -> &'static str| {
            let mut all = Self::ALL.into_iter();
            all.find(|&model| word(model).eq_ignore_ascii_case(name))
        };
        (by(Self::purpose).or_else(|| by(Self::name)))
            .ok_or_else(|| Error::UnknownModel(name.to_owned()))
    }
}

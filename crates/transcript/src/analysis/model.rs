//! The ways to analyse a recording, by their names.

use std::{fmt, str::FromStr};

use crate::{Error, Result};

/// How a whole recording is analysed. `docs/engineering/models.md` says which to use when.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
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

    /// What the model is for, which is how users choose it.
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

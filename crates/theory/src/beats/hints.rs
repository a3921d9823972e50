//! What a user can say about the beats.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use tasto_music::{Metre, metre};

/// The tracker keeps to these, and finds the rest.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct BeatHints {
    /// Roughly how many beats there are in a minute.
    pub bpm: Option<f32>,
    /// The time signature of most bars.
    pub metre: Option<Metre>,
    /// The seconds of some bar lines, in order.
    pub bar_lines: Vec<f64>,
}

impl BeatHints {
    /// What users may choose for `bpm`.
    pub const BPM: RangeInclusive<f32> = 30.0..=300.0;

    /// Whether hints that were stored can be used.
    pub fn is_valid(&self) -> bool {
        self.bpm.is_none_or(|bpm| (1.0..1000.0).contains(&bpm))
            && self.metre.is_none_or(metre::is_valid)
            && self.bar_lines.is_sorted()
            && self
                .bar_lines
                .iter()
                .all(|seconds| (0.0..1e9).contains(seconds))
    }
}

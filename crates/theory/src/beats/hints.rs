//! What a user can say about the beats.

use std::ops::{Range, RangeInclusive};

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
    /// The seconds of bar lines that were false. The given ones on either side of each make one bar.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub removed_lines: Vec<f64>,
}

impl BeatHints {
    /// What users may choose for `bpm`.
    pub const BPM: RangeInclusive<f32> = 30.0..=300.0;

    /// The pairs of lines between which one was removed, and the other lines.
    pub(super) fn mended_bars(&self) -> (Vec<Range<f64>>, Vec<f64>) {
        let bars = self.bar_lines.windows(2).map(|pair| pair[0]..pair[1]);
        let is_mended = |bar: &Range<f64>| self.removed_lines.iter().any(|it| bar.contains(it));
        let (bars, mut others) = (
            Vec::from_iter(bars.filter(is_mended)),
            self.bar_lines.clone(),
        );
        others.retain(|&line| bars.iter().all(|bar| bar.start != line && bar.end != line));
        (bars, others)
    }

    /// Whether hints that were stored can be used.
    pub fn is_valid(&self) -> bool {
        self.bpm.is_none_or(|bpm| (1.0..1000.0).contains(&bpm))
            && self.metre.is_none_or(metre::is_valid)
            && self.bar_lines.is_sorted()
            && (self.bar_lines.iter().chain(&self.removed_lines))
                .all(|seconds| (0.0..1e9).contains(seconds))
    }
}

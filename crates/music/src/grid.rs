//! Bars on a tempo curve: a host's, a steady tempo's, or those that were found in the playing.

use serde::{Deserialize, Serialize};

use crate::metre::{self, Metre};
use crate::tempo_curve::{Anchor, TempoCurve};

/// Places this close are the same place, since hosts round what they report.
const TOLERANCE_QUARTERS: f64 = 0.002;

/// Where the bars fall in time. Bar 1 begins at quarter 0.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grid {
    /// Between seconds and quarter notes.
    #[serde(rename = "anchors")]
    pub curve: TempoCurve,
    /// Any one bar line, in quarter notes.
    #[serde(rename = "bar_line_beats")]
    bar_line: f64,
    metre: Metre,
    /// Later bar lines, in order, each with the metre from there on. A host's grid has none.
    #[serde(skip)]
    changes: Vec<(f64, Metre)>,
}

impl Grid {
    /// Bars of this metre, with a bar line at `bar_line` quarter notes.
    pub fn new(curve: TempoCurve, bar_line: f64, metre: Metre) -> Self {
        Self {
            curve,
            bar_line,
            metre,
            changes: Vec::new(),
        }
    }

    /// With these changes of metre, each on a bar line.
    pub(crate) fn with_changes(self, changes: Vec<(f64, Metre)>) -> Self {
        Self { changes, ..self }
    }

    /// One tempo, with bar 1 at 0 s.
    pub fn steady(tempo: f64, metre: Metre) -> Self {
        Self::new(
            TempoCurve::through(Anchor::new(0.0, 0.0, tempo)),
            0.0,
            metre,
        )
    }

    /// Takes in a position that a host reports, if the grid would have put it elsewhere.
    pub fn follow(&mut self, anchor: Anchor) {
        if (self.curve.quarters_at(anchor.seconds) - anchor.quarters).abs() > TOLERANCE_QUARTERS {
            self.curve.insert(anchor);
        }
    }

    /// Whether a grid that was stored can be used.
    pub fn is_valid(&self) -> bool {
        self.curve.is_valid() && self.bar_line.abs() < 1e9 && metre::is_valid(self.metre)
    }

    /// The time signature at this place.
    pub fn metre_at(&self, quarters: f64) -> Metre {
        self.section(quarters).1
    }

    /// The length of the bar at this place, in quarter notes.
    pub fn bar_quarters(&self, quarters: f64) -> f64 {
        metre::bar_quarters(self.metre_at(quarters))
    }

    /// The bar line at or before this place. A hair early counts as on it.
    pub fn bar_start(&self, quarters: f64) -> f64 {
        let ((line, _), length) = (self.section(quarters), self.bar_quarters(quarters));
        line + ((quarters + TOLERANCE_QUARTERS - line) / length).floor() * length
    }

    /// The bar lines from the one at or before this place on, without end.
    pub fn bar_lines(&self, quarters: f64) -> impl Iterator<Item = f64> {
        let next = |&line: &f64| Some(line + self.bar_quarters(line));
        std::iter::successors(Some(self.bar_start(quarters)), next)
    }

    /// The time of the bar line at or before this time.
    pub fn bar_start_seconds(&self, seconds: f64) -> f64 {
        self.curve
            .seconds_at(self.bar_start(self.curve.quarters_at(seconds)))
    }

    /// Counted from 1. A host's are counted as if its metre had never changed.
    pub fn bar_number(&self, quarters: f64) -> i64 {
        let line = self.bar_start(quarters);
        let changes = self.changes.iter().take_while(|change| change.0 < line);
        let (mut from, mut metre, mut bars) = (0.0, self.metre, 0.0);
        for &(until, next) in changes.chain([&(line, metre)]) {
            bars += (until - from) / metre::bar_quarters(metre);
            (from, metre) = (until, next);
        }
        bars.round() as i64 + 1
    }

    /// The nearest time that is a whole number of steps into its bar.
    pub fn snap(&self, seconds: f64, step_quarters: f64) -> f64 {
        let quarters = self.curve.quarters_at(seconds);
        let bar = self.bar_start(quarters);
        let into_bar = ((quarters - bar) / step_quarters).round() * step_quarters;
        self.curve
            .seconds_at(bar + into_bar.min(self.bar_quarters(bar)))
    }

    /// A bar line, and the metre that holds from there to this place.
    fn section(&self, quarters: f64) -> (f64, Metre) {
        let begun =
            (self.changes).partition_point(|change| change.0 <= quarters + TOLERANCE_QUARTERS);
        let last = self.changes[..begun].last();
        last.copied().unwrap_or((self.bar_line, self.metre))
    }
}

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
}

impl Grid {
    /// Bars of this metre, with a bar line at `bar_line` quarter notes.
    pub fn new(curve: TempoCurve, bar_line: f64, metre: Metre) -> Self {
        Self {
            curve,
            bar_line,
            metre,
        }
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

    /// The time signature.
    pub fn metre(&self) -> Metre {
        self.metre
    }

    /// The length of a bar in quarter notes.
    pub fn bar_quarters(&self) -> f64 {
        metre::bar_quarters(self.metre)
    }

    /// The bar line at or before this place. A hair early counts as on it.
    pub fn bar_start(&self, quarters: f64) -> f64 {
        let bars = (quarters + TOLERANCE_QUARTERS - self.bar_line) / self.bar_quarters();
        self.bar_line + bars.floor() * self.bar_quarters()
    }

    /// The time of the bar line at or before this time.
    pub fn bar_start_seconds(&self, seconds: f64) -> f64 {
        self.curve
            .seconds_at(self.bar_start(self.curve.quarters_at(seconds)))
    }

    /// Counted from 1, as if the metre had never changed.
    pub fn bar_number(&self, quarters: f64) -> i64 {
        (self.bar_start(quarters) / self.bar_quarters()).round() as i64 + 1
    }

    /// The nearest time that is a whole number of steps into its bar.
    pub fn snap(&self, seconds: f64, step_quarters: f64) -> f64 {
        let quarters = self.curve.quarters_at(seconds);
        let bar = self.bar_start(quarters);
        let into_bar = ((quarters - bar) / step_quarters).round() * step_quarters;
        self.curve
            .seconds_at(bar + into_bar.min(self.bar_quarters()))
    }
}

//! Bars on a tempo curve: a host's, a steady tempo's, or those that were found in the playing.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::metre::{self, Metre};
use crate::tempo_curve::{Anchor, TempoCurve};

/// Places this close are the same place, since hosts round what they report.
const TOLERANCE_QUARTERS: f64 = 0.002;

/// The bar lines that a host has reported, in any order, each with its bar's time signature.
#[derive(Debug, Clone, Default)]
pub struct HostBars(BTreeMap<i64, (f64, Metre)>);

impl HostBars {
    /// `line` is in quarter notes. It replaces an earlier report of that place.
    pub fn add(&mut self, line: f64, metre: Metre) {
        // No bar is shorter than a 32nd note.
        self.0.insert((8.0 * line).round() as i64, (line, metre));
    }
}

/// Where the bars fall in time. Bar 1 begins at quarter 0.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    /// Between seconds and quarter notes.
    #[serde(rename = "anchors")]
    pub curve: TempoCurve,
    /// Any one bar line, in quarter notes.
    #[serde(rename = "bar_line_beats")]
    bar_line: f64,
    metre: Metre,
    /// Later bar lines, in order, each with the metre from there on.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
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

    pub(crate) fn changes(&self) -> &[(f64, Metre)] {
        &self.changes
    }

    /// With a host's bars in place of its own, if there are any.
    pub fn with_bars(self, bars: &HostBars) -> Self {
        let Some(&(line, metre)) = bars.0.values().next() else {
            return self;
        };
        let mut grid = Self::new(self.curve, line, metre);
        for &(line, metre) in bars.0.values() {
            if grid.metre_at(line) == metre {
                continue;
            }
            // A change in the middle of a bar, or after bars that were skipped, cuts a bar short.
            let start = grid.bar_start(line);
            let short = metre_of_length(line - start);
            grid.changes
                .pop_if(|last| last.0 >= start - TOLERANCE_QUARTERS);
            grid.changes.extend(short.map(|short| (start, short)));
            grid.changes
                .push((start + short.map_or(0.0, metre::bar_quarters), metre));
        }
        grid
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
        let is_valid = |&(line, metre): &(f64, Metre)| line.abs() < 1e9 && metre::is_valid(metre);
        self.curve.is_valid()
            && is_valid(&(self.bar_line, self.metre))
            && self.changes.iter().all(is_valid)
            && self.changes.is_sorted_by(|a, b| a.0 < b.0)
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

    /// Counted from 1. Before the first bar that a host reported, its metre is taken to hold.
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

/// A metre whose bars last this many quarter notes, to the nearest sixteenth note.
fn metre_of_length(quarters: f64) -> Option<Metre> {
    let sixteenths = (4.0 * quarters).round() as u8;
    let halvings = sixteenths.trailing_zeros().min(2);
    (sixteenths > 0).then_some((sixteenths >> halvings, 16 >> halvings))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_that_is_off_the_bar_lines_cuts_a_bar_short() {
        let mut bars = HostBars::default();
        bars.add(9.5, (3, 4));
        bars.add(4.0, (4, 4));
        let grid = Grid::steady(120.0, (2, 4)).with_bars(&bars);
        let lines = grid.bar_lines(4.0).map(|line| (line, grid.metre_at(line)));
        let expected = [(4.0, (4, 4)), (8.0, (3, 8)), (9.5, (3, 4)), (12.5, (3, 4))];
        assert_eq!(Vec::from_iter(lines.take(4)), expected);
        assert!(grid.is_valid() && grid.bar_number(9.5) == 4);
    }
}

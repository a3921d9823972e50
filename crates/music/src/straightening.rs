//! Putting free playing at one tempo.

use crate::grid::Grid;
use crate::tempo_curve::TempoCurve;

/// A note that is this little ahead of a bar line belongs to the bar that follows.
const EARLY_QUARTERS: f64 = 0.125;

/// Between the time of the playing and a steady time, in which each beat keeps its place in its
/// bar. The steady time is 0 at a bar line.
#[derive(Debug, Clone, PartialEq)]
pub struct Straightening {
    played: TempoCurve,
    /// That bar line, in the playing's quarter notes.
    pub first_line: f64,
    /// Quarter notes a minute.
    pub tempo: f64,
}

impl Straightening {
    /// Of playing in these bars, from the one in which a note at `first_onset` lies.
    pub fn new(bars: &Grid, first_onset: f64, tempo: f64) -> Self {
        Self {
            played: bars.curve.clone(),
            first_line: bars.bar_start(bars.curve.quarters_at(first_onset) + EARLY_QUARTERS),
            tempo,
        }
    }

    /// When this time of the playing comes. It may be before 0 s.
    pub fn steady_seconds(&self, played: f64) -> f64 {
        (self.played.quarters_at(played) - self.first_line) * 60.0 / self.tempo
    }

    /// The inverse of that.
    pub fn played_seconds(&self, steady: f64) -> f64 {
        (self.played).seconds_at(self.first_line + steady * self.tempo / 60.0)
    }
}

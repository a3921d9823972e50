//! How the user counts the beats that were found: half or double, the metre and the downbeat.

use serde::{Deserialize, Serialize};

use crate::metre::{self, Metre};
use crate::tempo_map::TempoMap;

const MOST_DOUBLINGS: u8 = 2;

/// It is kept apart from the beats, so that each choice can be taken back, in any order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Counting {
    /// 1 counts twice as fast, and -1 half as fast.
    pub doublings: i8,
    /// In place of the one that was found.
    pub metre: Option<Metre>,
    /// The time of any one downbeat, in place of the first that was found.
    pub downbeat: Option<f64>,
}

impl Counting {
    /// Whether each choice is within its range.
    pub fn is_valid(&self) -> bool {
        self.doublings.unsigned_abs() <= MOST_DOUBLINGS
            && self.metre.is_none_or(metre::is_valid)
            && self.downbeat.is_none_or(|seconds| seconds.abs() < 1e9)
    }

    /// The beats as they are counted. Whatever else is chosen, the downbeat stays a bar line.
    pub fn apply(&self, found: &TempoMap) -> TempoMap {
        if *self == Self::default() {
            return found.clone();
        }
        let first_downbeat = found.seconds_at(found.first_downbeat() as f64);
        let downbeat = self.downbeat.unwrap_or(first_downbeat);
        let mut map = (0..self.doublings).fold(found.clone(), |map, _| map.doubled());
        // Before halving, since the downbeat may be on a beat that only the new metre has.
        if let Some(metre) = self.metre {
            map = map.with_metre(metre);
        }
        (self.doublings..0)
            .fold(map, |map, _| map.halved_through(downbeat))
            .with_downbeat_at(downbeat)
    }

    /// With the bar lines this many beats later than in `counted`, which is what this gave.
    pub fn with_bar_lines_moved(self, counted: &TempoMap, beats: i8) -> Self {
        let beat = counted.first_downbeat() as f64 + f64::from(beats);
        let in_first_bar = beat.rem_euclid(counted.beats_per_bar() as f64);
        Self {
            downbeat: Some(counted.seconds_at(in_first_bar)),
            ..self
        }
    }
}

//! How the user counts the beats that were found. Like the edits, it is kept apart from them.

use serde::{Deserialize, Serialize};
use tasto_dsp::TempoMap;

const MOST_DOUBLINGS: u8 = 2;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Counting {
    /// 1 counts twice as fast, and -1 half as fast.
    pub doublings: i8,
    pub metre: Option<(u8, u8)>,
    /// The seconds of any one downbeat.
    pub downbeat: Option<f64>,
}

impl Counting {
    pub fn is_sound(&self) -> bool {
        self.doublings.unsigned_abs() <= MOST_DOUBLINGS
            && self
                .metre
                .is_none_or(|(count, unit)| count > 0 && unit.is_power_of_two())
            && self.downbeat.is_none_or(|seconds| seconds.abs() < 1e9)
    }

    pub(super) fn apply(&self, found: &TempoMap) -> TempoMap {
        let anchored = |map: TempoMap| match self.downbeat {
            Some(seconds) => map.with_downbeat_at(seconds),
            None => map,
        };
        let mut map = found.clone();
        for _ in 0..self.doublings.unsigned_abs() {
            map = if self.doublings > 0 {
                map.doubled()
            } else {
                anchored(map).halved()
            };
        }
        anchored(match self.metre {
            Some(metre) => map.with_metre(metre),
            None => map,
        })
    }
}

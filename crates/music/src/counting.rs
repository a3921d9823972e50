//! How the user counts the beats that were found: half or double, the metre and the downbeat.

use serde::{Deserialize, Serialize};

use crate::median::{intervals, median};
use crate::metre::{self, Metre};
use crate::tempo_map::TempoMap;

const MOST_DOUBLINGS: u8 = 2;
/// A new metre is a new piece if it lasts so many beats, at a tempo that differs by this share.
const FEWEST_PIECE_BEATS: usize = 12;
const OTHER_TEMPO: f64 = 0.08;
const SAME_SECONDS: f64 = 0.05;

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
        let in_pieces = self.metre.is_none().then(|| self.apply_to_each(found));
        (in_pieces.flatten()).unwrap_or_else(|| self.apply_to_all(found))
    }

    /// Each piece keeps its metre, and the downbeat is that of one. `None` if there is only one.
    fn apply_to_each(&self, found: &TempoMap) -> Option<TempoMap> {
        let starts = Some(piece_starts(found)).filter(|starts| starts.len() > 1)?;
        let time = |piece: usize| starts.get(piece).map_or(f64::MAX, |&it| found.beats()[it]);
        let owner = (self.downbeat).map(|at| {
            (1..starts.len())
                .filter(|&it| time(it) < at + SAME_SECONDS)
                .count()
        });
        let (mut beats, mut sections) = (Vec::new(), Vec::<(usize, Metre)>::new());
        for (piece, &start) in starts.iter().enumerate() {
            let end = starts.get(piece + 1).map_or(usize::MAX, |next| next + 1);
            let downbeat = self.downbeat.filter(|_| owner == Some(piece));
            let own = Self { downbeat, ..*self }.apply_to_all(&found.part(start..end)?);
            let line = beats.len() + own.first_downbeat();
            if let Some(&(last, metre)) = sections.last() {
                let odd = (line - last) % usize::from(metre::beats_per_bar(metre));
                sections.extend(metre::with_beats(metre, odd as u8).map(|it| (line - odd, it)));
            }
            sections.push((line, own.metre()));
            beats.extend(
                own.beats()
                    .iter()
                    .filter(|&&it| it < time(piece + 1) - SAME_SECONDS),
            );
        }
        TempoMap::of_sections(beats, sections)
    }

    fn apply_to_all(&self, found: &TempoMap) -> TempoMap {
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

/// As indices into the beats, from 0. They are read from the map, since one from a MIDI file or an
/// earlier release does not say where its pieces begin.
fn piece_starts(map: &TempoMap) -> Vec<usize> {
    let lasting = map
        .section_beats()
        .filter(|it| it.0.len() >= FEWEST_PIECE_BEATS);
    let lasting = Vec::from_iter(
        lasting.map(|(beats, metre)| (beats.start, metre, median(intervals(&map.beats()[beats])))),
    );
    let new = lasting
        .windows(2)
        .filter(|pair| pair[0].1 != pair[1].1 && (pair[0].2 / pair[1].2).ln().abs() > OTHER_TEMPO);
    [0].into_iter().chain(new.map(|pair| pair[1].0)).collect()
}

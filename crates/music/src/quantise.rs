//! Moving notes towards a grid.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::chord::Chord;
use crate::grid::Grid;
use crate::metre::{self, Metre};
use crate::note::Note;
use crate::warp::Warp;

/// A time that is this near to a line is on it.
const HAIR_SECONDS: f64 = 0.005;

/// The step between the lines that notes are moved to. Zero parts move nothing.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Division {
    /// Parts of the metre's beat: 3 for eighths in 6/8.
    OfBeat(u8),
    /// Parts of a whole note: 16 for sixteenths, 12 for eighth triplets.
    #[serde(untagged)]
    OfWholeNote(u8),
}

impl Division {
    /// Leaves the notes where they are.
    pub const OFF: Self = Self::OfWholeNote(0);
    /// The usual note values, longest first.
    pub const NOTE_VALUES: [Self; 6] = [
        Self::OfWholeNote(4),
        Self::OfWholeNote(8),
        Self::OfWholeNote(12),
        Self::OfWholeNote(16),
        Self::OfWholeNote(24),
        Self::OfWholeNote(32),
    ];

    /// Reads one of [`Division::NOTE_VALUES`], as `1/16` or `1/8T`, or 1 to 16 parts of a beat.
    pub fn parse(text: &str) -> Option<Self> {
        let unspaced = |text: &str| text.replace(' ', "").to_uppercase();
        let is_meant = |value: &Self| unspaced(&value.to_string()) == unspaced(text);
        let parts = text.parse().ok().filter(|parts| (1..=16).contains(parts));
        parts
            .map(Self::OfBeat)
            .or_else(|| Self::NOTE_VALUES.into_iter().find(is_meant))
    }

    /// Whether its steps come in pairs, as triplets do not.
    pub fn can_swing(self) -> bool {
        match self {
            Self::OfWholeNote(parts) => parts.is_power_of_two(),
            Self::OfBeat(parts) => parts > 0 && parts.is_multiple_of(2),
        }
    }

    /// Its length. `None` if it is off.
    pub fn step_quarters(self, metre: Metre) -> Option<f64> {
        let (quarters, parts) = match self {
            Self::OfWholeNote(parts) => (4.0, parts),
            Self::OfBeat(parts) => (metre::beat_quarters(metre), parts),
        };
        (parts > 0).then(|| quarters / f64::from(parts))
    }
}

impl fmt::Display for Division {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::OfWholeNote(0) | Self::OfBeat(0) => f.write_str("Off"),
            Self::OfWholeNote(parts) if parts.is_multiple_of(3) => {
                write!(f, "1/{} T", parts / 3 * 2)
            }
            Self::OfWholeNote(parts) => write!(f, "1/{parts}"),
            Self::OfBeat(parts) => write!(f, "{parts} to a beat"),
        }
    }
}

/// To what, and how far, notes are moved.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Quantise {
    /// The step.
    pub division: Division,
    /// How much of the way to the nearest line each note moves, 0 to 1.
    pub strength: f32,
    /// Whether the ends of notes move to the lines too. Otherwise each keeps its length.
    #[serde(default)]
    pub ends: bool,
    /// The percentage of each pair of steps that the first takes. 67 is a triplet feel.
    #[serde(default = "straight")]
    pub swing: u8,
}

fn straight() -> u8 {
    *Quantise::SWING.start()
}

impl Quantise {
    /// What users may choose for `swing`.
    pub const SWING: RangeInclusive<u8> = 50..=75;

    /// Of onsets alone, with no swing.
    pub fn new(division: Division, strength: f32) -> Self {
        Self {
            division,
            strength,
            ends: false,
            swing: straight(),
        }
    }

    /// Whether one that was stored can be used.
    pub fn is_valid(&self) -> bool {
        (0.0..=1.0).contains(&self.strength) && Self::SWING.contains(&self.swing)
    }

    /// Where a time moves to, which is not before 0 s.
    pub fn time(&self, seconds: f64, grid: &Grid) -> f64 {
        self.towards(seconds, self.nearest_line(seconds, grid))
    }

    /// Moves one note. One whose end would meet its start gets a step.
    pub fn note(&self, note: Note, grid: &Grid) -> Note {
        let start = self.nearest_line(note.onset, grid);
        let mut moved = note.later_by(self.towards(note.onset, start) - note.onset);
        if self.ends && self.division != Division::OFF {
            let next = self.line_after(start.max(0.0), grid);
            moved.offset =
                self.towards(note.offset, self.nearest_line(note.offset, grid).max(next));
        }
        moved
    }

    /// The time of the next line. With no lines, it is this time.
    pub fn line_after(&self, seconds: f64, grid: &Grid) -> f64 {
        self.lines_around(seconds + HAIR_SECONDS, grid)
            .map_or(seconds, |lines| lines[1])
    }

    /// Likewise the one before.
    pub fn line_before(&self, seconds: f64, grid: &Grid) -> f64 {
        self.lines_around(seconds - HAIR_SECONDS, grid)
            .map_or(seconds, |lines| lines[0])
    }

    fn towards(&self, seconds: f64, line: f64) -> f64 {
        (seconds + (line - seconds) * f64::from(self.strength.clamp(0.0, 1.0))).max(0.0)
    }

    fn nearest_line(&self, seconds: f64, grid: &Grid) -> f64 {
        let place = |seconds| grid.curve.quarters_at(seconds);
        match self.lines_around(seconds, grid) {
            Some([early, late]) if 2.0 * place(seconds) < place(early) + place(late) => early,
            Some([_, late]) => late,
            None => seconds,
        }
    }

    /// The line at or before this time, and the next. Each bar begins afresh.
    fn lines_around(&self, seconds: f64, grid: &Grid) -> Option<[f64; 2]> {
        let place = grid.curve.quarters_at(seconds);
        let bar = grid.bar_start(place);
        let pair = 2.0 * self.division.step_quarters(grid.metre_at(bar))?;
        let swing = match self.swing {
            _ if !self.division.can_swing() => 0.5,
            66 | 67 => 2.0 / 3.0,
            percent => f64::from(percent) / 100.0,
        };
        let first = bar + ((place - bar).max(0.0) / pair).floor() * pair;
        let [second, third] = [first + swing * pair, first + pair];
        let lines = match place < second {
            true => [first, second],
            false => [second, third],
        };
        let bar_end = bar + grid.bar_quarters(bar);
        Some(lines.map(|line| grid.curve.seconds_at(line.min(bar_end))))
    }

    /// What the pedal goes by when notes with these onsets move. It is not put on the grid itself,
    /// since a pianist changes it just after the beat.
    pub fn warp(&self, onsets: impl Iterator<Item = f64>, grid: &Grid) -> Warp {
        Warp::through(onsets.map(|onset| (onset, self.time(onset, grid))))
    }

    /// Moves both ends of each chord, and leaves out those that come to nothing.
    pub fn chords(&self, chords: &[Chord], grid: &Grid) -> Vec<Chord> {
        let mut chords = chords.to_vec();
        chords.retain_mut(|chord| {
            (chord.start, chord.end) = (self.time(chord.start, grid), self.time(chord.end, grid));
            chord.start < chord.end
        });
        chords
    }
}

impl Default for Quantise {
    fn default() -> Self {
        Self::new(Division::OFF, 1.0)
    }
}

//! Moving notes towards a grid.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::chord::Chord;
use crate::grid::Grid;
use crate::metre::{self, Metre};
use crate::note::Note;
use crate::warp::Warp;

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
}

impl Quantise {
    /// From its parts.
    pub fn new(division: Division, strength: f32) -> Self {
        Self { division, strength }
    }

    /// Where a time moves to, which is not before 0 s.
    pub fn time(&self, seconds: f64, grid: &Grid) -> f64 {
        let metre = grid.metre_at(grid.curve.quarters_at(seconds));
        let Some(step) = self.division.step_quarters(metre) else {
            return seconds;
        };
        let distance = grid.snap(seconds, step) - seconds;
        (seconds + distance * f64::from(self.strength.clamp(0.0, 1.0))).max(0.0)
    }

    /// Moves one note. It keeps its length.
    pub fn note(&self, note: Note, grid: &Grid) -> Note {
        note.later_by(self.time(note.onset, grid) - note.onset)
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

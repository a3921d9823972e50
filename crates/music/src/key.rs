//! Keys, and the names that notes have in them.

use std::fmt;

use serde::{Deserialize, Serialize};

const LETTERS: [char; 7] = ['F', 'C', 'G', 'D', 'A', 'E', 'B'];

/// The name of a note, as its place on the line of fifths: C is 0, G is 1, Bb is -2 and F# is 6.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spelling(pub i8);

impl Spelling {
    /// The name of this pitch among the twelve from `flattest` on.
    pub fn within(pitch: u8, flattest: i8) -> Self {
        let fifths = (pitch % 12 * 7) as i8;
        Self(flattest + (fifths - flattest).rem_euclid(12))
    }

    /// `A` to `G`.
    pub fn letter(self) -> char {
        LETTERS[(self.0 + 1).rem_euclid(7) as usize]
    }

    /// How many sharps it has. Flats count below zero.
    pub fn sharps(self) -> i8 {
        (self.0 + 1).div_euclid(7)
    }

    /// Semitones above C.
    pub fn pitch_class(self) -> u8 {
        (i16::from(self.0) * 7).rem_euclid(12) as u8
    }

    /// The octave that a pitch is written in under this name. B#3 is middle C.
    pub fn octave(self, pitch: u8) -> i8 {
        (i16::from(pitch) - i16::from(self.sharps())).div_euclid(12) as i8 - 1
    }

    /// The same sound, with at most this many sharps or flats.
    pub fn with_at_most(self, accidentals: i8) -> Self {
        match self.sharps().abs() > accidentals {
            true => Self(self.0 - 12 * self.sharps().signum()).with_at_most(accidentals.max(1)),
            false => self,
        }
    }
}

impl fmt::Display for Spelling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.sharps() < 0 { "b" } else { "#" };
        let signs = sign.repeat(self.sharps().unsigned_abs().into());
        write!(f, "{}{signs}", self.letter())
    }
}

/// It displays as `Bb major`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Key {
    /// The sharps in its signature, from -7 to 7. Flats count below zero.
    pub fifths: i8,
    /// Otherwise it is major.
    pub is_minor: bool,
}

impl Key {
    /// `None` if no signature has so many sharps or flats.
    pub fn new(fifths: i8, is_minor: bool) -> Option<Self> {
        (-7..=7)
            .contains(&fifths)
            .then_some(Self { fifths, is_minor })
    }

    /// The key whose signature is that of the major key on this pitch. Of two ways to write it,
    /// this is the commoner: G flat major, and E flat minor.
    pub fn with_major_tonic(pitch: u8, is_minor: bool) -> Self {
        let fifths = Spelling::within(pitch, -6).0;
        Self { fifths, is_minor }
    }

    /// Reads `Bb`, `F#m`, `CM`, `c minor` or `E-flat major`. Letter case matters only in a lone
    /// `M`, which is major, and `m`, which is minor.
    pub fn parse(text: &str) -> Option<Self> {
        // A flat sign on its own would be read as the letter B.
        let text = Some(text.trim()).filter(|text| !text.starts_with('♭'))?;
        let text = match text.split_at_checked(text.len().checked_sub(1)?) {
            Some((tonic, "M")) => format!("{tonic}major"),
            Some((tonic, "-")) => format!("{tonic}minor"),
            _ => text.to_owned(),
        };
        let text = text.to_lowercase().replace([' ', '-'], "");
        let text = text.replace('♯', "#").replace("sharp", "#");
        let text = text.replace('♭', "b").replace("flat", "b");
        Self::all().find(|key| {
            let modes = if key.is_minor {
                ["m", "min", "minor"]
            } else {
                ["", "maj", "major"]
            };
            let mode = text.strip_prefix(&key.tonic().to_string().to_lowercase());
            mode.is_some_and(|mode| modes.contains(&mode))
        })
    }

    /// Flattest first, and each major key before its relative minor.
    pub fn all() -> impl Iterator<Item = Self> {
        (-7..=7).flat_map(|fifths| [false, true].map(|is_minor| Self { fifths, is_minor }))
    }

    /// The major key whose scale has most of these pitches, and of those the simplest.
    pub fn of_pitches(pitches: impl Iterator<Item = u8> + Clone) -> Self {
        let keys = Self::all().filter(|key| !key.is_minor && (-6..6).contains(&key.fifths));
        keys.min_by_key(|key| (key.accidentals(pitches.clone()), key.fifths.abs()))
            .unwrap_or_default()
    }

    /// How many of these pitches its signature does not give.
    pub fn accidentals(self, pitches: impl Iterator<Item = u8>) -> usize {
        let is_foreign = |&pitch: &u8| Spelling::within(pitch, self.fifths - 1).0 > self.fifths + 5;
        pitches.filter(is_foreign).count()
    }

    /// Its home note.
    pub fn tonic(self) -> Spelling {
        Spelling(self.fifths + 3 * i8::from(self.is_minor))
    }

    /// The same key, this many semitones higher.
    pub fn transposed(self, semitones: i8) -> Self {
        match semitones.rem_euclid(12) as u8 {
            0 => self,
            up => Self::with_major_tonic(Spelling(self.fifths).pitch_class() + up, self.is_minor),
        }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mode = if self.is_minor { "minor" } else { "major" };
        write!(f, "{} {mode}", self.tonic())
    }
}

/// From here to the next one, this key holds. The first also holds before its time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct KeyChange {
    /// When.
    pub seconds: f64,
    /// To what.
    pub key: Key,
}

impl KeyChange {
    /// From its parts.
    pub fn new(seconds: f64, key: Key) -> Self {
        Self { seconds, key }
    }

    /// The key at this time. `None` if there are no changes.
    pub fn key_at(changes: &[Self], seconds: f64) -> Option<Key> {
        let begun = changes.partition_point(|change| change.seconds <= seconds);
        Some(changes.get(begun.saturating_sub(1))?.key)
    }

    /// The key that holds longest before this time.
    pub fn main_key(changes: &[Self], until: f64) -> Option<Key> {
        let ends = changes
            .iter()
            .skip(1)
            .map(|next| next.seconds)
            .chain([until]);
        let spans = Vec::from_iter(changes.iter().zip(ends));
        let seconds = |key: &Key| -> f64 {
            let own = spans.iter().filter(|(change, _)| change.key == *key);
            own.map(|(change, end)| end - change.seconds).sum()
        };
        let keys = changes.iter().map(|change| change.key);
        keys.max_by(|a, b| seconds(a).total_cmp(&seconds(b)))
    }
}

//! Chords and their names.

use std::fmt;

use crate::key::{Key, KeyChange, Spelling};

/// The suffix and the semitones above the root of each kind of chord. An analysis is stored with
/// indices into this list, so it may only grow at the end.
pub const CHORD_QUALITIES: [(&str, &[u8]); 17] = [
    ("", &[0, 4, 7]),
    ("m", &[0, 3, 7]),
    ("7", &[0, 4, 7, 10]),
    ("maj7", &[0, 4, 7, 11]),
    ("m7", &[0, 3, 7, 10]),
    ("dim", &[0, 3, 6]),
    ("m7b5", &[0, 3, 6, 10]),
    ("dim7", &[0, 3, 6, 9]),
    ("aug", &[0, 4, 8]),
    ("sus4", &[0, 5, 7]),
    ("sus2", &[0, 2, 7]),
    ("7sus4", &[0, 5, 7, 10]),
    ("6", &[0, 4, 7, 9]),
    ("m6", &[0, 3, 7, 9]),
    ("add9", &[0, 4, 7, 2]),
    ("9", &[0, 4, 7, 10, 2]),
    ("m9", &[0, 3, 7, 10, 2]),
];
/// The first so many are plain. The others' notes also make one of those, or one of those over a bass.
const PLAIN_QUALITIES: u8 = 10;
/// A bass that is not in its chord is stored as this, plus its semitones above the root.
const FOREIGN_BASS: u8 = 16;

/// For each semitone above a root, how many fifths above it that note is usually spelled.
const FIFTHS_ABOVE: [i8; 12] = [0, -5, 2, -3, 4, -1, -6, 1, -4, 3, -2, 5];

/// One chord of a chord track. It displays as its name, such as `Am7` or `C/E`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Chord {
    /// When it begins, in seconds.
    pub start: f64,
    /// When it ends.
    pub end: f64,
    /// Semitones above C.
    root: u8,
    quality: u8,
    /// Semitones above the root.
    bass: u8,
    /// What it is spelled for.
    key: Key,
}

impl Chord {
    /// From a root in semitones above C, an index into [`CHORD_QUALITIES`], and which of the
    /// chord's notes is lowest, as [`Chord::parts`] gives them. `None` if there is no such chord.
    pub fn from_parts(start: f64, end: f64, [root, quality, lowest]: [u8; 3]) -> Option<Self> {
        let (_, notes) = CHORD_QUALITIES.get(usize::from(quality))?;
        let bass = (notes.get(usize::from(lowest)).copied()).or(lowest.checked_sub(FOREIGN_BASS))?;
        (root < 12 && bass < 12).then_some(Self {
            start,
            end,
            root,
            quality,
            bass,
            key: Key::default(),
        })
    }

    /// Reads a name such as `Bbm7` or `C/E`. It is spelled for C major.
    pub fn parse(start: f64, end: f64, name: &str) -> Option<Self> {
        let name = name.replace(' ', "").replace('♯', "#").replace('♭', "b");
        let (name, bass) = name
            .split_once('/')
            .map_or((&*name, None), |it| (it.0, Some(it.1)));
        let (root, suffix) = split_note(name)?;
        let suffix = match suffix {
            "maj" | "M" => "",
            "min" | "-" => "m",
            "M7" => "maj7",
            "min7" | "-7" => "m7",
            "+" => "aug",
            "sus" => "sus4",
            "7sus" => "7sus4",
            "min6" | "-6" => "m6",
            "min9" | "-9" => "m9",
            "add2" => "add9",
            other => other,
        };
        let quality = CHORD_QUALITIES.iter().position(|it| it.0 == suffix)?;
        let chord = Self::from_parts(start, end, [root, quality as u8, 0])?;
        match bass.map(split_note) {
            Some(Some((bass, ""))) => Some(chord.over(bass)),
            Some(_) => None,
            None => Some(chord),
        }
    }

    /// The chord that these keys make, if they make one. A seventh chord may lack its fifth.
    pub fn of_keys(pitches: &[u8]) -> Option<Self> {
        let bass = pitches.iter().min()? % 12;
        let all = class_set(pitches.iter().copied());
        // From the bass up, so that a chord with two names gets the one in root position.
        let named = |roots: u8, qualities: u8, classes: u16| {
            let parts = (0..roots)
                .flat_map(|up| (0..qualities).map(move |quality| [(bass + up) % 12, quality, 0]));
            let mut chords = parts.filter_map(|parts| Self::from_parts(0.0, 0.0, parts));
            chords.find(|chord| {
                let has_seventh = matches!(chord.intervals(), [_, 3 | 4, 7, 10 | 11, ..]);
                let fifth = u16::from(has_seventh) << ((chord.root + 7) % 12);
                classes | fifth == class_set(chord.pitch_classes())
            })
        };
        let every = CHORD_QUALITIES.len() as u8;
        let chord = named(1, every, all)
            .or_else(|| named(12, PLAIN_QUALITIES, all))
            .or_else(|| named(12, PLAIN_QUALITIES, all & !(1 << bass)))
            .or_else(|| named(12, every, all))?;
        Some(chord.over(bass))
    }

    /// The same chord, spelled for this key.
    pub fn in_key(self, key: Key) -> Self {
        Self { key, ..self }
    }

    /// With this pitch in the bass.
    pub fn over(self, pitch: u8) -> Self {
        let bass = (pitch % 12 + 12 - self.root) % 12;
        Self { bass, ..self }
    }

    /// With another suffix, if there is such a kind of chord.
    pub fn with_suffix(self, suffix: &str) -> Self {
        let quality = CHORD_QUALITIES.iter().position(|it| it.0 == suffix);
        let quality = quality.map_or(self.quality, |quality| quality as u8);
        Self { quality, ..self }
    }

    /// In semitones above C, the root first.
    pub fn pitch_classes(&self) -> impl Iterator<Item = u8> {
        self.intervals().iter().map(|up| (self.root + up) % 12)
    }

    /// Whether the two are names for the same notes over the same bass.
    pub fn has_notes_of(&self, other: &Self) -> bool {
        let notes = |chord: &Self| {
            let bass = (chord.root + chord.bass) % 12;
            (bass, class_set(chord.pitch_classes().chain([bass])))
        };
        notes(self) == notes(other)
    }

    /// What follows the root in its name.
    pub fn suffix(&self) -> &'static str {
        CHORD_QUALITIES[usize::from(self.quality)].0
    }

    /// A major chord is borrowed from a flatter key, and a diminished one leads to a sharper.
    pub fn root(&self) -> Spelling {
        let flattest = match self.intervals() {
            [_, 3, 6, ..] => -1,
            [_, 3, ..] => -3,
            _ => -5,
        };
        match Spelling::within(self.root, self.key.fifths + flattest) {
            // Nobody reads a chord of F flat.
            Spelling(name @ ..=-8) => Spelling(name + 12),
            name => name.with_at_most(1),
        }
    }

    /// `None` in root position. It is spelled from the root, so that E major stands on G#.
    pub fn bass(&self) -> Option<Spelling> {
        let above = match (self.bass, self.suffix()) {
            (8, "aug") => 8,
            (9, "dim7") => -9,
            (bass, _) => FIFTHS_ABOVE[usize::from(bass)],
        };
        (self.bass > 0).then(|| Spelling(self.root().0 + above).with_at_most(1))
    }

    fn intervals(&self) -> &'static [u8] {
        CHORD_QUALITIES[usize::from(self.quality)].1
    }

    /// What [`Chord::from_parts`] takes.
    pub fn parts(&self) -> [u8; 3] {
        let place = self.intervals().iter().position(|&up| up == self.bass);
        let lowest = place.map_or(FOREIGN_BASS + self.bass, |place| place as u8);
        [self.root, self.quality, lowest]
    }

    /// The same chord, this many semitones higher.
    pub fn transposed(&self, semitones: i8) -> Self {
        Self {
            root: (self.root + semitones.rem_euclid(12) as u8) % 12,
            key: self.key.transposed(semitones),
            ..*self
        }
    }
}

impl fmt::Display for Chord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.root(), self.suffix())?;
        self.bass().map_or(Ok(()), |bass| write!(f, "/{bass}"))
    }
}

/// Spells each chord for the key that it is in.
pub fn spell_chords(chords: &mut [Chord], keys: &[KeyChange]) {
    for chord in chords {
        chord.key = KeyChange::key_at(keys, chord.start + 0.05).unwrap_or_default();
    }
}

/// A bit for each pitch class.
fn class_set(pitches: impl Iterator<Item = u8>) -> u16 {
    pitches.fold(0, |set, pitch| set | 1 << (pitch % 12))
}

/// The semitones above C of the note that starts `text`, and what follows.
fn split_note(text: &str) -> Option<(u8, &str)> {
    let (letter, rest) = text.split_at_checked(1)?;
    let mut naturals = (-1..6).map(Spelling);
    let natural = naturals.find(|name| name.to_string().eq_ignore_ascii_case(letter))?;
    let (sharps, rest) = match rest.split_at_checked(1) {
        Some(("#", rest)) => (1, rest),
        Some(("b", rest)) => (-1, rest),
        _ => (0, rest),
    };
    Some((Spelling(natural.0 + 7 * sharps).pitch_class(), rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bass_is_spelled_from_the_root() {
        for (root, quality, inversion, name) in [
            (9, 4, 0, "Am7"),
            (4, 0, 1, "E/G#"),
            (5, 1, 1, "Fm/Ab"),
            (0, 2, 3, "C7/Bb"),
            (7, 9, 1, "Gsus4/C"),
            (0, 7, 3, "Cdim7/A"),
            (5, 0, 18, "F/G"),
            (9, 1, 24, "Am/F"),
            (2, 16, 0, "Dm9"),
        ] {
            let chord = Chord::from_parts(0.0, 1.0, [root, quality, inversion]).unwrap();
            assert_eq!(chord.to_string(), name);
            assert_eq!(Chord::parse(0.0, 1.0, name), Some(chord));
        }
        for name in ["", "H", "Cmaj13", "é", "C/E7"] {
            assert_eq!(Chord::parse(0.0, 1.0, name), None, "{name}");
        }
    }

    #[test]
    fn a_chord_is_spelled_for_its_key() {
        for (key, typed, name) in [
            ("F", "A#", "Bb"),
            ("B", "Bbdim", "A#dim"),
            ("E", "Abm/B", "G#m/B"),
            ("Ab", "C#", "Db"),
            ("Am", "Abdim7", "G#dim7"),
            ("Gb", "B", "Cb"),
            ("Bb minor", "F#maj7", "Gbmaj7"),
        ] {
            let chord = Chord::parse(0.0, 1.0, typed).unwrap();
            assert_eq!(chord.in_key(Key::parse(key).unwrap()).to_string(), name);
        }
    }

    #[test]
    fn held_keys_are_named_if_they_make_a_chord() {
        let name = |keys: &[u8]| Chord::of_keys(keys).map(|chord| chord.to_string());
        for (keys, expected) in [
            (&[48, 60, 64, 67][..], "C"),
            (&[52, 60, 67], "C/E"),
            (&[43, 59, 65], "G7"),
            (&[50, 65, 69, 72], "Dm7"),
            (&[47, 62, 65, 68], "Bdim7"),
            (&[48, 64, 69], "Am/C"),
            (&[48, 64, 67, 69], "C6"),
            (&[41, 60, 65, 67], "Fsus2"),
            (&[43, 60, 62, 65], "G7sus4"),
            (&[43, 60, 65, 69], "F/G"),
            (&[43, 60, 62, 65, 69], "Dm7/G"),
            (&[48, 58, 62, 64], "C9"),
        ] {
            assert_eq!(name(keys).as_deref(), Some(expected));
        }
        for keys in [&[][..], &[60], &[48, 55, 60], &[60, 61, 62]] {
            assert_eq!(name(keys), None);
        }
    }
}

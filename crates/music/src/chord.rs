//! Chords and their names.

use std::fmt;

use crate::key::{Key, KeyChange, Spelling};

/// The suffix and the semitones above the root of each kind of chord. An analysis is stored with
/// indices into this list, so it may only grow at the end.
pub const CHORD_QUALITIES: [(&str, &[u8]); 10] = [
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
];

/// For each semitone above a root, how many fifths above it that note of a chord is spelled.
const FIFTHS_ABOVE: [i8; 12] = [0, -5, 2, -3, 4, -1, -6, 1, 8, -9, -2, 5];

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
    /// Which of the chord's notes is lowest, the root being 0.
    inversion: u8,
    /// What it is spelled for.
    key: Key,
}

impl Chord {
    /// From a root in semitones above C, an index into [`CHORD_QUALITIES`], and which of the
    /// chord's notes is lowest. `None` if there is no such chord.
    pub fn from_parts(start: f64, end: f64, [root, quality, inversion]: [u8; 3]) -> Option<Self> {
        let (_, notes) = CHORD_QUALITIES.get(usize::from(quality))?;
        (root < 12 && notes.len() > inversion.into()).then_some(Self {
            start,
            end,
            root,
            quality,
            inversion,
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
            other => other,
        };
        let quality = CHORD_QUALITIES.iter().position(|it| it.0 == suffix)?;
        let mut notes = CHORD_QUALITIES[quality].1.iter();
        let inversion = match bass {
            Some(bass) => notes.position(|up| split_note(bass) == Some(((root + up) % 12, "")))?,
            None => 0,
        };
        Self::from_parts(start, end, [root, quality as u8, inversion as u8])
    }

    /// The chord that these keys make, if they make one. A seventh chord may lack its fifth.
    pub fn of_keys(pitches: &[u8]) -> Option<Self> {
        let bass = pitches.iter().min()? % 12;
        let classes = pitches
            .iter()
            .fold(0u16, |set, pitch| set | 1 << (pitch % 12));
        // From the bass up, so that a chord with two names gets the one in root position.
        let roots = (0..12).map(|up| (bass + up) % 12);
        let qualities = || (0..CHORD_QUALITIES.len() as u8).zip(CHORD_QUALITIES);
        let mut all = roots.flat_map(|root| qualities().map(move |quality| (root, quality)));
        all.find_map(|(root, (quality, (_, notes)))| {
            let whole = notes
                .iter()
                .fold(0, |set, up| set | 1 << ((root + up) % 12));
            let fifth = u16::from(notes.len() == 4 && notes[2] == 7) << ((root + 7) % 12);
            let inversion = notes.iter().position(|up| (root + up) % 12 == bass)?;
            let chord = Self::from_parts(0.0, 0.0, [root, quality, inversion as u8]);
            chord.filter(|_| classes | fifth == whole)
        })
    }

    /// The same chord, spelled for this key.
    pub fn in_key(self, key: Key) -> Self {
        Self { key, ..self }
    }

    /// With this pitch in the bass, if it is one of the chord's.
    pub fn over(self, pitch: u8) -> Self {
        let place = self.pitch_classes().position(|class| class == pitch % 12);
        let inversion = place.map_or(self.inversion, |place| place as u8);
        Self { inversion, ..self }
    }

    /// In semitones above C, the root first.
    pub fn pitch_classes(&self) -> impl Iterator<Item = u8> {
        self.intervals().iter().map(|up| (self.root + up) % 12)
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
        Spelling::within(self.root, self.key.fifths + flattest).with_at_most(1)
    }

    /// `None` in root position. It is spelled from the root, so that E major stands on G#.
    pub fn bass(&self) -> Option<Spelling> {
        let above = FIFTHS_ABOVE[usize::from(self.intervals()[usize::from(self.inversion)])];
        (self.inversion > 0).then(|| Spelling(self.root().0 + above).with_at_most(1))
    }

    fn intervals(&self) -> &'static [u8] {
        CHORD_QUALITIES[usize::from(self.quality)].1
    }

    /// What [`Chord::from_parts`] takes.
    pub fn parts(&self) -> [u8; 3] {
        [self.root, self.quality, self.inversion]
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
        ] {
            let chord = Chord::from_parts(0.0, 1.0, [root, quality, inversion]).unwrap();
            assert_eq!(chord.to_string(), name);
            assert_eq!(Chord::parse(0.0, 1.0, name), Some(chord));
        }
        for name in ["", "H", "Cmaj13", "C/D", "é", "C/E7"] {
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
        ] {
            assert_eq!(name(keys).as_deref(), Some(expected));
        }
        for keys in [&[][..], &[60], &[48, 55, 60], &[60, 61, 62]] {
            assert_eq!(name(keys), None);
        }
    }
}

//! Chords and their names.

use std::fmt;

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

/// The usual spelling of each root.
const ROOTS: [&str; 12] = [
    "C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B",
];
const LETTERS: [(char, u8); 7] = [
    ('C', 0),
    ('D', 2),
    ('E', 4),
    ('F', 5),
    ('G', 7),
    ('A', 9),
    ('B', 11),
];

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
}

impl Chord {
    /// From a root in semitones above C, an index into [`CHORD_QUALITIES`], and which of the
    /// chord's notes is lowest. `None` if there is no such chord.
    #[doc(hidden)]
    pub fn from_parts(start: f64, end: f64, [root, quality, inversion]: [u8; 3]) -> Option<Self> {
        let (_, notes) = CHORD_QUALITIES.get(usize::from(quality))?;
        (root < 12 && notes.len() > inversion.into()).then_some(Self {
            start,
            end,
            root,
            quality,
            inversion,
        })
    }

    /// What [`Chord::from_parts`] takes.
    #[doc(hidden)]
    pub fn parts(&self) -> [u8; 3] {
        [self.root, self.quality, self.inversion]
    }

    /// The same chord, this many semitones higher.
    pub fn transposed(&self, semitones: i8) -> Self {
        Self {
            root: (self.root + semitones.rem_euclid(12) as u8) % 12,
            ..*self
        }
    }
}

impl fmt::Display for Chord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let root = ROOTS[usize::from(self.root)];
        let (suffix, notes) = CHORD_QUALITIES[usize::from(self.quality)];
        write!(f, "{root}{suffix}")?;
        if self.inversion == 0 {
            return Ok(());
        }
        // The bass is spelled from the root, so that E major stands on G# and not on Ab.
        let interval = notes[usize::from(self.inversion)];
        let steps = 2 * usize::from(self.inversion) + usize::from(interval == 5);
        let first = LETTERS.iter().position(|&(name, _)| root.starts_with(name));
        let (letter, natural) = LETTERS[(first.unwrap_or(0) + steps) % 7];
        let bass = (self.root + interval) % 12;
        match (bass + 12 - natural) % 12 {
            0 => write!(f, "/{letter}"),
            1 => write!(f, "/{letter}#"),
            11 => write!(f, "/{letter}b"),
            _ => write!(f, "/{}", ROOTS[usize::from(bass)]),
        }
    }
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
            let chord = Chord {
                start: 0.0,
                end: 1.0,
                root,
                quality,
                inversion,
            };
            assert_eq!(chord.to_string(), name);
        }
    }
}

//! The signs that stand for a note's quick turns to its neighbours.

use crate::key::Spelling;

/// A sign on one note.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ornament {
    /// Which sign.
    pub kind: OrnamentKind,
    /// The note above and the note below, where it plays them.
    pub neighbours: [Option<Neighbour>; 2],
}

/// What is played.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OrnamentKind {
    /// The note and the one above, again and again.
    Trill,
    /// The note, the one below, and the note.
    Mordent,
    /// The same with the one above.
    InvertedMordent,
    /// The one above, the note, the one below, and the note.
    Turn,
}

/// A note on the next line or space.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Neighbour {
    /// From the main note: 1 or 2, or as many below 0.
    pub semitones: i8,
    /// Its sharps, where the key and the bar would give it others.
    pub accidental: Option<i8>,
}

impl Ornament {
    /// With the notes that it plays, each in semitones from the main one.
    pub fn new(kind: OrnamentKind, played: impl IntoIterator<Item = i8>) -> Self {
        let mut neighbours = [None; 2];
        for semitones in played.into_iter().filter(|&it| it != 0) {
            neighbours[usize::from(semitones < 0)] = Some(Neighbour {
                semitones,
                accidental: None,
            });
        }
        Self { kind, neighbours }
    }
}

impl Neighbour {
    pub(super) fn spelling(self, main: Spelling) -> Spelling {
        let fifths = if self.semitones.abs() == 1 { -5 } else { 2 };
        Spelling(main.0 + fifths * self.semitones.signum())
    }
}

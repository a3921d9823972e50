//! The user's changes to the chords that were found.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::chord::Chord;

/// What is left of a chord that was cut, if it is shorter than this, goes too.
const SHORTEST_SECONDS: f64 = 0.1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Stretch {
    from: f64,
    until: f64,
    /// As [`Chord::parts`] gives them.
    chord: Option<[u8; 3]>,
}

/// Stretches that have one chord, or none, whatever was found. A later one overrules an earlier.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ChordEdits(Vec<Stretch>);

impl ChordEdits {
    /// Gives these seconds the name of this chord.
    pub fn set(&mut self, Range { start, end }: Range<f64>, chord: Option<Chord>) {
        self.0.retain(|old| old.from < start || old.until > end);
        let chord = chord.as_ref().map(Chord::parts);
        self.0.push(Stretch {
            from: start,
            until: end,
            chord,
        });
    }

    /// The chords that were found, as the user wants them.
    pub fn apply(&self, mut chords: Vec<Chord>) -> Vec<Chord> {
        for edit in &self.0 {
            let first = chords.partition_point(|chord| chord.end <= edit.from);
            let touched = first
                ..chords
                    .partition_point(|chord| chord.start < edit.until)
                    .max(first);
            let part = |start, end, parts| {
                Chord::from_parts(start, end, parts).filter(|_| end - start >= SHORTEST_SECONDS)
            };
            let under = &chords[touched.clone()];
            let parts = [
                under
                    .first()
                    .and_then(|old| part(old.start, edit.from, old.parts())),
                edit.chord
                    .and_then(|new| Chord::from_parts(edit.from, edit.until, new)),
                under
                    .last()
                    .and_then(|old| part(edit.until, old.end, old.parts())),
            ];
            chords.splice(touched, parts.into_iter().flatten());
        }
        chords
    }

    /// Whether edits that were stored can be used.
    pub fn is_valid(&self) -> bool {
        self.0
            .iter()
            .all(|edit| [0.0, edit.from, edit.until, 1e9].is_sorted())
    }
}

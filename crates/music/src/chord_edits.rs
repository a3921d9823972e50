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
    /// Where those do not tell it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    suffix: Option<String>,
}

/// Stretches that have one chord, or none, whatever was found. A later one overrules an earlier.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ChordEdits(Vec<Stretch>);

impl ChordEdits {
    /// Gives these seconds the name of this chord.
    pub fn set(&mut self, Range { start, end }: Range<f64>, chord: Option<Chord>) {
        self.0.retain(|old| old.from < start || old.until > end);
        self.0.push(Stretch {
            from: start,
            until: end,
            chord: chord.as_ref().map(Chord::parts),
            suffix: chord.as_ref().and_then(Chord::typed_suffix).map(Into::into),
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
            let part = |mut chord: Chord, start, end| {
                (chord.start, chord.end) = (start, end);
                (end - start >= SHORTEST_SECONDS).then_some(chord)
            };
            let new = (edit.chord).and_then(|new| Chord::from_parts(edit.from, edit.until, new));
            let under = &chords[touched.clone()];
            let parts = [
                under.first().and_then(|&it| part(it, it.start, edit.from)),
                new.map(|new| edit.suffix.as_ref().map_or(new, |it| new.with_suffix(it))),
                under.last().and_then(|&it| part(it, edit.until, it.end)),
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

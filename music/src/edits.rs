//! The user's changes to the detected notes.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::note::Note;
use crate::pitch::{HIGHEST_PITCH, LOWEST_PITCH};

/// A note found again within this many milliseconds is the same note.
const SAME_NOTE_MS: i64 = 20;

/// A note's pitch and onset in milliseconds, as it was detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct NoteId(u8, i64);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Change {
    Deleted,
    Moved { semitones: i8, seconds: f64 },
}

/// They are kept apart from the notes, so that they hold when another sensitivity brings others.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<(NoteId, Change)>", into = "Vec<(NoteId, Change)>")]
pub struct Edits(BTreeMap<NoteId, Change>);

impl Edits {
    /// A detected note as the user wants it, in a recording this long. `None` if it was deleted.
    pub fn apply(&self, note: Note, length_seconds: f64) -> Option<(NoteId, Note)> {
        let ms = (note.onset * 1000.0).round() as i64;
        let near = NoteId(note.pitch, ms - SAME_NOTE_MS)..=NoteId(note.pitch, ms + SAME_NOTE_MS);
        let Some((&id, &change)) = self.0.range(near).next() else {
            return Some((NoteId(note.pitch, ms), note));
        };
        let Change::Moved { semitones, seconds } = change else {
            return None;
        };
        let pitch = note
            .pitch
            .saturating_add_signed(semitones)
            .clamp(LOWEST_PITCH, HIGHEST_PITCH);
        let moved = note.later_by(seconds.min(length_seconds - note.onset).max(-note.onset));
        Some((id, Note { pitch, ..moved }))
    }

    /// Takes these notes out.
    pub fn delete(&mut self, notes: impl IntoIterator<Item = NoteId>) {
        self.0
            .extend(notes.into_iter().map(|id| (id, Change::Deleted)));
    }

    /// Moves these notes on from where they are.
    pub fn shift(&mut self, notes: impl IntoIterator<Item = NoteId>, semitones: i8, seconds: f64) {
        for id in notes {
            let before = match self.0.get(&id) {
                Some(&Change::Moved { semitones, seconds }) => (semitones, seconds),
                _ => (0, 0.0),
            };
            let (semitones, seconds) = (before.0.saturating_add(semitones), before.1 + seconds);
            self.0.insert(id, Change::Moved { semitones, seconds });
        }
    }
}

impl From<Vec<(NoteId, Change)>> for Edits {
    fn from(changes: Vec<(NoteId, Change)>) -> Self {
        Self(changes.into_iter().collect())
    }
}

impl From<Edits> for Vec<(NoteId, Change)> {
    fn from(edits: Edits) -> Self {
        edits.0.into_iter().collect()
    }
}

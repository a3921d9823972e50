//! The user's changes to the detected notes.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::note::Note;
use crate::pitch::{self, HIGHEST_PITCH, LOWEST_PITCH};

/// A note found again within this many milliseconds is the same note.
const SAME_NOTE_MS: i64 = 20;
/// In place of the pitch, in the ID of a note that was never detected.
const ADDED: u8 = 0;

/// A note's pitch and onset in milliseconds, as it was detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct NoteId(u8, i64);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Change {
    Deleted,
    /// Only the first release made these.
    Moved {
        semitones: i8,
        seconds: f64,
    },
    /// The user's own note, which stays whether or not it is detected.
    Set(Note),
    /// The same, and its end is where its sound stops: no pedal holds it on.
    Damped(Note),
}

/// They are kept apart from the notes, so that they hold when another analysis brings others.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<(NoteId, Change)>", into = "Vec<(NoteId, Change)>")]
pub struct Edits(BTreeMap<NoteId, Change>);

impl Edits {
    /// A detected note as the user wants it, in a recording this long. `None` if it was deleted,
    /// or if one of [`Edits::own_notes`] stands for it.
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

    /// The notes that the user has added, changed or taken in.
    pub fn own_notes(&self) -> impl Iterator<Item = (NoteId, Note)> {
        self.0.iter().filter_map(|(&id, change)| match *change {
            Change::Set(note) | Change::Damped(note) => Some((id, note)),
            _ => None,
        })
    }

    /// Takes these notes out.
    pub fn delete(&mut self, notes: impl IntoIterator<Item = NoteId>) {
        self.0
            .extend(notes.into_iter().map(|id| (id, Change::Deleted)));
    }

    /// Puts this note in the place of that one.
    pub fn set(&mut self, id: NoteId, note: Note) {
        match self.is_damped(id) {
            true => self.set_damped(id, note),
            false => _ = self.0.insert(id, Change::Set(note)),
        }
    }

    /// The same, for a note whose length the user has set where notes are shown as they ring.
    pub fn set_damped(&mut self, id: NoteId, note: Note) {
        self.0.insert(id, Change::Damped(note));
    }

    /// Whether the pedal must not lengthen this note.
    pub fn is_damped(&self, id: NoteId) -> bool {
        matches!(self.0.get(&id), Some(Change::Damped(_)))
    }

    /// The ID for the next note that is added.
    pub fn unused_id(&self) -> NoteId {
        let last = self.0.range(..=NoteId(ADDED, i64::MAX)).next_back();
        NoteId(ADDED, last.map_or(0, |(id, _)| id.1.saturating_add(1)))
    }

    /// Those for the next so many.
    pub fn unused_ids(&self, count: usize) -> impl Iterator<Item = NoteId> + use<> {
        let NoteId(_, first) = self.unused_id();
        (0..count as i64).map(move |later| NoteId(ADDED, first.saturating_add(later)))
    }

    /// Whether edits that were stored can be used.
    pub fn is_valid(&self) -> bool {
        self.own_notes().all(|(_, note)| {
            pitch::on_piano(note.pitch.into()).is_some()
                && (1..=127).contains(&note.velocity)
                && [0.0, note.onset, note.offset, 1e9].is_sorted()
        })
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

//! The user's changes to the detected notes. They are kept apart from the notes, so that they
//! hold when a change of sensitivity brings other notes.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tasto_dsp::{HIGHEST_PITCH, LOWEST_PITCH, Note};

/// A note found again within this many milliseconds is the same note.
const SAME_NOTE_MS: i64 = 20;
const UNDO_STEPS: usize = 200;

/// A note's pitch and onset in milliseconds, as it was detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct NoteId(u8, i64);

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Change {
    Deleted,
    Moved { semitones: i8, seconds: f64 },
}

/// What one step replaced: for each note, its change from before.
type Step = Vec<(NoteId, Option<Change>)>;

#[derive(Default)]
pub(crate) struct Edits {
    changes: BTreeMap<NoteId, Change>,
    undo: Vec<Step>,
    redo: Vec<Step>,
}

impl Edits {
    pub(super) fn from_stored(changes: Vec<(NoteId, Change)>) -> Self {
        Self {
            changes: changes.into_iter().collect(),
            ..Self::default()
        }
    }

    pub(super) fn to_stored(&self) -> Vec<(NoteId, Change)> {
        self.changes
            .iter()
            .map(|(&id, &change)| (id, change))
            .collect()
    }

    /// A detected note as the user wants it, within a clip of `clip_seconds`.
    pub(super) fn apply(&self, mut note: Note, clip_seconds: f64) -> Option<(NoteId, Note)> {
        let ms = (note.onset * 1000.0).round() as i64;
        let near = NoteId(note.pitch, ms - SAME_NOTE_MS)..=NoteId(note.pitch, ms + SAME_NOTE_MS);
        let Some((&id, &change)) = self.changes.range(near).next() else {
            return Some((NoteId(note.pitch, ms), note));
        };
        let Change::Moved { semitones, seconds } = change else {
            return None;
        };
        let shift = seconds.min(clip_seconds - note.onset).max(-note.onset);
        note.pitch = note
            .pitch
            .saturating_add_signed(semitones)
            .clamp(LOWEST_PITCH, HIGHEST_PITCH);
        note.onset += shift;
        note.offset += shift;
        Some((id, note))
    }

    pub fn delete(&mut self, notes: impl IntoIterator<Item = NoteId>) {
        self.commit(
            notes
                .into_iter()
                .map(|id| (id, Some(Change::Deleted)))
                .collect(),
        );
    }

    pub fn shift(&mut self, notes: impl IntoIterator<Item = NoteId>, semitones: i8, seconds: f64) {
        let moved = |id| {
            let before = match self.changes.get(&id) {
                Some(&Change::Moved { semitones, seconds }) => (semitones, seconds),
                _ => (0, 0.0),
            };
            let semitones = before.0.saturating_add(semitones);
            (
                id,
                Some(Change::Moved {
                    semitones,
                    seconds: before.1 + seconds,
                }),
            )
        };
        self.commit(notes.into_iter().map(moved).collect());
    }

    pub fn can_undo(&self) -> bool {
        !self.undo.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.redo.is_empty()
    }

    pub fn undo(&mut self) {
        let reverse = self.undo.pop().map(|step| self.swap_in(step));
        self.redo.extend(reverse);
    }

    pub fn redo(&mut self) {
        let reverse = self.redo.pop().map(|step| self.swap_in(step));
        self.undo.extend(reverse);
    }

    fn commit(&mut self, step: Step) {
        if step.is_empty() {
            return;
        }
        if self.undo.len() == UNDO_STEPS {
            self.undo.remove(0);
        }
        let reverse = self.swap_in(step);
        self.undo.push(reverse);
        self.redo.clear();
    }

    /// Makes a step, and returns the one that takes it back.
    fn swap_in(&mut self, step: Step) -> Step {
        let swap = |(id, change)| match change {
            Some(change) => (id, self.changes.insert(id, change)),
            None => (id, self.changes.remove(&id)),
        };
        step.into_iter().map(swap).rev().collect()
    }
}

//! The edits that change a clip's corrections.

use std::collections::BTreeSet;
use std::sync::Arc;

use tasto_music::pitch::{HIGHEST_PITCH, LOWEST_PITCH};
use tasto_music::{Counting, Note, NoteId, PedalSpan, Quantise};

use super::corrections::Corrections;
use super::history::History;
use super::rendering::Rendering;

/// No edit makes a note shorter.
pub const SHORTEST_NOTE_SECONDS: f64 = 0.02;

/// Times are those that are drawn, in seconds from the start of the clip.
#[non_exhaustive]
pub enum ClipEdit {
    /// It gets the clip's `unused_note_id`.
    Add(Note),
    /// Makes a doubtful note count, whatever the sensitivity.
    TakeIn(NoteId),
    Delete(BTreeSet<NoteId>),
    /// They stop together at the ends of the keyboard and of the clip.
    Move {
        notes: BTreeSet<NoteId>,
        semitones: i8,
        seconds: f64,
    },
    Lengthen {
        notes: BTreeSet<NoteId>,
        seconds: f64,
    },
    ChangeVelocity {
        notes: BTreeSet<NoteId>,
        by: i8,
    },
    /// Takes one span of the pedal away, puts one in, or both.
    Pedal {
        old: Option<PedalSpan>,
        new: Option<PedalSpan>,
    },
    SetCounting(Counting),
    SetQuantise(Quantise),
    /// For a clip whose host gave no tempo.
    SetTempo(f64),
    Undo,
    Redo,
}

/// The controls that send a stream of edits while they are dragged.
#[derive(Clone, PartialEq)]
pub(super) enum Drag {
    Strength,
    Tempo,
    Velocity(BTreeSet<NoteId>),
}

impl ClipEdit {
    /// `shown` is what the user was looking at.
    pub(super) fn apply(self, history: &mut History<Corrections, Drag>, shown: &Rendering) {
        let mut next = history.current().clone();
        let (mut drag, arrangement) = (None, &shown.arrangement);
        let rings = arrangement.notes_ring;
        match self {
            Self::Undo => return history.undo(),
            Self::Redo => return history.redo(),
            Self::Add(note) => {
                let id = next.edits.unused_id();
                set_with_end(&mut next, id, note, rings);
            }
            Self::TakeIn(id) => {
                let found = arrangement.notes.iter().filter(|it| it.id == id);
                found.for_each(|it| Arc::make_mut(&mut next.edits).set(id, it.plain));
            }
            Self::Delete(notes) => Arc::make_mut(&mut next.edits).delete(notes),
            Self::Move {
                notes,
                semitones,
                seconds,
            } => move_notes(&mut next, shown, &notes, semitones, seconds),
            Self::Lengthen { notes, seconds } => {
                for (id, plain, drawn) in shown.chosen(&notes) {
                    let length = (drawn.offset - drawn.onset + seconds).max(SHORTEST_NOTE_SECONDS);
                    let offset = plain.onset + length;
                    set_with_end(&mut next, id, Note { offset, ..plain }, rings);
                }
            }
            Self::ChangeVelocity { notes, by } => {
                for (id, plain, _) in shown.chosen(&notes) {
                    let velocity = plain.velocity.saturating_add_signed(by).clamp(1, 127);
                    Arc::make_mut(&mut next.edits).set(id, Note { velocity, ..plain });
                }
                drag = Some(Drag::Velocity(notes));
            }
            Self::Pedal { old, new } => {
                let (pedal, warp) = (Arc::make_mut(&mut next.pedal), &arrangement.warp);
                let spans = arrangement.plain_pedal.iter();
                for &span in spans.filter(|&&span| Some(warp.span(span)) == old) {
                    pedal.set(span, false);
                }
                if let Some(span) = new {
                    pedal.set(warp.inverse().span(span), true);
                }
            }
            Self::SetCounting(counting) => next.counting = counting,
            Self::SetQuantise(quantise) => {
                drag = (quantise.division == next.quantise.division).then_some(Drag::Strength);
                next.quantise = quantise;
            }
            Self::SetTempo(tempo) => {
                drag = Some(Drag::Tempo);
                Arc::make_mut(&mut next.host_grid).curve.set_tempo(tempo);
            }
        }
        if next.is_valid() {
            history.commit(next, drag);
        }
    }
}

/// Where notes are shown as they ring, an end that the user gives is the end of the sound.
fn set_with_end(corrections: &mut Corrections, id: NoteId, note: Note, rings: bool) {
    let edits = Arc::make_mut(&mut corrections.edits);
    match rings {
        true => edits.set_damped(id, note),
        false => edits.set(id, note),
    }
}

fn move_notes(
    corrections: &mut Corrections,
    shown: &Rendering,
    notes: &BTreeSet<NoteId>,
    mut semitones: i8,
    mut seconds: f64,
) {
    for (_, note, _) in shown.chosen(notes) {
        let room = |edge: u8| edge as i8 - note.pitch as i8;
        semitones = semitones.clamp(room(LOWEST_PITCH), room(HIGHEST_PITCH));
        let to_the_end = (shown.arrangement.seconds - note.onset).max(0.0);
        seconds = seconds.min(to_the_end).max(-note.onset);
    }
    if (semitones, seconds) != (0, 0.0) {
        for (id, note, _) in shown.chosen(notes) {
            let (pitch, moved) = (
                note.pitch.saturating_add_signed(semitones),
                note.later_by(seconds),
            );
            Arc::make_mut(&mut corrections.edits).set(id, Note { pitch, ..moved });
        }
    }
}

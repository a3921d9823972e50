//! The clip as a document: edits, undo and snapshots.

use std::collections::BTreeSet;

use tasto_music::{Division, Note, NoteId, PedalSpan, Quantise};

use super::rig::{clip, clip_notes};
use crate::Session;
use crate::clip::ClipCommand;
use tasto_transcript::Edit;

const CHORDS: &str = include_str!("../../../../plugin/tests/state-v1-chords.json");
const SAVED: &str = include_str!("../../../../plugin/tests/state-v1-tempo.json");

fn with_clip() -> Session {
    let session = Session::new();
    session.load_state(SAVED).unwrap();
    session
}

fn with_unquantised_clip() -> Session {
    let session = with_clip();
    edit(&session, Edit::SetQuantise(Quantise::default()));
    session
}

fn edit(session: &Session, edit: Edit) {
    session.send(ClipCommand::Edit(clip(session).id(), edit));
}

fn first_note_of(session: &Session) -> BTreeSet<NoteId> {
    [clip(session).transcript.notes().next().unwrap().0].into()
}

fn note(pitch: u8, onset: f64) -> Note {
    Note {
        pitch,
        velocity: 70,
        onset,
        offset: onset + 0.5,
    }
}

#[test]
fn every_kind_of_edit_is_undone_and_redone_and_a_drag_is_one_step() {
    let session = with_clip();
    let edit = |change| edit(&session, change);
    let now = || {
        (
            clip(&session).transcript.music().clone(),
            clip(&session).transcript.grid().clone(),
        )
    };
    let louder = |by| Edit::ChangeVelocity {
        notes: first_note_of(&session),
        by,
    };
    let first_note = || first_note_of(&session);
    let quantise = |strength| Edit::SetQuantise(Quantise::new(Division::OfBeat(3), strength));
    let mut halved = clip(&session).transcript.corrections().counting;
    halved.doublings -= 1;

    let mut steps = vec![now()];
    for step in [
        vec![Edit::Move {
            notes: first_note(),
            semitones: 1,
            seconds: 0.0,
        }],
        vec![Edit::Lengthen {
            notes: first_note(),
            seconds: -0.1,
        }],
        vec![louder(3), louder(4)],
        vec![Edit::Delete(first_note())],
        vec![Edit::Add(note(30, 1.0))],
        vec![Edit::Pedal {
            old: None,
            new: Some(PedalSpan { down: 1.0, up: 2.0 }),
        }],
        vec![Edit::SetCounting(halved)],
        vec![quantise(1.0)],
        vec![quantise(0.9), quantise(0.8), quantise(0.7)],
    ] {
        step.into_iter().for_each(edit);
        assert!(!steps.contains(&now()));
        steps.push(now());
    }
    for before in steps.iter().rev().skip(1) {
        edit(Edit::Undo);
        assert!(now() == *before);
    }
    assert!(!clip(&session).transcript.can_undo());
    for after in &steps[1..] {
        edit(Edit::Redo);
        assert!(now() == *after);
    }
}

#[test]
fn a_snapshot_stays_as_it_was_and_its_edits_miss_the_next_clip() {
    let session = with_clip();
    let (drawn, notes) = (clip(&session), clip_notes(&session));
    let delete_all = || {
        ClipCommand::Edit(
            drawn.id(),
            Edit::Delete(drawn.transcript.notes().map(|(id, _)| id).collect()),
        )
    };
    session.send(delete_all());
    assert!(clip_notes(&session).len() < notes.len() && drawn.transcript.music().notes == notes);

    session.load_state(CHORDS).unwrap();
    let others = clip_notes(&session);
    session.send(delete_all());
    assert!(!others.is_empty() && clip_notes(&session) == others);
}

#[test]
fn a_note_passes_through_another_and_both_are_as_they_were() {
    let session = with_unquantised_clip();
    let mover = clip(&session).transcript.unused_note_id();
    edit(&session, Edit::Add(note(30, 1.0)));
    edit(
        &session,
        Edit::Add(Note {
            offset: 1.2,
            ..note(31, 1.0)
        }),
    );
    let low = || {
        Vec::from_iter(
            clip_notes(&session)
                .into_iter()
                .filter(|note| note.pitch < 36),
        )
    };
    let up = || Edit::Move {
        notes: [mover].into(),
        semitones: 1,
        seconds: 0.0,
    };
    edit(&session, up());
    assert_eq!(
        low(),
        [note(31, 1.0)],
        "two notes in one place sound as one"
    );
    edit(&session, up());
    assert_eq!(
        low(),
        [
            Note {
                offset: 1.2,
                ..note(31, 1.0)
            },
            note(32, 1.0)
        ]
    );
}

#[test]
fn a_chord_keeps_its_shape_at_the_edges_of_the_keyboard_and_the_clip() {
    let session = with_unquantised_clip();
    let before = clip_notes(&session);
    let notes = clip(&session)
        .transcript
        .notes()
        .map(|(id, _)| id)
        .collect();
    edit(
        &session,
        Edit::Move {
            notes,
            semitones: 100,
            seconds: -50.0,
        },
    );
    let after = clip_notes(&session);
    assert!(after.iter().any(|note| note.pitch == 108) && after[0].onset == 0.0);
    let shape = |notes: &[Note]| {
        let from_first = |note: &Note| {
            (
                note.pitch.wrapping_sub(notes[0].pitch),
                ((note.onset - notes[0].onset) * 1e3).round(),
            )
        };
        Vec::from_iter(notes.iter().map(from_first))
    };
    assert_eq!(shape(&after), shape(&before));
}

#[test]
fn quantising_takes_the_pedal_and_the_chords_along() {
    let session = Session::new();
    session.load_state(CHORDS).unwrap();
    let onset = |index: usize| clip_notes(&session)[index].onset;
    let is_off_grid = |&index: &usize| {
        (clip(&session).transcript.grid().snap(onset(index), 0.5) - onset(index)).abs() > 0.03
    };
    let off_grid = Vec::from_iter((0..clip_notes(&session).len()).filter(is_off_grid));
    let (first, last) = (off_grid[0], off_grid[off_grid.len() - 1]);
    let new = Some(PedalSpan {
        down: onset(first) + 0.02,
        up: onset(last) + 0.02,
    });
    edit(&session, Edit::Pedal { old: None, new });
    let before = [onset(first), onset(last)];
    edit(
        &session,
        Edit::SetQuantise(Quantise::new(Division::OfWholeNote(8), 1.0)),
    );
    let (quantised, grid) = (clip(&session), clip(&session).transcript.grid().clone());
    let span = quantised.transcript.music().pedal[0];
    for (time, before) in [span.down, span.up].into_iter().zip(before) {
        let after = grid.snap(before, 0.5);
        assert!(
            (0.0..0.04).contains(&(time - after)),
            "{time} for a note at {after}"
        );
    }
    let is_on_grid = |seconds: f64| (grid.snap(seconds, 0.5) - seconds).abs() < 1e-9;
    assert!(quantised.transcript.chords().len() > 1);
    assert!(
        quantised
            .transcript
            .chords()
            .iter()
            .all(|chord| is_on_grid(chord.start))
    );

    // A span is found, and a new one lands, where it is drawn.
    let shorter = PedalSpan {
        up: span.up - 0.3,
        ..span
    };
    edit(
        &session,
        Edit::Pedal {
            old: Some(span),
            new: Some(shorter),
        },
    );
    assert!((clip(&session).transcript.music().pedal[0].up - shorter.up).abs() < 1e-9);
}

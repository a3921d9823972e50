//! The clip as a document: edits, undo and snapshots.

use std::collections::BTreeSet;

use tasto_music::{Division, Quantise};

use super::rig::{clip, clip_notes};
use crate::Session;
use crate::clip::{ClipCommand, ClipEdit};

const SAVED: &str = include_str!("../../../plugin/tests/state-v1-tempo.json");

fn with_clip() -> Session {
    let session = Session::new();
    session.load_state(SAVED).unwrap();
    session
}

#[test]
fn every_kind_of_edit_is_undone_and_redone_and_a_drag_is_one_step() {
    let session = with_clip();
    let edit = |edit| session.send(ClipCommand::Edit(clip(&session).id(), edit));
    let now = || (clip_notes(&session), clip(&session).grid().clone());
    let first_note = || BTreeSet::from([clip(&session).notes().next().unwrap().0]);
    let quantise = |strength| ClipEdit::SetQuantise(Quantise::new(Division::OfBeat(3), strength));
    let mut halved = clip(&session).counting();
    halved.doublings -= 1;

    let mut steps = vec![now()];
    for step in [
        vec![ClipEdit::Move {
            notes: first_note(),
            semitones: 1,
            seconds: 0.0,
        }],
        vec![ClipEdit::Delete(first_note())],
        vec![ClipEdit::SetCounting(halved)],
        vec![quantise(1.0)],
        vec![quantise(0.9), quantise(0.8), quantise(0.7)],
    ] {
        step.into_iter().for_each(edit);
        assert!(!steps.contains(&now()));
        steps.push(now());
    }
    for before in steps.iter().rev().skip(1) {
        edit(ClipEdit::Undo);
        assert!(now() == *before);
    }
    assert!(!clip(&session).can_undo());
    for after in &steps[1..] {
        edit(ClipEdit::Redo);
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
            ClipEdit::Delete(drawn.notes().map(|(id, _)| id).collect()),
        )
    };
    session.send(delete_all());
    assert!(clip_notes(&session).len() < notes.len() && drawn.music().notes == notes);

    session.load_state(SAVED).unwrap();
    session.send(delete_all());
    assert_eq!(clip_notes(&session), notes);
}

//! Play in sync: the clip's notes on the host's timeline.

use tasto_music::{Division, Note, Quantise, Transform};
use tasto_transcript::Edit;

use super::rig::*;
use crate::ExportScope;
use crate::clip::ClipCommand;
use crate::test_hooks::{self, rolling};

/// A capture of the demo's opening as it fades into noise.
fn fading(seed: u64) -> Rig {
    let (mut rig, mut dice) = (Rig::default(), fastrand::Rng::with_seed(seed));
    rig.transport = rolling(0.0, 0.0, 120.0);
    let noisy = |(at, sample): (usize, &f32)| {
        sample * 0.5f32.powf(at as f32 / 25_000.0) + 0.002 * (dice.f32() - 0.5)
    };
    rig.capture(&Vec::from_iter(piano(5.0).iter().enumerate().map(noisy)));
    rig.wait_for_analysis();
    rig
}

/// A clip in which each sensitivity gives other notes.
fn with_doubtful_notes() -> Rig {
    let is_doubtful = |rig: &Rig| clip(&rig.session).transcript.doubtful_notes().count() > 0;
    let mut rig = ((1..=10).map(fading).find(is_doubtful)).expect("some noise leaves a doubt");
    test_hooks::stop(&mut rig.transport);
    rig.play(&silence(1.0));
    rig.set("play_clip", "on");
    rig
}

/// Plays over the clip, and calls `automate` before each block.
fn bounce(rig: &mut Rig, mut automate: impl FnMut(&Rig, usize)) -> Vec<(f64, [u8; 3])> {
    rig.midi.clear();
    rig.transport = rolling(0.0, 0.0, 120.0);
    let start = rig.seconds();
    for block in 0..600 {
        automate(rig, block);
        rig.play(&[0.0; BLOCK]);
    }
    assert!(rig.sounding().is_empty());
    let from_start = |sample| ((sample as f64 / RATE as f64 - start) * 1e6).round() / 1e6;
    Vec::from_iter(
        rig.midi
            .iter()
            .map(|&(sample, bytes)| (from_start(sample), bytes)),
    )
}

#[test]
fn what_is_played_is_what_is_drawn() {
    let mut rig = with_doubtful_notes();
    for (sensitivity, parts) in [("10", 0), ("100", 0), ("100", 4)] {
        rig.set("sensitivity", sensitivity);
        let quantise = Quantise::new(Division::OfWholeNote(parts), 1.0);
        rig.session.send(ClipCommand::Edit(
            clip(&rig.session).id(),
            Edit::SetQuantise(quantise),
        ));
        let (played, drawn) = (bounce(&mut rig, |_, _| ()), clip_notes(&rig.session));
        assert_eq!(rig.struck().len(), drawn.len());
        for note in drawn {
            for (status, seconds) in [(0x90, note.onset), (0x80, note.offset)] {
                let is_it = |&(at, bytes): &(f64, [u8; 3])| {
                    bytes[..2] == [status, note.pitch] && (at - seconds).abs() < 1e-4
                };
                assert!(played.iter().any(is_it), "{note:?}");
            }
        }
    }
}

#[test]
fn automated_sensitivity_cuts_no_note_and_bounces_alike_at_any_speed() {
    let mut rig = with_doubtful_notes();
    let automate = |rig: &Rig, block: usize| rig.set("sensitivity", ["0", "100"][block / 40 % 2]);
    let hurried = bounce(&mut rig, automate);
    let leisurely = bounce(&mut rig, |rig, block| {
        automate(rig, block);
        test_hooks::poll(&rig.session);
    });
    assert_eq!(hurried, leisurely);

    rig.set("sensitivity", "0");
    let (surest, lasting) = (clip_notes(&rig.session), |pitch: u8, from: f64| {
        let mut ends = hurried
            .iter()
            .filter(|(at, bytes)| *at > from && bytes[..2] == [0x80, pitch]);
        ends.next().unwrap().0
    });
    let whole = surest
        .iter()
        .filter(|note| (lasting(note.pitch, note.onset) - note.offset).abs() < 1e-4);
    // A doubtful stroke of its own key may end one.
    assert!(whole.count() + 1 >= surest.len() && surest.len() > 5);
}

#[test]
fn a_clip_comes_out_as_it_is_shown_whatever_is_set_for_live_playing() {
    let mut rig = with_doubtful_notes();
    let strokes = |notes: &[Note]| Vec::from_iter(notes.iter().map(|it| [it.pitch, it.velocity]));
    let heard = strokes(&clip_notes(&rig.session));
    rig.set("transpose", "-12");
    rig.set("velocity_curve", "80");
    for semitones in [0, 5] {
        let edit = Edit::SetTransform(Transform::new(semitones, 0.0));
        (rig.session).send(ClipCommand::Edit(clip(&rig.session).id(), edit));
        let mut shown = strokes(&clip_notes(&rig.session));
        let moved = |&[pitch, velocity]: &[u8; 2]| [pitch + semitones as u8, velocity];
        assert_eq!(shown, Vec::from_iter(heard.iter().map(moved)));
        for rig in [&rig, &rig.reopened()] {
            let exported = rig.export(ExportScope::Clip(Default::default()));
            assert_eq!(strokes(&exported.music.notes), shown);
        }
        let sent = bounce(&mut rig, |_, _| ()).into_iter().map(|event| event.1);
        let mut sent = Vec::from_iter(sent.filter(|it| it[0] == 0x90).map(|it| [it[1], it[2]]));
        sent.sort_unstable();
        shown.sort_unstable();
        assert_eq!(sent, shown);
    }
}

//! Saved state: old samples keep opening, and damaged ones leave a working plugin.

use super::rig::*;
use crate::Session;
use crate::test_hooks::rolling;

/// Saved by the first release, with a profile and an edited clip. Never regenerate it.
const VERSION_1: &str = include_str!("../../../plugin/tests/state-v1.json");

#[test]
fn version_1_opens_and_saves_again_unchanged_in_meaning() {
    let (first, second) = (Session::new(), Session::new());
    first.load_state(VERSION_1).unwrap();
    second.load_state(&first.save_state()).unwrap();
    for session in [&first, &second] {
        for (id, value) in [
            ("mode", "Accurate"),
            ("transpose", "-3"),
            ("lowest_key", "C2"),
            ("play_clip", "On"),
        ] {
            assert_eq!(session.parameter(id).as_deref(), Some(value));
        }
        assert_eq!(session.snapshot().window_size, Some([1200.0, 700.0]));
        assert!(session.snapshot().piano.learned_pitches.contains(&74));
        let notes = clip_notes(session);
        assert!(notes.len() > 30);
        assert_eq!(
            notes.iter().filter(|note| note.pitch == 86).count(),
            1,
            "the note that was moved up an octave"
        );
    }
    assert_eq!(clip_notes(&first), clip_notes(&second));
}

#[test]
fn state_from_a_newer_release_is_reported_and_saved_back_whole() {
    let session = Session::new();
    let newer = VERSION_1.replace(r#"\"version\":1"#, r#"\"version\":2,\"novelty\":7"#);
    assert!(
        session
            .load_state(&newer)
            .unwrap_err()
            .to_string()
            .contains("newer")
    );
    assert_eq!(session.parameter("transpose").as_deref(), Some("-3"));
    assert!(session.save_state().contains("novelty"));
}

#[test]
fn damaged_state_leaves_a_working_plugin() {
    let mut rig = Rig::default();
    // The profile has tests of its own, and would take up most of the places tried.
    let clip_start = VERSION_1.find("use_factory").unwrap();
    let places = (0..700)
        .chain(clip_start..VERSION_1.len())
        .filter(|&at| VERSION_1.as_bytes()[at].is_ascii_digit());
    let (mut refused, mut dice) = (0, fastrand::Rng::with_seed(1));
    for at in places {
        let junk = ["9e300", "-", "0", "99999999999", "", "null", "255"][dice.usize(..7)];
        let damaged = [&VERSION_1[..at], junk, &VERSION_1[at + 1..]].concat();
        refused += usize::from(rig.session.load_state(&damaged).is_err());
        rig.transport = rolling(0.5, 1.0, 120.0);
        rig.play(&silence(0.002));
    }
    assert!(refused > 10);
    rig.session
        .load_state(&Session::new().save_state())
        .unwrap();
    rig.midi.clear();
    rig.play(piano(1.0));
    assert!(!rig.struck().is_empty());
}

#[test]
fn parameters_take_what_users_type_and_refuse_the_rest() {
    let session = Session::new();
    for (id, typed, shown) in [
        ("mode", "fast", "Fast"),
        ("gate", "-60dB", "-60"),
        ("sensitivity", "70 %", "70"),
        ("reference", "442,5 Hz", "442.5"),
        ("lowest_key", "f#2", "F#2"),
        ("lowest_key", "Db4", "C#4"),
        ("highest_key", "84", "C6"),
        ("transpose", "+99", "24"),
    ] {
        session.set_parameter(id, typed).unwrap();
        assert_eq!(session.parameter(id).as_deref(), Some(shown));
    }
    for (id, typed) in [
        ("mode", "loud"),
        ("gate", "NaN"),
        ("mute", "perhaps"),
        ("volume", "1"),
    ] {
        assert!(
            session.set_parameter(id, typed).is_err(),
            "{id} took {typed}"
        );
    }
}

//! Saved state: old samples keep opening, and damaged ones leave a working plugin.

use serde_json::{Value, json};
use tasto_dsp::{CheckResult, TouchRange};
use tasto_music::{Note, PedalSpan};
use tasto_perform::{BuiltIn, Plays, Setup, SoundChoice, Zone};

use super::rig::*;
use crate::piano::{PianoCommand, Stage};
use crate::test_hooks::rolling;
use crate::{Command, Session, SetListCommand, SoundCheckCommand, Switch, SwitchAction};

/// Saved by the first release, with a profile and an edited clip. Never regenerate it.
const VERSION_1: &str = include_str!("../../../../plugin/tests/state-v1.json");

fn project_text(state: &str) -> String {
    let state: Value = serde_json::from_str(state).unwrap();
    state["fields"]["project"].as_str().unwrap().to_owned()
}

fn project(state: &str) -> Value {
    serde_json::from_str(&project_text(state)).unwrap()
}

fn with_project(project: &Value) -> String {
    let mut state: Value = serde_json::from_str(VERSION_1).unwrap();
    state["fields"]["project"] = project.to_string().into();
    state.to_string()
}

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
            notes.iter().filter(|note| note.pitch == 86 - 3).count(),
            1,
            "the note that was moved up an octave, in a project that was transposed"
        );
    }
    assert_eq!(clip_notes(&first), clip_notes(&second));
}

#[test]
fn state_from_a_newer_release_is_reported_and_saved_back_whole() {
    let session = Session::new();
    let newer = VERSION_1.replace(r#"\"version\":1"#, r#"\"version\":99,\"novelty\":7"#);
    assert!(
        session
            .load_state(&newer)
            .unwrap_err()
            .to_string()
            .contains("newer")
    );
    assert_eq!(session.parameter("transpose").as_deref(), Some("-3"));
    assert_eq!(project(&session.save_state()), project(&newer));

    // Also beside new work, and only once.
    session.load_state(VERSION_1).unwrap();
    let again = Session::new();
    for _ in 0..2 {
        assert!(again.load_state(&session.save_state()).is_err());
    }
    assert_eq!(clip_notes(&again), clip_notes(&session));
    assert_eq!(
        project(&again.save_state())["unread_projects"],
        json!([project_text(&newer)])
    );
}

#[test]
fn a_part_that_cannot_be_read_is_saved_back_unchanged_and_spares_the_other() {
    let whole = project(VERSION_1);
    for (part, pointer, junk) in [
        ("clip", "/clip/analysis", json!("bm90IGFuIGFuYWx5c2lz")),
        ("clip", "/clip/grid", json!({ "from": "a later release" })),
        ("profile", "/profile", json!("not even base64")),
        ("profile", "/profile", json!({ "keys": [] })),
    ] {
        let mut damaged = whole.clone();
        *damaged.pointer_mut(pointer).unwrap() = junk;
        let rig = Rig::default();
        assert!(rig.session.load_state(&with_project(&damaged)).is_err());
        let snapshot = rig.session.snapshot();
        assert_eq!(snapshot.clips.clip.is_some(), part != "clip");
        assert_eq!(snapshot.piano.own_profile.is_some(), part != "profile");
        assert_eq!(project(&rig.session.save_state())[part], damaged[part]);

        // New work takes its place, and it moves among the earlier ones.
        rig.session.load_state(VERSION_1).unwrap();
        let list = if part == "clip" {
            "other_takes"
        } else {
            "earlier_profiles"
        };
        assert_eq!(
            project(&rig.session.save_state())[list],
            json!([damaged[part]])
        );
    }
}

#[test]
fn a_project_that_was_set_aside_comes_back_once_it_can_be_read() {
    let outer = json!({ "version": 2, "unread_projects": [project_text(VERSION_1)] });
    let session = Session::new();
    session.load_state(&with_project(&outer)).unwrap();
    let snapshot = session.snapshot();
    assert_eq!(
        (
            snapshot.clips.takes.len(),
            snapshot.piano.earlier_profiles.len()
        ),
        (1, 1)
    );
}

/// Never regenerate the sample.
#[test]
fn version_2_opens_with_its_takes_edits_and_profiles() {
    let rig = Rig::default();
    rig.session
        .load_state(include_str!("../../../../plugin/tests/state-v2.json"))
        .unwrap();
    rig.wait_for_analysis();
    let (snapshot, clip) = (rig.session.snapshot(), clip(&rig.session));
    assert_eq!(
        (
            snapshot.clips.takes.len(),
            snapshot.piano.earlier_profiles.len()
        ),
        (2, 1)
    );
    assert!(clip.has_audio(), "it is the demo");
    assert!(
        clip.transcript.corrections().switches.hands
            && clip.transcript.corrections().beat_hints.bar_lines == [1.94]
    );
    // It was saved with Transpose at -3, so its Bbm7 and its C2 were exported that much lower.
    assert_eq!(clip.transcript.chords()[0].to_string(), "Gm7");
    let added = Note {
        pitch: 36 - 3,
        velocity: 99,
        onset: 1.0,
        offset: 2.5,
    };
    assert!(
        clip.transcript.music().notes.contains(&added) && clip.transcript.music().notes.len() > 40
    );
    assert!(
        clip.transcript
            .music()
            .pedal
            .contains(&PedalSpan { down: 3.0, up: 4.0 })
    );
}

const VERSION_3: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../plugin/tests/state-v3.json"
);

/// No field has its default.
fn ballad() -> Setup {
    let bass = Zone {
        is_on: false,
        plays: Plays::Bass,
        keys: [28, 55],
        velocities: [20, 110],
        sure_notes_only: true,
        transpose: -12,
        velocity_curve: 0.25,
        volume_db: -3.0,
        sound: Some(SoundChoice::BuiltIn(BuiltIn::SynthBass)),
        sends_midi: false,
        channel: Some(2),
        program: Some(33),
        sends_tuning: true,
    };
    let choir = Zone {
        sound: Some(SoundChoice::SoundFont {
            file: "/Choir.sf2".into(),
            bank: 8,
            preset: 52,
        }),
        ..Zone::default()
    };
    Setup {
        name: "Ballad".into(),
        zones: vec![bass, choir],
    }
}

/// Delete this once a release has saved version 3.
#[test]
#[ignore = "it writes the sample"]
fn write_the_sample_of_version_3() {
    let mut rig = Rig::default();
    rig.set("capture", "on");
    rig.transport = rolling(0.0, 0.0, 120.0);
    rig.play(piano(2.0));
    (rig.transport.bar_start_beats, rig.transport.metre) = (Some(4.0), Some((7, 8)));
    rig.capture(&piano(4.0)[2 * RATE..]);
    rig.wait_for_analysis();
    rig.session.send(PianoCommand::StartListening);
    rig.play(piano(0.1));
    rig.session.send(SetListCommand::Add(ballad()));
    (rig.session).send(SetListCommand::Learn(Some(SwitchAction::Mute)));
    rig.processor.receive_midi(&[0x90, 21, 100]);
    rig.session.send(Command::SetMidiPort(Some("Synth".into())));
    rig.session.send(SoundCheckCommand::Keep(CheckResult {
        gate_db: -70.0,
        tuning_hz: 440.0,
        touch: Some(TouchRange {
            softest: -6.0,
            hardest: -3.0,
        }),
        is_clipping: false,
        is_processed: false,
        is_noisy: false,
    }));
    let home = rig.home.path().to_str().unwrap();
    std::fs::write(VERSION_3, rig.session.save_state().replace(home, "")).unwrap();
}

#[test]
fn version_3_opens_with_its_time_signatures_and_goes_on_with_its_lesson() {
    let (rig, state) = (Rig::default(), std::fs::read_to_string(VERSION_3).unwrap());
    let lesson = project(&state)["lessons"][0]["heard"][0].clone();
    let lesson = rig.home.path().join(&lesson.as_str().unwrap()[1..]);
    std::fs::create_dir(lesson.parent().unwrap()).unwrap();
    tasto_media::save_wav(lesson, &[piano(4.0).to_vec()], RATE as u32).unwrap();
    rig.session.load_state(&state).unwrap();
    let clip = clip(&rig.session);
    let metres = [0.0, 4.0].map(|quarters| clip.transcript.grid().metre_at(quarters));
    assert!(metres == [(4, 4), (7, 8)] && clip_notes(&rig.session).len() > 10);
    wait_for("the profile", || {
        rig.session.snapshot().piano.stage == Stage::Trial
    });
}

#[test]
fn version_3_opens_with_its_set_list_footswitches_port_and_touch() {
    let (rig, state) = (Rig::default(), std::fs::read_to_string(VERSION_3).unwrap());
    rig.session.load_state(&state).unwrap();
    let snapshot = rig.session.snapshot();
    let list = snapshot.set_list;
    assert_eq!((list.setups.len(), list.index), (7, 1));
    assert_eq!(*list.current(), ballad());
    assert_eq!(
        list.switches[1..],
        [Switch::Controller(81), Switch::Note(21)]
    );
    assert_eq!(snapshot.midi_port.as_deref(), Some("Synth"));
    assert!(snapshot.sound_check.has_touch_range);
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

use std::f32::consts::TAU;

use tasto_media::{demo, load_profile};
use tasto_music::{Note, Transcription};
use tasto_testkit::playing::save_midi;

use crate::support::{Desk, RATE, agreement, wav};

/// A plain struck string, with a moment of silence before it.
fn stroke(pitch: u8) -> Vec<f32> {
    stroke_at(pitch.into())
}

fn stroke_at(pitch: f32) -> Vec<f32> {
    let hz = 440.0 * 2f32.powf((pitch - 69.0) / 12.0);
    let sample = |index: u32| {
        let seconds = index as f32 / RATE as f32;
        let partial = |n: f32| (TAU * hz * n * seconds).sin() * (-seconds * (2.0 + n)).exp() / n;
        0.2 * (1..8).map(|n| partial(n as f32)).sum::<f32>()
    };
    std::iter::repeat_n(0.0, 4000)
        .chain((0..RATE).map(sample))
        .collect()
}

fn learned(desk: &Desk) -> Vec<u8> {
    load_profile(desk.path("my.tasto"))
        .unwrap()
        .learned_pitches()
}

#[track_caller]
fn assert_learned_the_demos_keys(desk: &Desk) {
    let (keys, notes) = (learned(desk), demo::notes());
    let played = keys
        .iter()
        .filter(|&&key| notes.iter().any(|note| note.pitch == key))
        .count();
    assert!(played >= 8 && keys.len() <= played + 1, "{keys:?}");
}

#[test]
fn free_playing_gives_a_profile_that_every_mode_takes() {
    let desk = Desk::new();
    // The name could be that of a single note, but the sound is not.
    desk.write("take 061.ogg", demo::OGG);
    let outcome = desk.succeed("learn . -o my.tasto");
    assert_learned_the_demos_keys(&desk);
    let report = format!("learned {} of 88 keys", learned(&desk).len());
    assert!(
        outcome.out.contains("0:13 of playing") && outcome.out.contains(&report),
        "{}",
        outcome.out
    );

    desk.write("a.ogg", demo::OGG);
    for mode in ["--live classic", "--live balanced", ""] {
        desk.succeed(&format!("transcribe a.ogg {mode} -o factory"));
        desk.succeed(&format!(
            "transcribe a.ogg {mode} -o own --profile my.tasto"
        ));
        assert_ne!(desk.notes("own.mid"), desk.notes("factory.mid"), "{mode}");
        assert!(
            agreement(&desk.notes("own.mid"), &demo::notes()) > 0.75,
            "{mode}"
        );
    }
}

#[test]
fn a_midi_file_is_lined_up_with_its_recording_or_refused() {
    let desk = Desk::new();
    desk.write("take.ogg", demo::OGG);
    let save = |notes: Vec<Note>, start_seconds| {
        let moved = notes.iter().map(|note| note.later_by(start_seconds));
        let music = Transcription::new(moved.filter(|it| it.offset >= 0.0).collect(), Vec::new());
        save_midi(desk.path("take.mid"), &music);
    };
    let learn = "learn take.ogg --midi take.mid -o my.tasto";

    save(
        demo::notes()
            .into_iter()
            .map(|note| Note {
                pitch: note.pitch + 1,
                onset: note.onset * 0.87,
                ..note
            })
            .collect(),
        0.0,
    );
    desk.fail(learn, &["take.ogg", "not those of this recording"]);
    assert!(!desk.path("my.tasto").exists());

    for (start, moved) in [(0.0, "moved by +0.00 s"), (2.55, "moved by -2.5")] {
        save(demo::notes(), start);
        let outcome = desk.succeed(learn);
        assert!(outcome.out.contains(moved), "{}", outcome.out);
        assert_learned_the_demos_keys(&desk);
    }
}

#[test]
fn a_chromatic_scale_teaches_its_keys() {
    let desk = Desk::new();
    desk.write(
        "scale.wav",
        &wav(&(55..=67).flat_map(stroke).collect::<Vec<_>>()),
    );
    let outcome = desk.succeed("learn scale.wav -o my.tasto");
    assert!(
        outcome.out.contains("13 of 88 keys: G3 to G4"),
        "{}",
        outcome.out
    );
}

#[test]
fn the_keys_that_are_out_of_tune_are_named() {
    let desk = Desk::new();
    let string = |key: u8| stroke_at(f32::from(key) - 0.3 * f32::from(key % 6 == 4));
    let scale = Vec::from_iter((55..=67).flat_map(string));
    desk.write("scale.wav", &wav(&scale));
    let said = desk.succeed("learn scale.wav -o my.tasto").out;
    let words = ["2 keys are out", "A#3 ", "E4 ", "cents flat", "should help"];
    assert!(words.iter().all(|it| said.contains(it)), "{said}");

    let string = |key: u8| stroke_at(f32::from(key) - 0.38 * f32::from(key == 64));
    desk.write(
        "scale.wav",
        &wav(&Vec::from_iter((55..=67).flat_map(string))),
    );
    let said = desk.succeed("learn scale.wav -o my.tasto").out;
    assert!(
        said.contains("One key is out") && said.contains("should help"),
        "{said}"
    );

    let minuet = Transcription::new(demo::notes(), Vec::new());
    desk.render("minuet.wav", &minuet);
    let said = desk.succeed("learn minuet.wav -o my.tasto").out;
    assert!(said.contains("needs no profile"), "{said}");
}

#[test]
fn single_notes_go_by_their_names_and_a_bad_file_stops_nothing() {
    let desk = Desk::new();
    for (name, pitch) in [
        ("C#4", 61),
        ("Eb4", 63),
        ("064_v2", 64),
        ("piano.mf.A4", 69),
    ] {
        desk.write(&format!("notes/{name}.wav"), &wav(&stroke(pitch)));
    }
    desk.write("notes/C5.wav", &wav(&[0.0; 20_000]));
    let outcome = desk.fail("learn notes -o my.tasto --json", &["C5.wav: no piano note"]);
    assert_eq!(learned(&desk), [61, 63, 64, 69]);
    assert!(
        outcome.out.contains("\"pitches\":[61,63,64,69]"),
        "{}",
        outcome.out
    );
}

#[test]
fn notes_that_are_numbered_from_1_to_88_teach_nothing() {
    let desk = Desk::new();
    for number in [40, 44, 47] {
        desk.write(&format!("notes/{number}.wav"), &wav(&stroke(number + 20)));
    }
    desk.fail(
        "learn notes -o my.tasto",
        &[
            "40.wav: its name says E2 (40), but it sounds like C4 (60)",
            "47.wav",
            "no key was heard",
        ],
    );
    assert!(!desk.path("my.tasto").exists());
}

#[test]
fn names_that_are_an_octave_off_are_noticed() {
    let desk = Desk::new();
    for (name, pitch) in [("C3", 60), ("E3", 64), ("G3", 67), ("B3", 71)] {
        desk.write(&format!("notes/{name}.wav"), &wav(&stroke(pitch)));
    }
    desk.fail("learn notes -o my.tasto", &["--middle-c C3"]);
    desk.succeed("learn notes -o my.tasto --middle-c C3");
    assert_eq!(learned(&desk), [60, 64, 67, 71]);
}

#[test]
fn nothing_is_written_from_silence_or_over_an_input() {
    let desk = Desk::new();
    desk.write("quiet.wav", &wav(&[0.0; 50_000]));
    desk.write("my.tasto", b"last week's");
    let outcome = desk.fail(
        "learn quiet.wav -o my.tasto",
        &["quiet.wav: no piano note", "no key was heard"],
    );
    assert!(!outcome.out.contains("of playing"));
    assert_eq!(desk.text("my.tasto"), "last week's");
    desk.fail("learn quiet.wav -o quiet.wav", &["is an input"]);
    desk.fail(
        "learn quiet.wav --midi quiet.wav -o my.tasto",
        &["not a MIDI file"],
    );
}

//! `tasto transcribe --model`. The demo is at 125 bpm in 3/4, from half a second on.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use tasto_media::demo;
use tasto_music::{Note, Transcription};
use tasto_testkit::playing::save_midi;

use crate::separate::{beeps, is_the_period, mixed};
use crate::support::{Desk, agreement, demo_between, demo_notes_before, wav};

fn transcribe(desk: &Desk, arguments: &str) -> Value {
    let outcome = desk.succeed(&format!("transcribe {arguments} --json"));
    serde_json::from_str::<Value>(&outcome.out).unwrap()["files"][0].take()
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

fn distance(times: &[f64], to: f64) -> f64 {
    times
        .iter()
        .map(|time| (time - to).abs())
        .fold(f64::INFINITY, f64::min)
}

fn holds(desk: &Desk, name: &str, bytes: &[u8]) -> usize {
    let file = fs::read(desk.path(name)).unwrap();
    file.windows(bytes.len())
        .filter(|window| *window == bytes)
        .count()
}

#[test]
fn beat_writes_a_tempo_map_that_moves_no_note() {
    let desk = Desk::new();
    desk.write("a.ogg", demo::OGG);
    let tempo = &transcribe(
        &desk,
        "a.ogg --model beat --tempo-hint 120 --metre 3/4 --downbeat 0.5 --plot",
    )["tempo"];
    let bpm = tempo["bpm"].as_f64().unwrap();
    assert!(
        (bpm - 125.0).abs() < 3.0 && tempo["metre"] == "3/4",
        "{tempo}"
    );
    let downbeats = numbers(&tempo["downbeats"]);
    for bar in 0..8 {
        assert!(
            distance(&downbeats, 0.5 + 1.44 * f64::from(bar)) < 0.05,
            "{tempo}"
        );
    }
    assert!(agreement(&desk.notes("a.mid"), &demo::notes()) > 0.9);
    let tempos = holds(&desk, "a.mid", b"\xff\x51\x03");
    assert_eq!(tempos, 2, "the lead-in's, and the demo's own");
    assert_eq!(holds(&desk, "a.mid", b"\xff\x58\x04\x03\x02"), 1, "3/4");
    let svg = desk.text("a.svg");
    assert!(svg.contains(&format!("{bpm:.0} bpm in 3/4")) && svg.contains(">8</text>"));
}

#[test]
fn a_downbeat_goes_with_a_given_tempo_and_moves_no_note() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 7.0)));
    let click = "a.wav --tempo 125 --metre 3/4 --downbeat 1.94";
    let file = transcribe(&desk, &format!("{click} --format midi,musicxml"));
    assert!(agreement(&desk.notes("a.mid"), &demo_notes_before(7.0)) > 0.9);
    assert_eq!(file["warnings"], serde_json::json!([]));
    let first = &file["notes"][0];
    assert!(
        first["bar"] == 1 && (first["beat"].as_f64().unwrap() - 1.0).abs() < 0.1,
        "{first}"
    );
    let (page, downbeats) = (
        desk.text("a.musicxml"),
        numbers(&file["tempo"]["downbeats"]),
    );
    assert!(page.contains("<per-minute>125<") && !page.contains("implicit"));
    assert!((0..5).all(|bar| distance(&downbeats, 0.5 + 1.44 * f64::from(bar)) < 0.001));
    desk.fail("transcribe a.wav --downbeat 1", &["--downbeat", "--tempo"]);
}

#[test]
fn the_papers_run_by_their_names_and_not_for_their_purposes() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 4.0)));
    let notes = |model: &str| transcribe(&desk, &format!("a.wav --model {model}"))["notes"].take();
    let confidences = |model| {
        let notes = notes(model).as_array().unwrap().clone();
        Vec::from_iter(notes.into_iter().map(|mut note| note["confidence"].take()))
    };
    let plain = confidences("detector");
    assert!(confidences("tempo") == plain && confidences("chords") == plain);
    assert!(confidences("beat") != plain && confidences("hnds") != plain);
}

#[test]
fn the_found_beat_is_halved_doubled_and_quantised_to() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 7.0)));
    let beat = "a.wav --model tempo --tempo-hint 120";
    for (options, bpm, downbeat) in [
        ("--half-tempo --metre 3/4 --downbeat 1.94", 62.5, 1.94),
        ("--double-tempo --downbeat 1.22", 250.0, 1.22),
    ] {
        let tempo = &transcribe(&desk, &format!("{beat} {options}"))["tempo"];
        assert!(
            (tempo["bpm"].as_f64().unwrap() / bpm - 1.0).abs() < 0.03,
            "{tempo}"
        );
        assert!(
            distance(&numbers(&tempo["downbeats"]), downbeat) < 0.05,
            "{tempo}"
        );
    }
    // The quavers between the beats move the furthest.
    let furthest = |options: &str| {
        let beats = numbers(&transcribe(&desk, &format!("{beat} {options}"))["tempo"]["beats"]);
        let notes = desk
            .notes("a.mid")
            .into_iter()
            .filter(|note| note.onset < 6.0);
        notes
            .map(|note| distance(&beats, note.onset))
            .fold(0.0, f64::max)
    };
    assert!(furthest("--quantise 1") < 0.001);
    assert!((furthest("--quantise 1 --quantise-strength 50") - 0.12).abs() < 0.02);
    let line = desk
        .succeed("transcribe a.wav --model tempo --tempo-hint 60 --metre 2/4")
        .out;
    assert!(
        ["62", "63"]
            .iter()
            .any(|bpm| line.contains(&format!(", {bpm} bpm in 2/4"))),
        "{line}"
    );
}

#[test]
fn half_tempo_keeps_the_bar_lines_after_any_pickup() {
    let desk = Desk::new();
    let mut pickups = BTreeSet::new();
    for pickup in [2, 3] {
        // A tune on every beat, over a low chord on each downbeat.
        let notes = (0..pickup + 21).flat_map(|beat: u8| {
            let (onset, place) = (0.5 + 0.5 * f64::from(beat), usize::from(beat + 4 - pickup));
            let note = move |pitch, velocity, beats: f64| Note {
                pitch,
                velocity,
                onset,
                offset: onset + 0.45 * beats,
            };
            let chord = [[36, 48, 55], [41, 53, 57], [43, 50, 59]][place / 4 % 3];
            let chord = chord.into_iter().filter(move |_| place % 4 == 0);
            chord.map(move |pitch| note(pitch, 100, 4.0)).chain([note(
                [72, 74, 76, 77][place % 4],
                60,
                1.0,
            )])
        });
        desk.render("a.wav", &Transcription::new(notes.collect(), Vec::new()));
        let [whole, half] = ["", "--half-tempo"].map(|counting| {
            transcribe(
                &desk,
                &format!("a.wav --model tempo --tempo-hint 120 {counting}"),
            )["tempo"]
                .take()
        });
        assert!(whole["metre"] == "4/4" && half["metre"] == "4/4", "{whole}");
        let (beats, bar_lines) = (numbers(&whole["beats"]), numbers(&whole["downbeats"]));
        let first = beats.iter().position(|&beat| beat == bar_lines[0]).unwrap();
        pickups.insert(first);
        let every_other = |times: &[f64]| Vec::from_iter(times.iter().copied().step_by(2));
        assert!(
            numbers(&half["beats"]).starts_with(&every_other(&beats[first % 2..])),
            "{half}"
        );
        assert!(
            numbers(&half["downbeats"]).starts_with(&every_other(&bar_lines)),
            "{half}"
        );
    }
    assert_eq!(pickups, [2, 3].into(), "the pickups were not found");
}

#[test]
fn a_model_is_chosen_by_its_purpose_or_its_paper_and_the_short_help_is_for_musicians() {
    let desk = Desk::new();
    desk.write("quiet.wav", &wav(&[0.0; 5000]));
    let [short, long] =
        ["-h", "--help"].map(|help| desk.succeed(&format!("transcribe {help}")).out);
    for (purpose, paper) in [
        ("tempo", "beat"),
        ("chords", "hnds"),
        ("backing", "npca"),
        ("Instruments", "cnhf"),
    ] {
        for name in [purpose, paper] {
            assert_eq!(
                transcribe(&desk, &format!("quiet.wav --model {name} --iterations 0"))["model"],
                paper
            );
        }
    }
    for flag in [
        "--dynamics",
        "--transitions",
        "--plain-nmf",
        "--cold-start",
        "--iterations",
    ] {
        assert!(long.contains(flag) && !short.contains(flag), "{flag}");
    }
}

#[test]
fn hnds_writes_its_chords_as_markers_with_or_without_a_guide() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 4.8)));
    let guide = Transcription::new(demo::notes(), Vec::new());
    save_midi(desk.path("guide.mid"), &guide);
    let file = transcribe(&desk, "a.wav --model hnds --guide guide.mid --plot");
    let chords = file["chords"].as_array().unwrap();
    let name = chords[0]["name"].as_str().unwrap();
    assert!(file["model"] == "hnds" && name == "G", "{file}");
    assert_eq!(holds(&desk, "a.mid", b"\xff\x06"), chords.len());
    let marker = [&[0xff, 0x06, name.len() as u8], name.as_bytes()].concat();
    assert!(holds(&desk, "a.mid", &marker) > 0);
    assert!(desk.text("a.svg").contains(&format!(">{name}</text>")));
    assert!(agreement(&desk.notes("a.mid"), &demo_notes_before(4.8)) > 0.85);
    assert!(
        desk.succeed("transcribe a.wav --model hnds")
            .out
            .contains(" chords")
    );
    desk.fail(
        "transcribe a.wav --model hnds --guide guide.mid -o guide.mid",
        &["is an input"],
    );
}

#[test]
fn npca_leaves_a_metronome_out_of_the_notes() {
    let desk = Desk::new();
    let piano = demo_between(0.0, 12.0);
    desk.write("a.wav", &wav(&mixed(&piano, &beeps(piano.len()))));
    let score = || agreement(&desk.notes("a.mid"), &demo::notes());
    transcribe(&desk, "a.wav");
    let with_metronome = score();
    let periods = numbers(&transcribe(&desk, "a.wav --model npca --plot")["periods"]);
    assert!(is_the_period(periods[0]), "{periods:?}");
    assert!(
        score() > with_metronome + 0.03,
        "{} after {with_metronome}",
        score()
    );
    assert!(
        desk.text("a.svg")
            .contains(&format!("repeats every {:.2} s", periods[0]))
    );
}

#[test]
fn cnhf_gives_the_same_notes_for_the_same_seed() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 3.3)));
    let notes =
        |seed: u8| transcribe(&desk, &format!("a.wav --model cnhf --seed {seed}"))["notes"].take();
    let first = notes(1);
    assert!(agreement(&desk.notes("a.mid"), &demo_notes_before(3.3)) > 0.5);
    assert!(first == notes(1) && first != notes(2));
}

#[test]
fn each_option_reaches_its_model() {
    let desk = Desk::new();
    let (piano, backing) = (demo_between(0.0, 3.3), beeps(150_000));
    desk.write("a.wav", &wav(&mixed(&piano, &backing)));
    desk.write("piano.wav", &wav(&piano));
    desk.write("beeps.wav", &wav(&backing));
    let guide = Transcription::new(demo::notes(), Vec::new());
    save_midi(desk.path("guide.mid"), &guide);
    let hnds = [
        "--dynamics is-nmf",
        "--dynamics nds",
        "--transitions full",
        "--guide guide.mid",
    ];
    let npca = [
        "--period 0.9",
        "--backing beeps.wav",
        "--solo piano.wav",
        "--plain-nmf",
    ];
    for (model, options) in [
        ("beat", &["--cold-start", "--iterations 0"][..]),
        ("hnds --cold-start", &hnds),
        ("npca", &npca),
    ] {
        let plain = transcribe(&desk, &format!("a.wav --model {model}"));
        for option in options {
            let changed = transcribe(&desk, &format!("a.wav --model {model} {option}"));
            assert!(changed != plain, "{option} changed nothing");
        }
    }
}

#[test]
fn every_model_says_that_silence_has_no_notes() {
    let desk = Desk::new();
    desk.write("quiet.wav", &wav(&[0.0; 30_000]));
    for model in ["beat --quantise 4 --half-tempo", "hnds", "npca", "cnhf"] {
        let outcome = desk.succeed(&format!("transcribe quiet.wav --plot --model {model}"));
        assert!(outcome.out.contains("no notes"), "{model}: {}", outcome.out);
        assert_eq!(desk.notes("quiet.mid"), []);
    }
}

#[test]
fn an_option_of_another_model_or_a_bad_file_is_refused() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 1.0)));
    save_midi(desk.path("empty.mid"), &Transcription::default());
    for (options, code, words) in [
        ("--tempo-hint 90", 2, "--tempo-hint needs --model tempo"),
        (
            "--model beat --guide a.mid",
            2,
            "--guide needs --model chords",
        ),
        (
            "--model hnds --period 2",
            2,
            "--period needs --model backing",
        ),
        (
            "--model cnhf --cold-start",
            2,
            "needs --model tempo or chords or backing",
        ),
        ("--model cnhf --profile my.tasto", 2, "--profile needs"),
        ("--model beat --tempo 90", 2, "use --tempo-hint"),
        ("--model beat --tempo-hint 10", 2, "30 to 300"),
        (
            "--model beat --half-tempo --double-tempo",
            2,
            "cannot be used with",
        ),
        (
            "--model hnds --dynamics nds --guide a.mid",
            2,
            "take no guide",
        ),
        ("--model hnds --guide a.wav", 1, "a.wav: not a MIDI file"),
        (
            "--model hnds --guide empty.mid",
            1,
            "empty.mid: there are no notes",
        ),
        (
            "--model npca --backing absent.wav",
            1,
            "absent.wav: no such file",
        ),
    ] {
        let outcome = desk.fail(&format!("transcribe a.wav {options}"), &[words]);
        assert_eq!(outcome.code, Some(code), "{options}");
    }
    assert!(!desk.path("a.mid").exists());
}

#[test]
fn the_models_combine_and_chords_are_spelled_for_the_key() {
    let desk = Desk::new();
    let piano = demo_between(0.0, 12.0);
    desk.write("a.wav", &wav(&mixed(&piano, &beeps(piano.len()))));
    let file = transcribe(&desk, "a.wav --model backing,tempo,chords --transpose 3");
    assert!(is_the_period(numbers(&file["periods"])[0]));
    assert!(
        file["tempo"]["metre"] == "3/4" && file["chords"][0]["name"] == "Bb",
        "{file}"
    );
    assert_eq!(
        holds(&desk, "a.mid", b"\xff\x59\x02\xfe\x00"),
        1,
        "two flats"
    );
}

#[test]
fn given_bar_lines_are_kept_and_may_change_the_metre() {
    let desk = Desk::new();
    desk.write("a.ogg", demo::OGG);
    // Three bars of three beats, and then two of two.
    let tempo = &transcribe(
        &desk,
        "a.ogg --model tempo --bar-lines 0.5,1.94,3.38,4.82,5.78,6.74",
    )["tempo"];
    let lines = numbers(&tempo["downbeats"]);
    for (line, given) in lines.iter().zip([0.5, 1.94, 3.38, 4.82, 5.78, 6.74]) {
        assert!((line - given).abs() < 0.05, "{tempo}");
    }
    let metres = tempo["metres"].as_array().unwrap().iter();
    let metres = Vec::from_iter(metres.map(|change| &change["metre"]));
    assert!(lines.len() > 7 && metres == ["3/4", "2/4"], "{tempo}");
    assert!(holds(&desk, "a.mid", b"\xff\x58\x04\x02\x02") > 0, "2/4");
}

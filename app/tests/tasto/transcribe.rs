use std::fs;

use serde_json::Value;
use tasto_media::demo;
use tasto_music::Transcription;
use tasto_testkit::playing::save_midi;

use crate::support::{Desk, agreement, demo_between, demo_notes_before, wav};

fn opening() -> Vec<u8> {
    wav(&demo_between(0.0, 1.9))
}

#[test]
fn every_mode_finds_the_notes_of_the_demo() {
    let desk = Desk::new();
    desk.write("minuet.ogg", demo::OGG);
    let modes = [
        ("--live classic", 0.7),
        ("--live fast", 0.75),
        ("--live balanced", 0.85),
        ("--live accurate", 0.9),
        ("--model detector", 0.9),
    ];
    for (mode, least) in modes {
        let outcome = desk.succeed(&format!("transcribe minuet.ogg {mode}"));
        let notes = desk.notes("minuet.mid");
        let score = agreement(&notes, &demo::notes());
        assert!(score > least, "{mode}: {score}");
        let summary = format!("minuet.ogg -> minuet.mid: {} notes in 0:13", notes.len());
        assert!(
            outcome.out.starts_with(&summary) && outcome.out.lines().count() == 1,
            "{}",
            outcome.out
        );
    }
}

#[test]
fn the_sent_table_has_each_note_and_a_later_time() {
    let desk = Desk::new();
    desk.write("a.wav", &opening());
    desk.succeed("transcribe a.wav --live classic --sent -o out");
    let (table, notes) = (desk.text("out.sent.tsv"), desk.notes("out.mid"));
    let rows = table.strip_prefix("onset\tpitch\tsent\n").unwrap().lines();
    assert!(!notes.is_empty() && rows.clone().count() == notes.len());
    for row in rows {
        let cells: Vec<f64> = row.split('\t').map(|cell| cell.parse().unwrap()).collect();
        assert!(
            notes
                .iter()
                .any(|note| f64::from(note.pitch) == cells[1]
                    && (note.onset - cells[0]).abs() < 0.001)
        );
        assert!((0.0..0.2).contains(&(cells[2] - cells[0])), "{row}");
    }
}

#[test]
fn the_settings_reach_the_engine() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 4.8)));
    for mode in ["--live balanced", ""] {
        let notes = |options: &str| {
            desk.succeed(&format!("transcribe a.wav {mode} {options}"));
            desk.notes("a.mid")
        };
        let ranged = notes("--lowest-key G4 --highest-key 72");
        assert!(ranged.len() > 4 && ranged.iter().all(|note| (67..=72).contains(&note.pitch)));
        assert!(
            notes("--min-duration 200")
                .iter()
                .all(|note| note.offset - note.onset > 0.19)
        );
        // A semitone down, so that every note seems a semitone higher.
        let mut raised = demo_notes_before(4.8);
        raised.iter_mut().for_each(|note| note.pitch += 1);
        assert!(agreement(&notes("--reference 415.3 --fixed-tuning"), &raised) > 0.8);
    }
    let count = |options: &str| {
        desk.succeed(&format!("transcribe a.wav --live classic {options}"));
        desk.notes("a.mid").len()
    };
    assert!(count("--sensitivity 0") < count("--sensitivity 100"));
    assert!(count("--gate -20") < count(""));
}

#[test]
fn notes_are_transposed_curved_and_quantised_to_a_given_tempo() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 3.3)));
    let notes = |options: &str| {
        desk.succeed(&format!("transcribe a.wav {options}"));
        let mut notes = desk.notes("a.mid");
        notes.sort_by_key(|note| note.pitch);
        notes
    };
    let plain = notes("");
    let changed = notes("--transpose -3 --velocity-curve -50 --tempo 100 --quantise 1/8T");
    assert!(plain.len() > 10 && changed.len() == plain.len());
    for (plain, changed) in plain.iter().zip(&changed) {
        assert!(
            changed.pitch == plain.pitch - 3 && changed.velocity < plain.velocity,
            "{changed:?}"
        );
        // A note half-way between two lines may go to either.
        let line = (changed.onset / 0.2).round() * 0.2;
        assert!(
            (changed.onset - line).abs() < 0.001 && (plain.onset - line).abs() < 0.101,
            "{changed:?} from {plain:?}"
        );
    }
}

#[test]
fn without_the_pedal_notes_last_as_long_as_they_sound() {
    let desk = Desk::new();
    desk.render("a.wav", &crate::support::pedalled_arpeggios());
    desk.succeed("transcribe a.wav -o with.mid");
    desk.succeed("transcribe a.wav -o without.mid --no-pedal --tempo 77 --metre 6/8");
    let [with, without] =
        ["with.mid", "without.mid"].map(|name| tasto_media::load_midi(desk.path(name)).unwrap());
    let sounding = |notes: &[tasto_music::Note]| {
        notes
            .iter()
            .map(|note| note.offset - note.onset)
            .sum::<f64>()
    };
    assert!(
        !with.pedal.is_empty() && sounding(&without.notes) > sounding(&with.notes) + 1.0,
        "no pedal held a note on: {with:?}"
    );
    assert!(without.pedal.is_empty() && without.notes.len() == with.notes.len());
    for note in with.sounding_notes() {
        let same = |other: &tasto_music::Note| {
            other.pitch == note.pitch && (other.offset - note.offset).abs() < 0.003
        };
        assert!(without.notes.iter().any(same), "{note:?}");
    }
}

#[test]
fn silence_gives_an_empty_file_and_says_so() {
    let desk = Desk::new();
    desk.write("quiet.wav", &wav(&[0.0; 30_000]));
    for mode in ["--live classic", ""] {
        assert!(
            desk.succeed(&format!("transcribe quiet.wav {mode}"))
                .out
                .contains("no notes")
        );
        assert_eq!(desk.notes("quiet.mid"), []);
    }
}

#[test]
fn a_folder_is_mirrored_past_a_bad_file() {
    let desk = Desk::new();
    let good = [
        "Étude 1.WAV",
        "deep/夜想曲.op.9.mp3",
        "deep/no ending",
        "twin.wav",
        "twin.flac",
    ];
    for name in good {
        desk.write(&format!("in/{name}"), &opening());
    }
    desk.write("in/broken.wav", b"not sound");
    desk.write("in/notes.txt", b"not meant as sound");
    desk.write("in/._twin.wav", b"left by macOS");
    let outcome = desk.fail(
        "transcribe in -o out --live classic",
        &["broken.wav: not audio", "1 of 6 files failed"],
    );
    assert_eq!(outcome.out.lines().count(), good.len());
    for name in [
        "Étude 1.mid",
        "deep/夜想曲.op.9.mid",
        "deep/no ending.mid",
        "twin.wav.mid",
        "twin.flac.mid",
    ] {
        assert!(!desk.notes(&format!("out/{name}")).is_empty(), "{name}");
    }
    assert_eq!(fs::read_dir(desk.path("out")).unwrap().count(), 4);
}

#[test]
fn two_inputs_never_share_an_output() {
    let desk = Desk::new();
    for name in ["a/take.wav", "b/take.wav", "c/TAKE.wav"] {
        desk.write(name, &opening());
    }
    desk.succeed("transcribe a/take.wav b/take.wav c/TAKE.wav a/take.wav -o out --live classic");
    assert_eq!(fs::read_dir(desk.path("out")).unwrap().count(), 3);
    desk.succeed("transcribe a b -o folders --live classic");
    assert!(desk.path("folders/a/take.mid").exists() && desk.path("folders/b/take.mid").exists());
    desk.fail("transcribe a b -o one.mid", &["must name a folder"]);
}

#[test]
fn neither_an_input_nor_a_keyboards_take_is_overwritten() {
    let desk = Desk::new();
    desk.write("misnamed.mid", &opening());
    desk.fail("transcribe misnamed.mid", &["is an input"]);
    desk.fail(
        "transcribe misnamed.mid -o ./misnamed.mid",
        &["is an input"],
    );
    desk.fail(
        "transcribe misnamed.mid -o new/../misnamed.mid",
        &["is an input"],
    );
    assert_eq!(fs::read(desk.path("misnamed.mid")).unwrap(), opening());

    desk.write("take.wav", &opening());
    desk.write("take.mid", b"MThd from a keyboard");
    desk.fail("transcribe take.wav", &["take.mid", "-o"]);
    assert_eq!(desk.text("take.mid"), "MThd from a keyboard");
    save_midi(desk.path("take.mid"), &Transcription::default());
    desk.succeed("transcribe take.wav --live classic");
}

#[test]
fn a_truncated_file_gives_its_notes_and_a_warning() {
    let desk = Desk::new();
    desk.write("cut.wav", &wav(&demo::audio().samples)[..290_000]);
    let outcome = desk.succeed("transcribe cut.wav");
    assert!(
        outcome.err.contains("cut.wav: the file is cut short"),
        "{}",
        outcome.err
    );
    assert!(agreement(&desk.notes("cut.mid"), &demo_notes_before(3.2)) > 0.85);
}

#[test]
fn json_has_the_notes_and_the_errors() {
    let desk = Desk::new();
    // Windows allows no quotation mark in a name.
    let name = if cfg!(windows) { "a'b" } else { "a\"b" };
    let midi = format!("{name}.mid");
    desk.write(&format!("{name}.wav"), &opening());
    let outcome = desk.fail(
        &format!("transcribe {name}.wav absent.wav --json --live balanced"),
        &["absent.wav"],
    );
    let report: Value = serde_json::from_str(&outcome.out).unwrap();
    let (good, bad) = (&report["files"][0], &report["files"][1]);
    assert_eq!(
        (&report["version"], &good["output"]),
        (&1.into(), &midi.as_str().into())
    );
    assert_eq!(
        good["notes"].as_array().unwrap().len(),
        desk.notes(&midi).len()
    );
    assert_eq!(bad["error"], "absent.wav: no such file or folder");
}

#[test]
fn the_plot_has_each_note_and_keeps_the_name_as_text() {
    let desk = Desk::new();
    // Windows allows no angle bracket in a name.
    let (name, escaped) = if cfg!(windows) {
        ("R&B\u{fffe}", "R&amp;B ")
    } else {
        ("<b>R&B\u{1}\u{fffe}\u{ffff}", "&lt;b&gt;R&amp;B   :")
    };
    desk.write(&format!("{name}.wav"), &opening());
    desk.succeed(&format!(
        "transcribe {name}.wav --plot --live balanced -o a"
    ));
    let svg = desk.text("a.svg");
    assert!(svg.contains(escaped) && !svg.contains(name));
    let colours = svg.split("fill=\"#").skip(1);
    assert_eq!(
        colours.filter(|colour| &colour[2..4] == "46").count(),
        desk.notes("a.mid").len()
    );
}

#[test]
fn wrong_use_is_explained() {
    let desk = Desk::new();
    desk.write("a.wav", &opening());
    desk.write("bad.tasto", b"not a profile");
    desk.write("empty/readme.txt", b"nothing to hear");
    desk.fail("transcribe a.wav --sent", &["--live"]);
    desk.fail("transcribe a.wav --live slow", &["balanced"]);
    desk.fail(
        "transcribe a.wav --live fast --model detector",
        &["cannot be used with"],
    );
    desk.fail("transcribe a.wav --reference 500", &["415 to 466"]);
    desk.fail("transcribe a.wav --gate NaN", &["-120 to -20"]);
    desk.fail(
        "transcribe a.wav --lowest-key C5 --highest-key C4",
        &["above"],
    );
    desk.fail(
        "transcribe a.wav --profile bad.tasto",
        &["bad.tasto", "profile"],
    );
    desk.fail("transcribe empty", &["no recording"]);
    assert!(!desk.path("a.mid").exists());
}

#[test]
fn help_has_examples_and_shells_get_completions() {
    let desk = Desk::new();
    assert!(desk.succeed("transcribe --help").out.contains("Examples:"));
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            desk.succeed(&format!("completions {shell}"))
                .out
                .contains("no-pedal"),
            "{shell}"
        );
    }
}

#[test]
fn the_live_engine_writes_the_pedal_only_when_asked() {
    let desk = Desk::new();
    desk.render("a.wav", &crate::support::pedalled_arpeggios());
    let [with, without] = ["--pedal", ""].map(|flag| {
        desk.succeed(&format!("transcribe a.wav --live balanced {flag} -o a.mid"));
        tasto_media::load_midi(desk.path("a.mid")).unwrap()
    });
    assert!(with.pedal.len() >= 2 && without.pedal.is_empty());
    for (with, without) in with.sounding_notes().iter().zip(without.sounding_notes()) {
        assert!((with.offset - without.offset).abs() < 0.01, "{with:?}");
    }
    desk.fail("transcribe a.wav --pedal", &["--live"]);
    desk.fail("transcribe a.wav --live classic --pedal", &["no pedal"]);
}

#[test]
fn a_recording_of_another_instrument_is_pointed_to_its_model() {
    let desk = Desk::new();
    desk.write("violin.wav", &wav(&tasto_testkit::studio::tune_on(40, 64)));
    let advice = "--model instruments";
    assert!(desk.run("transcribe violin.wav").err.contains(advice));
    let outcome = desk.succeed(&format!("transcribe violin.wav -o v.mid {advice}"));
    assert!(!outcome.err.contains(advice) && desk.notes("v.mid").len() > 30);
    desk.write("quiet.wav", &wav(&[0.0; 200_000]));
    assert!(!desk.run("transcribe quiet.wav").err.contains(advice));
}

#[test]
fn a_piano_that_may_be_a_key_out_is_warned_of_until_the_reference_is_set() {
    let desk = Desk::new();
    let mut flat = wav(&demo_between(0.0, 6.0));
    let rate = crate::support::RATE * 427 / 440;
    flat[24..32].copy_from_slice([rate, 2 * rate].map(u32::to_le_bytes).as_flattened());
    desk.write("a.wav", &flat);
    let warning = desk.succeed("transcribe a.wav").err;
    assert!(warning.contains("a.wav") && warning.contains("key is in doubt"));
    let notes = desk.notes("a.mid");
    let chord = notes.iter().take_while(|note| note.onset < 0.7);
    assert_eq!(chord.map(|note| note.pitch).max(), Some(74));
    assert_eq!(desk.succeed("transcribe a.wav --reference 427").err, "");
}

//! Options as musicians type them. The parsers' own tests have the spellings.

use std::fs;

use crate::support::{Desk, demo_between, wav};

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 1.2)));
    desk
}

#[test]
fn units_and_other_spellings_give_the_same_file() {
    let desk = desk();
    let file = |options: &str| {
        desk.succeed(&format!("transcribe a.wav --live fast {options}"));
        fs::read(desk.path("a.mid")).unwrap()
    };
    let plain = file(
        "--key A --metre 3/4 --tempo 96.5 --quantise 1/8T --quantise-strength 60 --sensitivity 60 \
         --gate -60 --reference 441.5 --min-duration 50 --transpose -2 --velocity-curve -30",
    );
    let typed = file(
        "--key AM --meter 3/4 --bpm 96,5bpm --quantize 1/8t --quantize-strength 60% --sensitivity 60% \
         --gate -60dB --reference 441,5Hz --min-duration 0,05s --transpose −2 --velocity-curve -30%",
    );
    assert!(typed == plain && !desk.notes("a.mid").is_empty());
}

#[test]
fn a_value_that_is_in_doubt_is_refused_with_its_cause() {
    let desk = desk();
    for (options, words) in [
        ("--model tempo --bar-lines 0,5,2,2,3,8", "decimal commas"),
        ("--key c minor", "in quotes"),
        ("--sensitivity 0.6", "a whole number from 0 to 100 %"),
        ("--min-duration 0.05", "only 0.05 ms"),
        ("--velocity-curve -0.5", "only -0.5 %"),
        ("--track first", "a whole number, from 1"),
    ] {
        let outcome = desk.fail(&format!("transcribe a.wav {options}"), &[words]);
        assert_eq!(outcome.code, Some(2), "{options}");
    }
    assert_eq!(desk.names_in(""), ["a.wav"]);
}

#[test]
fn a_bar_line_past_the_end_is_refused() {
    let desk = desk();
    for option in ["--bar-lines 0.5,99.5", "--downbeat 99.5"] {
        let line = format!("transcribe a.wav --model tempo {option}");
        desk.fail(&line, &["a.wav", "99.5 s is past the end"]);
    }
    assert_eq!(desk.names_in(""), ["a.wav"]);
}

#[test]
fn a_value_that_does_not_do_what_it_seems_to_is_explained() {
    let desk = desk();
    for (options, words) in [
        ("--tempo 90 --quantise 16", "give 1/16"),
        ("--beta 1", "--live classic"),
    ] {
        let said = desk
            .succeed(&format!("transcribe a.wav --live fast {options}"))
            .err;
        assert!(said.contains(words), "{options}: {said}");
    }
}

#[test]
fn an_ending_that_is_not_written_is_refused() {
    let desk = desk();
    for name in ["song.docx", "song.txt", "song.MSCZ", "song.mp3"] {
        let command = format!("transcribe a.wav -o {name}");
        desk.fail(&command, &[name, ".mid or .midi", ".musicxml or .xml"]);
    }
    desk.fail(
        "transcribe a.wav --format musicxml -o a.mxl",
        &["different kinds of file"],
    );
    desk.fail("transcribe . -o songs.csv", &["must name a folder"]);
    desk.fail("separate a.wav -o parts.mp3", &["must name a folder"]);
    desk.fail("learn a.wav -o piano.mid", &[".tasto"]);
    assert_eq!(desk.names_in(""), ["a.wav"]);

    for name in ["op.27", "take.v2", "set.one/"] {
        desk.succeed(&format!("transcribe a.wav --live fast -o {name}"));
    }
    let names = ["a.wav", "op.27.mid", "set.one", "take.v2.mid"];
    assert_eq!(desk.names_in(""), names);
}

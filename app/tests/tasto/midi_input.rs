//! A MIDI file in the place of a recording, and the options that put notes on a grid.

use std::fs::File;

use serde_json::Value;
use tasto_media::{demo, piece_to_midi};
use tasto_music::{Hand, Key, KeyChange, Note, Piece, TempoMap, Transcription};

use crate::support::{Desk, Outcome};

/// At 125 in 3/4 from half a second in, in a file that says 120 in 4/4.
fn minuet() -> Piece {
    Piece::new("", Transcription::new(demo::notes(), Vec::new()))
}

fn report(desk: &Desk, arguments: &str) -> Value {
    let command = format!("transcribe {arguments} --format none --json-lines");
    serde_json::from_str(&desk.succeed(&command).out).unwrap()
}

fn times(list: &Value) -> Vec<f64> {
    let list = list.as_array().unwrap().iter();
    Vec::from_iter(list.map(|it| it.as_f64().unwrap()))
}

#[test]
fn its_own_bars_are_used_only_where_the_notes_follow_them() {
    let desk = Desk::new();
    let with = |change: &dyn Fn(&mut Piece)| {
        let mut piece = minuet();
        change(&mut piece);
        desk.write("a.mid", &piece_to_midi(&piece));
        report(&desk, "a.mid --model tempo")["tempo"].clone()
    };
    let beats = || Vec::from_iter((0..25).map(|beat| 0.5 + 0.48 * f64::from(beat)));
    let at_120 = |piece: &mut Piece, start: f64| piece.retime(|it| start + (it - 0.5) / 0.96);
    for (tempo, metre, first_line) in [
        // Played with no click.
        (with(&|_| {}), "3/4", 0.5),
        // At the tempo of a file that was never set up, on its beats and off them.
        (with(&|piece| at_120(piece, 0.0)), "3/4", 0.0),
        (with(&|piece| at_120(piece, 0.37)), "3/4", 0.37),
        // Its beats are right, but it has no bars to speak of.
        (
            with(&|it| it.tempo_map = TempoMap::new(beats(), (1, 4), 0)),
            "3/4",
            0.5,
        ),
        // Nobody would find these bars, but the file says so. It has a lead-in and a pickup.
        (
            with(&|it| it.tempo_map = TempoMap::new(beats(), (4, 4), 1)),
            "4/4",
            0.98,
        ),
    ] {
        assert_eq!(tempo["metres"].as_array().unwrap().len(), 1, "{tempo}");
        assert_eq!(tempo["metre"], metre, "{tempo}");
        assert!(
            (times(&tempo["downbeats"])[0] - first_line).abs() < 0.02,
            "{tempo}"
        );
    }
    // They are kept unasked, in a part too, and give way to what the user says.
    let part = report(&desk, "a.mid --start 2 --end 8 --lowest-key C4");
    assert!(
        (times(&part["tempo"]["downbeats"])[0] - 0.9).abs() < 0.002,
        "{part}"
    );
    let is_kept = |it: &Note| (2.0..8.0).contains(&it.onset) && it.pitch >= 60;
    let kept = demo::notes().into_iter().filter(is_kept).count();
    assert_eq!(part["notes"].as_array().unwrap().len(), kept);
    assert_eq!(report(&desk, "a.mid --metre 3/4")["tempo"]["metre"], "3/4");
    assert_eq!(report(&desk, "a.mid --tempo 90")["tempo"], Value::Null);
}

#[test]
fn its_own_key_and_hands_are_kept_where_they_can_be_true() {
    let desk = Desk::new();
    let with = |key: &str, is_left: fn(&Note) -> bool, options: &str| {
        let mut piece = minuet();
        piece.keys = vec![KeyChange::new(0.0, Key::parse(key).unwrap())];
        let hand = |note| [Hand::Right, Hand::Left][usize::from(is_left(note))];
        piece.hands = piece.music.notes.iter().map(hand).collect();
        desk.write("a.mid", &piece_to_midi(&piece));
        let report = report(&desk, &format!("a.mid --hands --model tempo {options}"));
        let notes = report["notes"].as_array().unwrap().iter();
        let lefts = notes.filter(|note| note["hand"] == "left");
        let highest_left = lefts.filter_map(|note| note["pitch"].as_u64()).max();
        (report["key"].clone(), highest_left.unwrap())
    };
    let first_tune_note_too =
        |note: &Note| note.pitch < 60 || (note.pitch == 67 && note.onset < 1.1);
    for options in ["", "--start 0.9 --metre 4/4"] {
        assert_eq!(
            with("Em", first_tune_note_too, options),
            ("E minor".into(), 67)
        );
    }
    // A verse on one track and the next on another are no hands.
    for key in ["C", "Eb"] {
        let (key, highest_left) = with(key, |note| note.onset > 6.0, "");
        assert!(
            key == "G major" && highest_left < 67,
            "{key} {highest_left}"
        );
    }
}

/// Sixteen bars, each with these keys at these quarter notes.
fn repeated(bar: &[(f64, &[u8])], tempo: f64, quarters: u8) -> Vec<u8> {
    let mut notes = Vec::new();
    for line in (0..16).map(|number| f64::from(number * quarters)) {
        for &(place, pitches) in bar {
            let onset = (line + place) * 60.0 / tempo;
            notes.extend(pitches.iter().map(|&pitch| Note {
                pitch,
                velocity: 70,
                onset,
                offset: onset + 25.0 / tempo,
            }));
        }
    }
    let mut piece = Piece::new("", Transcription::new(notes, Vec::new()));
    (piece.tempo, piece.metre) = (tempo, (quarters, 4));
    piece_to_midi(&piece)
}

#[test]
fn a_quantised_part_that_plays_only_off_the_beat_keeps_its_bars() {
    let (desk, bar) = (
        Desk::new(),
        [0.5, 1.5, 2.5, 3.5].map(|it| (it, &[60, 64, 67][..])),
    );
    for tempo in [100.0, 120.0] {
        desk.write("a.mid", &repeated(&bar, tempo, 4));
        let lines = times(&report(&desk, "a.mid --model tempo")["tempo"]["downbeats"]);
        assert!(
            lines[0] == 0.0 && (lines[1] - 240.0 / tempo).abs() < 0.001,
            "{lines:?}"
        );
    }
}

#[test]
fn four_bars_of_3_4_become_one_of_12_8() {
    let desk = Desk::new();
    let bar = [(0.0, &[36, 76][..]), (1.0, &[55, 64]), (2.0, &[55, 64])];
    desk.write("a.mid", &repeated(&bar, 150.0, 3));
    for (metre, bpm) in [("12/8", 50.0), ("9/8", 150.0), ("6/8", 100.0)] {
        let tempo = &report(&desk, &format!("a.mid --metre {metre}"))["tempo"];
        assert_eq!(tempo["bpm"].as_f64().unwrap().round(), bpm, "{tempo}");
    }
}

#[test]
fn it_gets_a_page_from_a_file_of_any_name_or_a_pipe_and_is_never_overwritten() {
    let (desk, file) = (Desk::new(), piece_to_midi(&minuet()));
    desk.write("a.MID", &file);
    desk.write("b.mid", &file);
    desk.write("c.kar", &file);
    let said = desk.succeed("transcribe a.MID c.kar --format musicxml").out;
    assert!(
        said.contains("48 notes in 0:12, 125 bpm in 3/4, G major"),
        "{said}"
    );
    assert!(desk.text("c.musicxml").contains("<harmony"));
    let mut piped = desk.command("transcribe - -o piped.mid");
    let piped = Outcome::from(
        piped
            .stdin(File::open(desk.path("b.mid")).unwrap())
            .output()
            .unwrap(),
    );
    assert_eq!(
        desk.notes("piped.mid"),
        desk.notes("b.mid"),
        "{}",
        piped.err
    );

    desk.fail("transcribe b.mid", &["will not be overwritten", "-o"]);
    for output in ["-o ./b.mid", "-o .", "-o b.musicxml --format musicxml,midi"] {
        desk.fail(
            &format!("transcribe b.mid {output}"),
            &["will not be overwritten"],
        );
    }
    assert!(std::fs::read(desk.path("b.mid")).unwrap() == file);
}

#[test]
fn a_bad_file_or_an_option_that_needs_sound_is_named() {
    let (desk, file) = (Desk::new(), piece_to_midi(&minuet()));
    let mut keyswitch = minuet();
    keyswitch.music.notes[0].pitch = 12;
    desk.write("a.mid", &piece_to_midi(&keyswitch));
    assert!(
        desk.succeed("transcribe a.mid -o out")
            .err
            .contains("1 note beyond")
    );
    for option in ["--live fast", "--sensitivity 70", "--model backing"] {
        let name = option.replace(" fast", "").replace(" 70", "");
        let words = format!("a.mid: {name} needs a recording");
        desk.fail(&format!("transcribe a.mid -o x.mid {option}"), &[&words]);
    }
    desk.fail("transcribe a.mid -o x.mid --start 99", &["past the end"]);
    keyswitch.music.notes.truncate(1);
    for (bytes, words) in [
        (&file[..file.len() - 9], "cut short"),
        (b"Dear Sir", "not a MIDI file"),
        (b"", "empty"),
        (&piece_to_midi(&keyswitch), "no notes"),
    ] {
        desk.write("bad.mid", bytes);
        desk.fail("transcribe bad.mid -o x.mid", &["bad.mid", words]);
    }
    assert_eq!(desk.names_in(""), ["a.mid", "bad.mid", "out.mid"]);
}

#[test]
fn free_playing_is_straightened_into_whole_bars_swung_and_given_a_chord_track() {
    let (desk, mut piece) = (Desk::new(), minuet());
    piece.retime(|seconds| seconds + 0.008 * seconds * seconds);
    desk.write("a.mid", &piece_to_midi(&piece));
    let eighths = |time: f64| ((time - 0.5) / 0.24).round();
    let is_at = |name, time_of: &dyn Fn(f64) -> f64, within| {
        let notes = desk.notes(name);
        assert_eq!(notes.len(), 48);
        for (note, written) in notes.iter().zip(demo::notes()) {
            let miss = note.onset - time_of(eighths(written.onset));
            assert!(miss.abs() < within, "{note:?} in {name}");
        }
    };
    let said = desk
        .succeed("transcribe a.mid -o b.mid --straighten --tempo 60")
        .out;
    assert!(said.contains("60 bpm in 3/4"), "{said}");
    is_at("b.mid", &|eighths| eighths / 2.0, 0.02);
    let written = tasto_media::load_piece(&desk.path("b.mid")).unwrap();
    assert!(written.tempo == 60.0 && written.metres() == [(0.0, (3, 4))]);
    let own = report(&desk, "a.mid --straighten")["tempo"].clone();
    let bpm = own["bpm"].as_f64().unwrap();
    assert!(bpm.fract() == 0.0 && (108.0..120.0).contains(&bpm) && own["downbeats"][0] == 0.0);

    let grid = "transcribe b.mid -o c.mid --quantise";
    desk.succeed(&format!(
        "{grid} 1/8 --swing 75% --quantise-ends --chord-track"
    ));
    is_at("c.mid", &|it| (it / 2.0).floor() + 0.75 * (it % 2.0), 0.001);
    let is_on_line = |end: f64| (4.0 * end - (4.0 * end).round()).abs() < 0.02;
    assert!(desk.notes("c.mid").iter().all(|it| is_on_line(it.offset)));
    // G2 and G3, on channel 3.
    let file = std::fs::read(desk.path("c.mid")).unwrap();
    assert!(file.windows(5).any(|it| it == b"\x92\x2b\x48\0\x37"));
    desk.fail(&format!("{grid} 1/8T --swing 60"), &["triplets"]);
    desk.fail(&format!("{grid} 1/8 --swing 90"), &["50 to 75"]);
}

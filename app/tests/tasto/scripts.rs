//! What a script needs of `transcribe`: reports, formats, parts and resuming.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};
use tasto_media::demo;
use tasto_music::Note;

use crate::support::{Desk, RATE, agreement, demo_between, wav};

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("in/a.wav", &wav(&demo_between(0.0, 1.5)));
    desk.write("in/b.wav", &wav(&demo_between(1.9, 3.0)));
    desk
}

fn report(desk: &Desk, arguments: &str) -> Value {
    let line = format!("transcribe {arguments} --format none --json-lines");
    serde_json::from_str(&desk.succeed(&line).out).unwrap()
}

fn notes(report: &Value) -> Vec<Note> {
    serde_json::from_value(report["notes"].clone()).unwrap()
}

fn column<'a>(report: &'a Value, field: &str) -> Vec<&'a Value> {
    let notes = report["notes"].as_array().unwrap();
    notes.iter().map(|note| &note[field]).collect()
}

#[test]
fn each_note_has_its_hand_bar_and_beat_where_those_were_found() {
    let desk = Desk::new();
    desk.write("minuet.ogg", demo::OGG);
    let found = report(&desk, "minuet.ogg --model tempo --hands");
    for (note, all) in notes(&found).iter().zip(found["notes"].as_array().unwrap()) {
        // It begins at 0.5 s, and a beat takes 0.48 s.
        let eighths = ((note.onset - 0.5) / 0.24).round();
        assert_eq!(all["bar"], eighths as u32 / 6 + 1, "{all}");
        let (beat, expected) = (all["beat"].as_f64().unwrap(), 1.0 + eighths % 6.0 / 2.0);
        assert!(
            (beat - expected).abs() < 0.1 && beat.floor() == expected.floor(),
            "{all}"
        );
        assert!(all["hand"] == "left" || note.pitch > 59, "{all}");
        assert!(all["hand"] == "right" || note.pitch < 67, "{all}");
    }
    let by_click = report(
        &desk,
        "minuet.ogg --end 3 --live fast --tempo 120 --metre 2/4",
    );
    let first = &by_click["notes"][0];
    assert!(
        first["bar"] == 1
            && (first["beat"].as_f64().unwrap() - 2.0).abs() < 0.05
            && first["hand"].is_null()
    );
    assert!(report(&desk, "minuet.ogg --end 1")["notes"][0]["bar"].is_null());
    assert_eq!(desk.names_in(""), ["minuet.ogg"]);
}

#[test]
fn confidence_is_what_the_sensitivity_goes_by() {
    let desk = Desk::new();
    let mut random = fastrand::Rng::with_seed(1);
    // It sinks into the noise, by 4 dB a second.
    let noisy = demo_between(0.0, 11.0)
        .into_iter()
        .enumerate()
        .map(|(index, sample)| {
            sample * 0.63_f32.powf(index as f32 / RATE as f32) + 0.1 * (random.f32() - 0.5)
        });
    desk.write("a.wav", &wav(&Vec::from_iter(noisy)));
    let confidences = |options: &str| {
        let report = report(&desk, &format!("a.wav {options}"));
        Vec::from_iter(
            column(&report, "confidence")
                .iter()
                .map(|it| it.as_f64().unwrap()),
        )
    };
    let (mut all, usual) = (
        confidences("--sensitivity 100"),
        confidences("--transpose 2"),
    );
    assert!(all.len() > usual.len() && usual.len() > 10, "{all:?}");
    all.retain(|&it| it > 0.5);
    assert_eq!(all, usual);
    for options in [
        "--live balanced --start 1",
        "--live fast --min-duration 150",
    ] {
        let live = confidences(options);
        assert!(live.iter().all(|it| (0.5..=1.0).contains(it)), "{live:?}");
        assert!(
            live.iter().any(|&it| it > 0.9) && live.iter().any(|&it| it < 0.9),
            "{live:?}"
        );
    }
}

#[test]
fn a_part_has_the_notes_that_begin_in_it_and_counts_time_from_its_start() {
    let desk = Desk::new();
    desk.write("minuet.ogg", demo::OGG);
    // Two keys are down at 3.6 s, and two are struck at 3.38 s.
    for (start, options) in [
        (3.6, ""),
        (3.6, "--live accurate"),
        (3.4, "--model tempo --downbeat 4.82"),
        (3.6, "--model beat,hnds --iterations 3 --bar-lines 4.82"),
    ] {
        let part = report(
            &desk,
            &format!("minuet.ogg --start {start} --end 0:07.6 {options}"),
        );
        let played = demo::notes()
            .into_iter()
            .filter(|it| (start - 0.05..7.6).contains(&it.onset));
        let played = Vec::from_iter(played.map(|note| note.later_by(-start)));
        assert_eq!(agreement(&notes(&part), &played), 1.0, "{options}: {part}");
        assert!(part["start"] == start && part["warnings"] == json!([]));
        assert!((part["seconds"].as_f64().unwrap() - (7.6 - start)).abs() < 0.001);
        if let Some(chords) = part["chords"].as_array().filter(|it| !it.is_empty()) {
            let changes = |it: &Value| (start + it["start"].as_f64().unwrap() - 4.82).abs() < 0.1;
            assert!(chords[0]["start"] == 0.0 && chords.iter().any(changes));
        }
        if let Some(lines) = part["tempo"]["downbeats"].as_array() {
            assert!(
                lines
                    .iter()
                    .any(|it| (start + it.as_f64().unwrap() - 4.82).abs() < 0.05)
            );
        }
    }
    for (options, words) in [
        (
            "--start 14",
            "past the end of the recording, which lasts 13",
        ),
        ("--start 5 --end 5", "after --start"),
        (
            "--start 5 --model tempo --downbeat 1",
            "between --start and --end",
        ),
    ] {
        desk.fail(&format!("transcribe minuet.ogg {options}"), &[words]);
    }
    assert_eq!(desk.names_in(""), ["minuet.ogg"]);
}

#[test]
fn one_run_writes_several_formats_of_the_same_notes() {
    let desk = desk();
    fs::rename(desk.path("in/a.wav"), desk.path("=1+1.wav")).unwrap();
    let line = "transcribe =1+1.wav --format midi,musicxml,csv,json --plot -o out/song.csv --json";
    let printed: Value = serde_json::from_str(&desk.succeed(line).out).unwrap();
    let names = ["csv", "json", "mid", "musicxml", "svg"].map(|it| format!("song.{it}"));
    assert_eq!(desk.names_in("out"), names);
    let (printed, filed) = (&printed["files"][0], desk.text("out/song.json"));
    assert!(printed["output"] == "out/song.csv" && printed["outputs"][4].is_string());
    assert_eq!(
        serde_json::from_str::<Value>(&filed).unwrap()["notes"],
        printed["notes"]
    );
    assert_eq!(agreement(&desk.notes("out/song.mid"), &notes(printed)), 1.0);
    let midi = fs::read(desk.path("out/song.mid")).unwrap();
    assert_eq!(midly::Smf::parse(&midi).unwrap().tracks.len(), 1);

    let table = desk.text("out/song.csv");
    let rows = Vec::from_iter(table.lines().map(|row| Vec::from_iter(row.split(','))));
    assert_eq!(rows.len(), 1 + notes(printed).len());
    for field in [
        "onset",
        "offset",
        "pitch",
        "velocity",
        "confidence",
        "bar",
        "beat",
    ] {
        let place = rows[0].iter().position(|&name| name == field).unwrap();
        for (row, value) in rows[1..].iter().zip(column(printed, field)) {
            assert_eq!(
                (row[0], row[place].parse().ok()),
                ("\"'=1+1\"", value.as_f64())
            );
        }
    }
    for (options, words) in [
        ("--format midi,json -o a.csv", "different kinds"),
        ("--format none,csv", "writes nothing"),
        ("--format none -o a", "no file for -o"),
        ("--format midi,csv -o -", "need files"),
    ] {
        desk.fail(&format!("transcribe in/b.wav {options}"), &[words]);
    }
}

#[test]
fn every_format_replaces_only_what_can_be_made_again() {
    let desk = desk();
    let transcribe = "transcribe in/a.wav --live fast --format json,csv,midi";
    desk.succeed(transcribe);
    assert_eq!(desk.succeed(&format!("{transcribe} --transpose 1")).err, "");
    for ending in ["csv", "json"] {
        let name = format!("in/a.{ending}");
        let edited = desk.text(&name).replacen("0.", "1.", 1);
        desk.write(&name, edited.as_bytes());
        assert!(desk.succeed(transcribe).err.contains("your own work"));
        assert_eq!(desk.text(&format!("in/a.old.{ending}")), edited);
    }
    desk.write("in/b.mid", b"MThd from a keyboard");
    for more in ["", "--resume"] {
        desk.fail(
            &format!("transcribe in/b.wav --format csv,midi {more}"),
            &["not Tasto's"],
        );
    }
    assert!(!desk.path("in/b.csv").exists());
}

#[test]
fn resuming_passes_over_just_what_the_same_command_has_done() {
    let desk = desk();
    let done = |options: &str| {
        let line = format!("transcribe in -o out --live fast --resume -j 1 --json-lines {options}");
        let lines = desk.succeed(&line).out;
        let input = |line| serde_json::from_str::<Value>(line).unwrap()["input"].to_string();
        String::from_iter(
            lines
                .lines()
                .filter_map(|line| input(line).chars().nth_back(5)),
        )
    };
    assert_eq!(done("--format midi,csv --sent"), "ab");
    assert_eq!(done("--format midi,csv --sent"), "");
    assert_eq!(done("--format csv"), "");
    fs::remove_file(desk.path("out/b.sent.tsv")).unwrap();
    assert_eq!(done("--format midi,csv --sent"), "b");
    assert_eq!(done("--format midi,json"), "ab");
    assert_eq!(done("--transpose 1"), "ab");
    desk.write("in/a.wav", &wav(&demo_between(0.0, 1.0)));
    assert_eq!(done("--transpose 1"), "a");

    let outcome = desk.succeed("transcribe in -o out --live fast --resume --json --transpose +1");
    let report: Value = serde_json::from_str(&outcome.out).unwrap();
    assert!(report["files"] == json!([]) && report["skipped"][1].is_string());
    assert!(outcome.err.contains("2 of 2"));
    desk.fail("transcribe in --resume --format none", &["--format json"]);
}

#[test]
fn a_batch_ends_with_the_reader_of_its_lines_unless_it_writes_files() {
    let desk = desk();
    for (format, goes_on) in [("none", false), ("midi", true)] {
        let line =
            format!("transcribe in absent.wav --live fast -j 1 --json-lines --format {format}");
        let closed = std::io::pipe().unwrap().1;
        let outcome = desk.command(&line).stdout(closed).output().unwrap();
        let complaint = String::from_utf8_lossy(&outcome.stderr);
        assert_eq!(complaint.contains("absent.wav"), goes_on, "{complaint}");
    }
}

#[test]
fn a_batch_that_is_stopped_keeps_its_lines() {
    let desk = desk();
    // It waits for the last recording for as long as the pipe is open.
    let mut tasto =
        desk.command("transcribe in absent.wav - --live fast -j 1 --format none --json-lines");
    let tasto = tasto.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut tasto = tasto.stderr(Stdio::null()).spawn().unwrap();
    let lines = BufReader::new(tasto.stdout.take().unwrap()).lines().take(3);
    let lines =
        Vec::from_iter(lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap()));
    assert!(tasto.try_wait().unwrap().is_none());
    tasto.kill().and_then(|()| tasto.wait()).unwrap();
    assert!(!notes(&lines[1]).is_empty() && lines[1]["output"].is_null());
    assert_eq!(lines[2]["error"], "absent.wav: no such file or folder");
    assert_eq!(desk.names_in("in"), ["a.wav", "b.wav"]);
}

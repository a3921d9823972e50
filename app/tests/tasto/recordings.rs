//! Films, formats for ffmpeg and pipes. The formats themselves are tested in `tasto-media`.

use std::fs;
use std::io::Write;
use std::process::{Command, Output, Stdio};

use serde_json::Value;

use crate::support::{Desk, Outcome, agreement, demo_between, wav};

/// A desk with the demo's opening as `clean.wav`, its notes as `clean.mid`, and whatever ffmpeg
/// makes of it with these arguments.
fn desk_with(arguments: &str) -> Desk {
    let desk = Desk::new();
    desk.write("clean.wav", &wav(&demo_between(0.0, 1.9)));
    desk.succeed("transcribe clean.wav");
    fs::create_dir(desk.path("in")).unwrap();
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args("-nostdin -v error -i clean.wav".split(' '));
    ffmpeg
        .args(arguments.split_whitespace())
        .current_dir(desk.path(""));
    assert!(ffmpeg.status().expect("this test needs ffmpeg").success());
    desk
}

#[track_caller]
fn assert_like_the_clean_file(desk: &Desk, midi: &str, delay: f64) {
    let mut clean = desk.notes("clean.mid");
    clean.iter_mut().for_each(|note| note.onset += delay);
    let score = agreement(&desk.notes(midi), &clean);
    assert!(clean.len() >= 7 && score > 0.85, "{midi}: {score}");
}

fn pipe(desk: &Desk, arguments: &str, bytes: &[u8]) -> Output {
    let mut command = desk.command(arguments);
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = piped.stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(bytes).unwrap();
    child.wait_with_output().unwrap()
}

#[test]
fn each_recording_in_a_folder_gives_its_notes_or_is_named_as_a_failure() {
    let desk = desk_with(
        "-itsoffset 0.7 -i clean.wav -f lavfi -i color=s=32x32:r=5:d=3 \
         -map 2 -map 1 -c:v mjpeg -c:a pcm_s24be -ar 48000 in/late.mov \
         -map 0 -ar 384000 in/high.w64 -map 0 -c:a aac in/broadcast.ts -map 0 in/windows.wma \
         -map 0 -ac 6 in/surround.m4a -map 0 -f wv in/nameless",
    );
    desk.write("in/script.ts", b"export const notes = [];\n");
    let foreign = [
        ("broadcast.ts", "MPEG-TS"),
        ("windows.wma", "WMA"),
        ("surround.m4a", "surround AAC"),
        ("nameless", "WavPack"),
    ];

    let mut without = desk.command("transcribe in -o without");
    let outcome = Outcome::from(without.env("PATH", desk.path("in")).output().unwrap());
    assert_eq!(outcome.code, Some(1));
    assert!(
        outcome.err.contains("4 of 6 files failed"),
        "{}",
        outcome.err
    );
    for (name, format) in foreign {
        let words = [name, format, "ffmpeg", "install"];
        let names_it = |line: &str| words.iter().all(|word| line.contains(word));
        assert!(outcome.err.lines().any(names_it), "{name}: {}", outcome.err);
    }
    assert_eq!(fs::read_dir(desk.path("without")).unwrap().count(), 2);
    assert_like_the_clean_file(&desk, "without/late.mid", 0.7);
    assert_like_the_clean_file(&desk, "without/high.mid", 0.0);

    assert_eq!(desk.succeed("transcribe in -o with").err, "");
    for name in ["broadcast", "windows", "surround", "nameless"] {
        assert_like_the_clean_file(&desk, &format!("with/{name}.mid"), 0.0);
    }
}

#[test]
fn the_track_is_named_and_can_be_chosen() {
    let desk = desk_with("-f lavfi -i anullsrc=d=2 -map 1 -map 0 film.mp4");
    let line = desk.succeed("transcribe film.mp4").out;
    assert!(
        line.starts_with("film.mp4 (sound track 2 of 2) -> "),
        "{line}"
    );
    assert_like_the_clean_file(&desk, "film.mid", 0.0);

    let report = desk.succeed("transcribe film.mp4 --track 1 --json").out;
    let report: Value = serde_json::from_str(&report).unwrap();
    assert_eq!(report["files"][0]["track"], 1);
    assert_eq!(desk.notes("film.mid"), []);

    let line = desk.succeed("learn film.mp4 -o a.tasto").out;
    assert!(line.contains("sound track 2 of 2"), "{line}");
    for command in ["transcribe", "learn", "separate"] {
        let arguments = format!("{command} film.mp4 -o out --track 3");
        desk.fail(&arguments, &["film.mp4", "no sound track 3", "has 2"]);
    }
}

#[cfg(unix)]
#[test]
fn a_name_is_never_an_option_or_an_address() {
    let desk = desk_with("a.wma");
    let names = [
        "-y.wma",
        "concat:a|b.wma",
        "pipe:0",
        "$(touch x); '%d\".wma",
    ];
    for name in names {
        fs::copy(desk.path("a.wma"), desk.path(name)).unwrap();
    }
    let mut command = desk.command("transcribe -o out --");
    let outcome = Outcome::from(command.args(names).output().unwrap());
    assert_eq!(outcome.code, Some(0), "{}", outcome.err);
    for name in names {
        let midi = format!("out/{}.mid", name.trim_end_matches(".wma"));
        assert_like_the_clean_file(&desk, &midi, 0.0);
    }
    assert!(!desk.path("x").exists());
}

#[test]
fn a_dash_is_standard_input_or_output() {
    let desk = desk_with("a.m4a a.wma");
    let bytes = |name| fs::read(desk.path(name)).unwrap();
    // The index of the first comes after its sound.
    for (name, arguments) in [("a.m4a", "transcribe - -o -"), ("a.wma", "transcribe -")] {
        let output = pipe(&desk, arguments, &bytes(name));
        desk.write("piped.mid", &output.stdout);
        assert_like_the_clean_file(&desk, "piped.mid", 0.0);
        let line = Outcome::from(output).err;
        assert!(
            line.starts_with("standard input -> standard output: "),
            "{line}"
        );
    }
    let output = desk.command("transcribe clean.wav -o -").output().unwrap();
    assert_eq!(output.stdout, bytes("clean.mid"));
    pipe(&desk, "transcribe - -o out/", &bytes("clean.wav"));
    assert_eq!(desk.notes("out/stdin.mid"), desk.notes("clean.mid"));

    let profile = pipe(&desk, "learn - -o -", &bytes("clean.wav")).stdout;
    tasto_dsp::Profile::from_bytes(&profile).unwrap();
    pipe(&desk, "separate - -o parts", &bytes("clean.wav"));
    assert!(desk.path("parts/stdin.rest.wav").exists());

    desk.fail("transcribe - -o a.mid", &["standard input", "empty"]);
    desk.fail("transcribe clean.wav -o - --json", &["--json"]);
    desk.fail("transcribe clean.wav -o - --plot", &["--plot"]);
    desk.fail("transcribe a.m4a a.wma -o -", &["one MIDI file"]);
    desk.fail("separate clean.wav -o -", &["two files"]);
    assert!(!desk.path("-").exists() && !desk.path("-.mid").exists());
}

//! No output destroys work that cannot be made again.

use std::fs;

use tasto_media::demo;
use tasto_testkit::playing::save_midi;

use crate::support::{Desk, demo_between, wav};

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("take.wav", &wav(&demo_between(0.0, 1.5)));
    desk
}

#[test]
fn what_transcribe_wrote_is_replaced_in_silence() {
    let desk = desk();
    for transpose in 0..3 {
        let outcome = desk.succeed(&format!(
            "transcribe take.wav --live fast --plot --sent --transpose {transpose}"
        ));
        assert_eq!(outcome.err, "");
    }
    desk.write("empty.mid", b"");
    assert_eq!(desk.succeed("transcribe take.wav -o empty.mid").err, "");
    assert_eq!(fs::read_dir(desk.path("")).unwrap().count(), 5);
}

#[test]
fn a_recorded_or_corrected_file_is_kept_under_a_name_of_its_own() {
    let desk = desk();
    let read = |name: &str| fs::read(desk.path(name)).unwrap();
    let played = tasto_music::Transcription::new(demo::notes(), Vec::new());
    save_midi(desk.path("take.mid"), &played);
    let recorded = read("take.mid");
    assert!(
        desk.succeed("transcribe take.wav")
            .err
            .contains("kept as take.old.mid")
    );

    // One velocity, changed by a program that keeps all else.
    let mut corrected = read("take.mid");
    let note_on = corrected.iter().rposition(|&byte| byte == 0x90).unwrap();
    corrected[note_on + 2] ^= 1;
    desk.write("take.mid", &corrected);
    assert!(
        desk.succeed("transcribe take.wav -o take.mid")
            .err
            .contains("kept as take.old 2.mid")
    );
    assert!(read("take.old.mid") == recorded && read("take.old 2.mid") == corrected);
    assert!(read("take.mid") != corrected && !desk.notes("take.mid").is_empty());
}

#[test]
fn so_are_a_drawing_a_table_and_a_profile() {
    let desk = desk();
    for name in ["take.svg", "take.sent.tsv", "my.tasto"] {
        desk.write(name, name.as_bytes());
    }
    desk.succeed("transcribe take.wav --live fast --plot --sent");
    desk.succeed("learn take.wav -o my.tasto");
    for (kept, name) in [
        ("take.old.svg", "take.svg"),
        ("take.sent.old.tsv", "take.sent.tsv"),
        ("my.old.tasto", "my.tasto"),
    ] {
        assert_eq!(desk.text(kept), name);
    }
}

#[test]
fn the_result_of_another_recording_is_kept_once() {
    let desk = desk();
    desk.write("other/take.wav", &wav(&demo_between(1.9, 3.0)));
    let read = |name: &str| fs::read(desk.path(name)).unwrap();
    for (format, ending) in [("midi", "mid"), ("musicxml", "musicxml")] {
        let options = format!("--live fast --plot --sent --format {format} -o {format}/");
        let transcribe = |input: &str| desk.succeed(&format!("transcribe {input} {options}")).err;
        let files = |names: [&str; 3]| names.map(|name| read(&format!("{format}/take.{name}")));
        transcribe("take.wav");
        let first = files([ending, "svg", "sent.tsv"]);
        assert!(transcribe("other/take.wav").contains("made from another recording"));
        assert!(files([&format!("old.{ending}"), "old.svg", "sent.old.tsv"]) == first);

        // Going to and fro makes one copy of each, and no more.
        transcribe("take.wav");
        transcribe("other/take.wav");
        assert_eq!(desk.names_in(format).len(), 9);
    }
}

#[test]
fn a_read_only_file_is_refused_before_anything_is_written() {
    for (command, name) in [
        ("transcribe take.wav -o take.mid", "take.mid"),
        ("transcribe take.wav --format musicxml", "take.musicxml"),
        ("transcribe take.wav --plot", "take.svg"),
        ("learn take.wav -o take.tasto", "take.tasto"),
        ("separate take.wav -o .", "take.rest.wav"),
    ] {
        let desk = desk();
        desk.write(name, b"final");
        let mut permissions = fs::metadata(desk.path(name)).unwrap().permissions();
        permissions.set_readonly(true);
        fs::set_permissions(desk.path(name), permissions).unwrap();
        desk.fail(command, &[name, "read-only"]);
        assert_eq!(desk.text(name), "final");
        assert_eq!(desk.names_in(""), [name, "take.wav"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_a_failure_on_standard_output_too() {
    let desk = desk();
    for command in [
        "transcribe take.wav --live fast --json",
        "transcribe take.wav --live fast -o -",
        "transcribe take.wav --live fast",
        "separate take.wav -o parts --json",
        "completions bash",
        "--help",
    ] {
        let full = fs::File::create("/dev/full").unwrap();
        let output = desk.command(command).stdout(full).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        let is_explained = said.contains("standard output: cannot be written: No space");
        assert!(
            output.status.code() == Some(1) && is_explained,
            "{command}: {said}"
        );
    }
}

#[test]
fn a_stem_is_renewed_unless_it_was_edited_or_is_of_another_recording() {
    let desk = desk();
    let separate = |input: &str| desk.succeed(&format!("separate {input} -o parts")).err;
    let read = |name: &str| fs::read(desk.path(name)).unwrap();
    separate("take.wav");
    assert_eq!(separate("take.wav --period 0.3"), "");

    // One sample, changed by an editor that keeps the tags.
    let mut edited = read("parts/take.rest.wav");
    edited[40_000] ^= 1;
    desk.write("parts/take.rest.wav", &edited);
    assert!(separate("take.wav").contains("may hold your own work"));
    assert!(read("parts/take.rest.old.wav") == edited);
    assert_eq!(desk.names_in("parts").len(), 3);

    let first = read("parts/take.rest.wav");
    desk.write("other/take.wav", &wav(&demo_between(1.9, 3.0)));
    assert!(separate("other/take.wav").contains("made from another recording"));
    assert!(read("parts/take.rest.old 2.wav") == first);
}

#[cfg(unix)]
mod unfinished {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;
    use std::time::Duration;

    use super::*;

    /// A shell that runs `setup`, and then becomes `tasto separate`.
    fn separate(desk: &Desk, setup: &str, options: &str) -> Command {
        let mut shell = Command::new("sh");
        let script = format!(r#"{setup}; exec "$0" separate take.wav -o parts {options}"#);
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_tasto")]);
        shell.current_dir(desk.path(""));
        shell
    }

    #[test]
    fn a_signal_leaves_the_old_stems_and_nothing_else() {
        use libc::{SIGHUP, SIGINT, SIGTERM};
        let desk = desk();
        desk.write("parts/take.rest.wav", b"last week's");
        let cases = [
            (":", [SIGINT, SIGTERM]),
            (":", [SIGTERM, SIGTERM]),
            // As under nohup.
            ("trap '' HUP", [SIGHUP, SIGTERM]),
        ];
        for (setup, signals) in cases {
            let endless = "--backing take.wav --iterations 10000";
            let mut tasto = separate(&desk, setup, endless).spawn().unwrap();
            while desk.names_in("parts").len() < 3 {
                assert!(tasto.try_wait().unwrap().is_none(), "it ended too soon");
                std::thread::sleep(Duration::from_millis(1));
            }
            for signal in signals {
                // SAFETY: the process is our child, and has not been waited for.
                unsafe { libc::kill(tasto.id() as i32, signal) };
            }
            let fatal = tasto.wait().unwrap().signal().unwrap();
            assert!(signals.contains(&fatal) && fatal != SIGHUP, "{fatal}");
            assert_eq!(desk.names_in("parts"), ["take.rest.wav"]);
        }
        assert_eq!(desk.text("parts/take.rest.wav"), "last week's");
    }

    #[test]
    fn so_does_a_disk_without_room() {
        let desk = desk();
        desk.write("parts/take.rest.wav", b"last week's");
        let mut tasto = separate(&desk, "trap '' XFSZ; ulimit -f 100", "");
        let output = tasto.output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && said.contains("cannot be written"),
            "{said}"
        );
        assert_eq!(desk.names_in("parts"), ["take.rest.wav"]);
        assert_eq!(desk.text("parts/take.rest.wav"), "last week's");
    }
}

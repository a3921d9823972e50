//! No output destroys work that cannot be made again.

use std::fs;

use tasto_media::{MidiLayout, demo};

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
    let played = tasto_dsp::Transcription::new(demo::notes(), Vec::new());
    tasto_media::save_midi(desk.path("take.mid"), &played, &MidiLayout::default()).unwrap();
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

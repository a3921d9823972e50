use std::fs;
use std::process::Stdio;
use std::time::{Duration, Instant};

use tasto_media::demo;
use tasto_testkit::playing::{pedalled_arpeggios, sound_of};

use super::rig::{Running, wait_until};
use super::{SECONDS, assert_recorded};
use crate::support::{Desk, RATE, agreement, demo_between, wav};

const CONFIG: &str = "config/tasto/standalone.json";
const PLAY: &str = "listen --headless --input a.wav";

fn desk_with_a_file(seconds: f64) -> Desk {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, seconds)));
    desk
}

#[test]
fn the_demo_plays_at_real_speed_and_is_recorded_at_its_true_times() {
    let (desk, start) = (Desk::new(), Instant::now());
    let outcome = desk.succeed("listen --headless --demo --record take.mid");
    assert!(start.elapsed().as_secs_f64() > demo::audio().seconds());
    let notes = desk.notes("take.mid");
    assert!(agreement(&notes, &demo::notes()) > 0.9, "{}", outcome.out);
    assert!(
        outcome.out.contains("F#5  velocity")
            && outcome
                .out
                .contains(&format!("take.mid: {} notes", notes.len()))
    );
    assert!(!desk.path(CONFIG).exists());
}

#[test]
fn the_pedal_is_recorded_and_comes_up_when_the_input_ends() {
    let desk = Desk::new();
    let sound = sound_of(&pedalled_arpeggios(), RATE);
    desk.write("a.wav", &wav(&sound[..2 * RATE as usize]));
    desk.succeed(&format!("{PLAY} --pedal --record take.mid"));
    let pedal = tasto_media::load_midi(desk.path("take.mid")).unwrap().pedal;
    assert!(pedal.last().is_some_and(|it| it.up > 1.8), "{pedal:?}");
}

#[test]
fn events_are_printed_as_lines_of_json_and_nothing_else_is() {
    let desk = Desk::new();
    let sound = sound_of(&pedalled_arpeggios(), RATE);
    desk.write("a.wav", &wav(&sound[..2 * RATE as usize]));
    let outcome = desk.succeed(&format!("{PLAY} --json --pedal --record take.mid"));
    let events = outcome.out.lines().map(serde_json::from_str);
    let events: Vec<serde_json::Value> = events.collect::<Result<_, _>>().unwrap();
    let of_type = |name: &str| Vec::from_iter(events.iter().filter(|it| it["type"] == name));
    let notes = desk.notes("take.mid");
    assert!(!notes.is_empty() && outcome.err.contains("notes recorded"));
    assert_eq!(
        [of_type("note_on").len(), of_type("note_off").len()],
        [notes.len(); 2]
    );
    assert!(
        !of_type("pedal_up").is_empty() && of_type("pedal_up").len() == of_type("pedal_down").len()
    );
    let first = of_type("note_on")[0];
    assert!(first["pitch"] == notes[0].pitch && first["velocity"] == notes[0].velocity);
    assert!((first["time"].as_f64().unwrap() - notes[0].onset).abs() < 0.002);
}

#[test]
fn parameters_and_the_profile_are_remembered() {
    let desk = desk_with_a_file(SECONDS);
    desk.succeed("learn a.wav -o my.tasto");
    desk.succeed(&format!(
        "{PLAY} --remember --transpose -12 --mode classic --profile my.tasto --record first.mid"
    ));
    fs::remove_file(desk.path("my.tasto")).unwrap();
    desk.succeed(&format!("{PLAY} --record again.mid"));
    fs::remove_file(desk.path(CONFIG)).unwrap();
    desk.succeed(&format!(
        "{PLAY} --transpose -12 --mode classic --record factory.mid"
    ));

    let keys = |name| {
        desk.notes(name)
            .iter()
            .map(|note| (note.pitch, note.velocity))
            .collect::<Vec<_>>()
    };
    assert_eq!(keys("again.mid"), keys("first.mid"));
    assert_ne!(keys("again.mid"), keys("factory.mid"));
    let mut notes = desk.notes("again.mid");
    notes.iter_mut().for_each(|note| note.pitch += 12);
    assert_recorded(&notes);
}

#[test]
fn the_settings_of_the_first_release_still_open_even_as_windows_saves_them() {
    let desk = desk_with_a_file(0.9);
    let plain = include_str!("standalone-v1.json");
    let marked = format!("\u{feff}{}", plain.replace('\n', "\r\n"));
    let wide: Vec<_> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [plain.as_bytes(), marked.as_bytes(), &wide] {
        desk.write(CONFIG, bytes);
        let outcome = desk.succeed(PLAY);
        // It transposes by an octave, so the opening D5 is a D6.
        assert!(
            outcome.out.contains("D6") && !outcome.err.contains("standalone.json"),
            "{}{}",
            outcome.out,
            outcome.err
        );
    }
}

#[test]
fn settings_that_cannot_be_read_are_kept() {
    let desk = desk_with_a_file(0.1);
    desk.write(CONFIG, b"{\"version\": 1, \"dev");
    assert!(
        desk.succeed(&format!("{PLAY} --remember"))
            .err
            .contains("it is kept as")
    );
    assert_eq!(
        desk.text(&format!("{CONFIG}.damaged")),
        "{\"version\": 1, \"dev"
    );

    desk.write(CONFIG, b"a second mishap");
    desk.succeed(&format!("{PLAY} --remember"));
    assert!(desk.text(&format!("{CONFIG}.damaged")).starts_with('{'));
    assert_eq!(desk.text(&format!("{CONFIG} 2.damaged")), "a second mishap");

    let newer_project =
        include_str!("standalone-v1.json").replace(r#"\"version\":1"#, r#"\"version\":99"#);
    desk.write(CONFIG, newer_project.as_bytes());
    let complaint = desk.succeed(&format!("{PLAY} --remember")).err;
    assert!(
        complaint.contains("newer Tasto") && !complaint.contains("damaged"),
        "{complaint}"
    );
    assert!(desk.text(CONFIG).contains(r#"\"version\":99"#));

    desk.write(CONFIG, b"{\"version\": 99}");
    assert!(
        desk.succeed(&format!("{PLAY} --remember"))
            .err
            .contains("newer Tasto")
    );
    assert_eq!(desk.text(CONFIG), "{\"version\": 99}");
    desk.succeed(&format!("{PLAY} --remember --transpose 5"));
    assert!(desk.succeed(PLAY).err.contains("Transpose 5"));
}

#[test]
fn remembered_settings_are_named_and_cannot_leave_the_key_range_empty() {
    let desk = desk_with_a_file(0.1);
    let given = "--remember --transpose -12 --highest-key C5 --midi-channel 3 --buffer 128samples";
    let first = desk.succeed(&format!("{PLAY} {given}")).err;
    assert!(!first.contains("Remembered"), "{first}");
    let next = desk.succeed(&format!("{PLAY} --midi-channel 2")).err;
    let named = "Remembered settings: Transpose -12 st, Highest key C5, Buffer 128\n";
    assert!(next.contains(named), "{next}");
    desk.fail(
        &format!("{PLAY} --lowest-key C6"),
        &["C6", "C5", "remembered"],
    );
}

#[test]
fn two_standalones_keep_one_anothers_work_in_either_order_and_after_a_crash() {
    let desk = desk_with_a_file(1.5);
    desk.succeed("learn a.wav -o my.tasto");
    for crashes in [false, true] {
        let start = |options: &str| {
            let running = Running::start(
                &mut desk.command(&format!("listen --headless --remember {options}")),
            );
            running.wait_for("No audio input");
            running
        };
        let (mut first, mut second) = (
            start("--transpose 3"),
            start("--mode fast --profile my.tasto"),
        );
        if crashes {
            let has_profile = |text: String| text.contains(r#"\"profile\":\""#);
            wait_until("it has saved", || {
                fs::read_to_string(desk.path(CONFIG)).is_ok_and(has_profile)
            });
            second.kill();
        } else {
            assert!(second.interrupt());
        }
        assert!(first.interrupt());
        let next = desk.succeed(PLAY).err;
        assert!(
            next.contains("Mode Fast, Transpose 3 st, your piano's profile"),
            "{next}"
        );
        fs::remove_file(desk.path(CONFIG)).unwrap();
    }
}

#[test]
fn a_recording_is_what_its_name_asks_for_and_has_a_key_signature() {
    let desk = desk_with_a_file(3.0);
    desk.succeed(&format!("{PLAY} --record take.musicxml"));
    let sheet = desk.text("take.musicxml");
    assert!(sheet.contains("<score-partwise") && sheet.contains("<step>D</step>"));
    desk.succeed(&format!("{PLAY} --record take.mid"));
    let takes = fs::read_dir(desk.path("takes")).unwrap().flatten();
    let mut takes = takes
        .map(|entry| entry.path())
        .filter(|path| path.is_file());
    for path in [desk.path("take.mid"), takes.next().unwrap()] {
        const KEY_SIGNATURE: [u8; 3] = [0xff, 0x59, 2];
        let bytes = fs::read(&path).unwrap();
        assert!(bytes.windows(3).any(|it| it == KEY_SIGNATURE), "{path:?}");
    }
    desk.fail(&format!("{PLAY} --record take.wav"), &[".mid", ".musicxml"]);
    assert!(!desk.path("take.wav").exists());
}

#[test]
fn a_profile_that_is_replaced_stays_in_the_settings() {
    let desk = desk_with_a_file(1.5);
    desk.succeed("learn a.wav -o my.tasto");
    desk.write("other.tasto", &tasto_dsp::Profile::factory().to_bytes());
    desk.succeed(&format!("{PLAY} --remember --profile my.tasto"));
    let size = desk.text(CONFIG).len();
    desk.succeed(&format!("{PLAY} --remember --profile other.tasto"));
    assert!(size > 4000 && desk.text(CONFIG).len() > size);
}

#[test]
fn what_was_played_is_in_the_takes_folder_after_a_kill() {
    let desk = Desk::new();
    desk.write("a.wav", &wav(&demo_between(0.0, 12.0).repeat(20)));
    let mut running = desk.command(PLAY).stdout(Stdio::null()).spawn().unwrap();
    let saved = || {
        let paths = fs::read_dir(desk.path("takes"))
            .ok()?
            .flatten()
            .map(|entry| entry.path());
        paths
            .filter(|path| path.extension().is_some())
            .find_map(|path| tasto_media::load_midi(path).ok())
    };
    while saved().is_none() {
        assert!(
            running.try_wait().unwrap().is_none(),
            "nothing was saved before the end"
        );
        std::thread::sleep(Duration::from_millis(100));
    }
    running.kill().unwrap();
    running.wait().unwrap();
    assert!(saved().unwrap().notes.len() >= 3);
}

#[test]
fn wrong_use_is_explained() {
    let desk = desk_with_a_file(0.1);
    desk.write("old.mid", b"yesterday's take");
    desk.fail(
        "listen --headless --device nonesuch",
        &["nonesuch", "--list"],
    );
    desk.fail(
        "listen --headless --system nonesuch",
        &["nonesuch", "--list"],
    );
    desk.fail(
        "listen --headless --midi-port nonesuch",
        &["nonesuch", "--list"],
    );
    desk.fail(
        "listen --headless --input absent.wav",
        &["absent.wav: no such file"],
    );
    desk.fail(&format!("{PLAY} --record a.wav"), &["is an input"]);
    desk.fail(&format!("{PLAY} --record old.mid"), &["old.mid", "exists"]);
    desk.fail(
        &format!("{PLAY} --record absent/take.mid"),
        &["cannot be written"],
    );
    for option in ["--channel left", "--buffer 1,5", "--midi-channel ten"] {
        let complaint = desk.run(&format!("{PLAY} {option}")).err;
        assert!(
            complaint.contains("give a whole number from"),
            "{complaint}"
        );
    }
    desk.fail("absent.wav", &["absent.wav: no such file"]);
    desk.fail("", &["--headless"]);
}

#[test]
fn a_set_up_is_found_by_its_name_or_its_file_and_is_remembered() {
    let desk = desk_with_a_file(0.1);
    let file = r#"{"version": 1, "setups": [{"name": "Ballad", "zones": [
        {"channel": 2, "sound": {"soundfont": {"file": "gone.sf2"}}}]}]}"#;
    desk.write("song.setup", file.as_bytes());
    let given = "--remember --setup song.setup --midi-channel 3";
    let first = desk.succeed(&format!("{PLAY} {given}")).err;
    assert!(first.contains("gone.sf2") && first.contains("--midi-channel changes nothing"));
    assert!(desk.succeed(PLAY).err.contains("Set-up Ballad"));
    let named = desk.succeed(&format!("{PLAY} --setup strings")).err;
    assert!(!named.contains("Ballad"), "{named}");
    desk.fail(&format!("{PLAY} --setup Stings"), &["Strings", "Ballad"]);
}

#[test]
fn a_later_songs_missing_soundfont_is_named_and_a_list_that_does_not_fit_is_refused() {
    let desk = desk_with_a_file(0.1);
    let write = |name: &str, count: usize| {
        let font = serde_json::json!({ "sound": { "soundfont": { "file": "gone.sf2" } } });
        let setup = |song| serde_json::json!({ "name": name, "zones": vec![&font; song % 2] });
        let setups = Vec::from_iter((0..count).map(setup));
        let list = serde_json::json!({ "version": 1, "setups": setups });
        desk.write(name, list.to_string().as_bytes());
        format!("{PLAY} --remember --setup {name}")
    };
    let warnings = desk.succeed(&write("gig.setup", 2)).err;
    assert!(warnings.contains("gone.sf2"), "{warnings}");
    desk.fail(&write("tour.setup", 127), &["tour.setup", "128"]);
}

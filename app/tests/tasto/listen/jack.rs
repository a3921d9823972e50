use super::rig::{Rig, Running, SERVER_NAME, start_server, take_turn, wait_until};
use super::{SECONDS, assert_recorded, endless_note, music};
use crate::support::{Desk, demo_between, demo_notes_before, wav};

fn start_tasto(desk: &Desk, arguments: &str) -> Running {
    let tasto = Running::start(
        desk.command(arguments)
            .env("JACK_DEFAULT_SERVER", &*SERVER_NAME),
    );
    tasto.wait_for("Listening to");
    tasto
}

/// The demo was recorded into this file, and the synth was sent just those notes.
#[track_caller]
fn assert_sent_and_recorded(rig: &Rig, desk: &Desk, name: &str) {
    let notes = desk.notes(name);
    assert_recorded(&notes);
    let mut recorded: Vec<_> = notes.iter().map(|note| note.pitch).collect();
    let mut sent: Vec<_> = rig.note_ons().into_iter().map(|(_, pitch)| pitch).collect();
    recorded.sort();
    sent.sort();
    assert_eq!(sent, recorded);
}

/// A busy machine makes some notes late. A delay of the program's own would be in all of them.
#[track_caller]
fn assert_prompt(rig: &Rig, rate: u32) {
    let truth = demo_notes_before(SECONDS);
    let delay = |(sample, pitch): (usize, u8)| {
        let seconds = sample as f64 / f64::from(rate);
        let stroke = (truth.iter()).rfind(|note| note.pitch == pitch && note.onset < seconds)?;
        Some(seconds - stroke.onset)
    };
    let delays: Vec<_> = rig.note_ons().into_iter().filter_map(delay).collect();
    let prompt = delays.iter().filter(|&&seconds| seconds < 0.1).count();
    assert!(4 * prompt > truth.len(), "{delays:?}");
}

#[test]
fn the_right_notes_arrive_promptly_at_both_rates_and_the_microphone_is_heard_only_if_asked() {
    let (_turn, desk) = (take_turn(), Desk::new());
    for (rate, monitor) in [(44_100, ""), (48_000, "--monitor")] {
        let _server = start_server(rate, 256);
        let rig = Rig::new(music(&desk, rate));
        let mut tasto = start_tasto(
            &desk,
            &format!("{} {monitor} --record {rate}.mid", Rig::WIRING),
        );
        tasto.wait_for(&format!("piano at {rate} Hz"));
        rig.patchbay
            .connect_ports_by_name("Tasto:out_1", "synth:speaker")
            .unwrap();
        rig.play_to_the_end();
        wait_until("the last note has ended", || {
            rig.note_ons().len() > 12 && rig.sounding().is_empty()
        });
        assert!(tasto.interrupt());
        assert_sent_and_recorded(&rig, &desk, &format!("{rate}.mid"));
        assert_prompt(&rig, rate);
        assert_eq!(rig.heard_sound(), !monitor.is_empty());
        assert_eq!(
            tasto.printed().matches("velocity").count(),
            rig.note_ons().len()
        );
    }
}

#[test]
fn a_change_of_buffer_size_is_followed() {
    let (_turn, desk) = (take_turn(), Desk::new());
    let _server = start_server(48_000, 256);
    let rig = Rig::new(music(&desk, 48_000));
    let mut tasto = start_tasto(
        &desk,
        &format!("{} --buffer 1024 --record a.mid", Rig::WIRING),
    );
    assert_eq!(rig.patchbay.buffer_size(), 1024);
    rig.patchbay.set_buffer_size(128).unwrap();
    rig.play();
    wait_until("notes come", || rig.note_ons().len() > 5);
    rig.patchbay.set_buffer_size(2048).unwrap();
    rig.play_to_the_end();
    wait_until("the last note has ended", || {
        rig.note_ons().len() > 12 && rig.sounding().is_empty()
    });
    assert!(tasto.interrupt());
    assert_sent_and_recorded(&rig, &desk, "a.mid");
}

#[test]
fn ctrl_c_ends_the_notes_and_finishes_the_recording() {
    let (_turn, desk) = (take_turn(), Desk::new());
    let _server = start_server(44_100, 256);
    let rig = Rig::new(endless_note(44_100, 120));
    let mut tasto = start_tasto(&desk, &format!("{} --record take.mid", Rig::WIRING));
    rig.play();
    wait_until("a note sounds", || rig.sounding().contains(&60));
    assert!(tasto.interrupt());
    assert_eq!(rig.sounding(), [0u8; 0]);
    let recorded = desk.notes("take.mid");
    assert!(recorded.len() == rig.note_ons().len() && recorded.iter().any(|note| note.pitch == 60));
}

#[test]
fn a_device_that_is_unplugged_mid_note_ends_it_and_is_taken_up_again() {
    let (_turn, desk) = (take_turn(), Desk::new());
    let _server = start_server(44_100, 256);
    let mut rig = Rig::new(endless_note(44_100, 120));
    let mut tasto = start_tasto(&desk, Rig::WIRING);
    rig.play();
    wait_until("a note sounds", || rig.sounding().contains(&60));
    rig.unplug_piano();
    tasto.wait_for("piano has gone");
    wait_until("the note has ended", || rig.sounding().is_empty());

    drop(rig);
    let rig = Rig::new(endless_note(44_100, 120));
    rig.play();
    wait_until("a note sounds again", || rig.sounding().contains(&60));
    assert!(tasto.interrupt());
}

#[test]
fn a_server_that_stops_is_waited_for() {
    let (_turn, desk) = (take_turn(), Desk::new());
    let server = start_server(44_100, 256);
    drop(Rig::new(Vec::new()));
    let mut tasto = start_tasto(&desk, "listen --headless --system jack");
    drop(server);
    tasto.wait_for("JACK has stopped");
    let _server = start_server(48_000, 256);
    tasto.wait_for("Listening to system at 48000 Hz");
    assert!(tasto.interrupt());
}

#[test]
fn a_file_stands_in_at_jacks_rate() {
    let (_turn, desk) = (take_turn(), Desk::new());
    let _server = start_server(48_000, 256);
    let rig = Rig::new(Vec::new());
    desk.write("a.wav", &wav(&demo_between(0.0, SECONDS)));
    let mut tasto = start_tasto(
        &desk,
        "listen --headless --input a.wav --midi-port synth --record a.mid",
    );
    assert!(tasto.finish());
    assert_sent_and_recorded(&rig, &desk, "a.mid");
    assert_eq!(rig.sounding(), [0u8; 0]);

    let mut list = Running::start(
        desk.command("listen --list")
            .env("JACK_DEFAULT_SERVER", &*SERVER_NAME),
    );
    assert!(list.finish());
    let expected = "JACK (default)\n  Input devices:\n    system\n    piano\n  Output devices:\n    system\n    synth\n  MIDI ports:\n    synth:midi\n  MIDI inputs:\n    piano:foot\n";
    assert!(list.printed().contains(expected), "{}", list.printed());
}

#[test]
fn a_footswitch_changes_the_set_up_whose_sound_goes_to_the_chosen_output() {
    let (_turn, desk) = (take_turn(), Desk::new());
    let _server = start_server(44_100, 256);
    let rig = Rig::new(music(&desk, 44_100));
    let more = "--midi-input piano:foot --output-device synth --record a.mid";
    let mut tasto = start_tasto(&desk, &format!("{} {more}", Rig::WIRING));
    rig.press_footswitch(&[0xc0, 1]);
    tasto.wait_for("Set-up: Strings");
    rig.press_footswitch(&[0xb0, 80, 127]);
    tasto.wait_for("Set-up: Bass and pad");
    assert!(!rig.heard_sound());
    rig.play_to_the_end();
    assert!(tasto.interrupt() && rig.heard_sound());
    assert_eq!(rig.sounding(), [0u8; 0]);
    assert_recorded(&desk.notes("a.mid"));
}

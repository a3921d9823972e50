use nice_plug::prelude::Param;
use tasto_testkit::playing::{pedalled_arpeggios, sound_of};

use super::rig::{RATE, piano, silence};
use super::*;

#[test]
fn controls_move_their_parameters_inside_gestures() {
    let mut bench = Bench::new();
    let knob = bench.centre_of(Role::Slider, "Sensitivity");
    bench.drag(knob, vec2(0.0, -45.0));
    assert_eq!(bench.rig.session.parameter("sensitivity").unwrap(), "75");
    let gestures = std::mem::take(&mut *bench.host.gestures.lock());
    assert!(
        gestures
            .iter()
            .all(|entry| entry.0 == bench.rig.session.params().sensitivity.as_ptr())
    );
    let kinds: Vec<_> = gestures.into_iter().map(|entry| entry.1).collect();
    assert_eq!(
        kinds,
        [Gesture::Begin, Gesture::Set, Gesture::Set, Gesture::End]
    );

    let meter = bench.centre_of(Role::Slider, "Gate");
    bench.drag(meter, vec2(40.0, 0.0));
    assert!(bench.rig.session.params().gate.value() > -80.0);
    for label in [
        "Accurate",
        "Settings",
        "Aligned",
        "Mute audio",
        "Transpose: 0 st",
    ] {
        bench.click(label);
    }
    bench.ui.event(egui::Event::Text("-5".into()));
    bench.ui.key_press(egui::Key::Enter);
    bench.ui.run_steps(2);
    for (id, value) in [
        ("mode", "Accurate"),
        ("timing", "Aligned"),
        ("mute", "On"),
        ("transpose", "-5"),
    ] {
        assert_eq!(bench.rig.session.parameter(id).unwrap(), value);
    }
    let count = |kind| {
        bench
            .host
            .gestures
            .lock()
            .iter()
            .filter(|entry| entry.1 == kind)
            .count()
    };
    assert_eq!((count(Gesture::Begin), count(Gesture::End)), (5, 5));
}

#[test]
fn hints_and_readings_follow_the_input() {
    let mut bench = Bench::new();
    assert!(bench.shows("No signal"));
    bench.rig.play(piano(1.5));
    assert!(!bench.shows("No signal") && !bench.shows("clipping") && !bench.shows("overrun"));
    assert!(bench.shows(" ms") && bench.shows(" Hz"));
    bench.rig.play(
        &piano(1.0)
            .iter()
            .map(|sample| (sample * 50.0).clamp(-1.0, 1.0))
            .collect::<Vec<_>>(),
    );
    assert!(bench.shows("clipping"));
    test_hooks::pretend_overruns(&bench.rig.session, 2);
    assert!(bench.shows("2 overruns"));
    bench.click("Routing help");
    assert!(bench.shows("Reaper") && bench.shows("Strict I/O"));
}

#[test]
fn panic_ends_every_note() {
    let mut bench = Bench::new();
    bench.rig.play(piano(0.9));
    assert!(!bench.rig.sounding().is_empty());
    bench.click("Panic");
    bench.rig.play(&silence(0.001));
    assert!(bench.rig.sounding().is_empty());
}

#[test]
fn what_was_played_is_saved_and_dragged_out_take_by_take() {
    let mut bench = Bench::new();
    bench.rig.play(piano(2.0));
    bench.rig.play(&silence(9.0));
    let first_take = bench.rig.struck().len();
    // The second take begins one beat into a bar of the host's.
    bench.rig.transport = test_hooks::rolling(20.0, 41.0, 60.0);
    bench.rig.set("transpose", "2");
    bench.rig.play(piano(1.5));
    bench.rig.play(&silence(0.5));

    let mut sent: Vec<u8> = bench.rig.struck()[first_take..]
        .iter()
        .map(|note| note.1 - 2)
        .collect();
    let saved = bench.saved_midi();
    let mut pitches: Vec<u8> = saved.notes.iter().map(|note| note.pitch).collect();
    sent.sort();
    pitches.sort();
    assert_eq!(pitches, sent);
    assert!((saved.notes[0].onset - 1.0 - tasto_media::demo::notes()[0].onset).abs() < 0.03);
    assert_eq!(bench.dragged_midi("Drag MIDI"), saved);

    bench.click(&format!("Last take: {} notes", sent.len()));
    bench.click("Everything");
    assert_eq!(
        bench.dragged_midi("Drag MIDI").notes.len(),
        first_take + sent.len()
    );
}

#[test]
fn nothing_is_repainted_while_nothing_changes() {
    let rig = Rig::default();
    let unsurveyed = rig.session.snapshot().folder_contents;
    let mut bench = Bench::open(rig, None);
    wait_for("the survey of the takes folder, which is a change", || {
        !Arc::ptr_eq(&unsurveyed, &bench.snapshot().folder_contents)
    });
    bench.rig.play(piano(1.0));
    assert!(bench.ui.state_mut().is_stale());
    bench.rig.play(&silence(6.5));
    // `run` fails if the interface keeps asking for frames.
    bench.ui.run();
    bench.rig.play(&silence(1.0));
    test_hooks::poll(&bench.rig.session);
    assert!(!bench.ui.state_mut().is_stale());
}

#[test]
fn the_standalones_problem_leads_to_its_devices() {
    struct Unplugged;
    impl Panel for Unplugged {
        fn ui(&mut self, ui: &mut Ui) {
            ui.label("Microphones");
        }

        fn problem(&mut self) -> Option<String> {
            Some("No input device".into())
        }
    }
    let mut bench = Bench::open(Rig::default(), Some(Box::new(Unplugged)));
    assert!(
        bench.ui.state_mut().is_stale()
            && bench.shows("No input device")
            && !bench.shows("Microphones")
    );
    bench.click("Choose…");
    assert!(bench.shows("Microphones"));
    bench.click("Fast");
    assert_eq!(bench.rig.session.parameter("mode").unwrap(), "Fast");
}

#[test]
fn the_chord_that_is_held_is_named_until_it_is_let_go() {
    let mut bench = Bench::new();
    bench.rig.play(piano(0.8));
    assert!(bench.shows("Holding G"));
    bench.rig.play(&silence(2.0));
    assert!(!bench.shows("Holding"));
}

#[test]
fn the_pedal_is_switched_on_and_shown_while_it_is_down() {
    let mut bench = Bench::new();
    let sound = sound_of(&pedalled_arpeggios(), RATE as u32);
    bench.click("Settings");
    bench.click("Send pedal");
    bench.rig.play(&sound[..2 * RATE]);
    assert!(bench.shows("Pedal down"));
    bench.rig.play(&silence(1.0));
    assert!(!bench.shows("Pedal down"));
}

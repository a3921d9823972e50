use tasto_perform::{BuiltIn, Plays, SoundChoice};

use super::rig::{piano, silence};
use super::*;

#[test]
fn a_zone_is_made_and_its_keys_are_dragged_and_played() {
    let mut bench = Bench::new();
    for label in [
        "Strings",
        "Set-ups",
        "Add a zone",
        "Sound of zone 2",
        "Bell",
    ] {
        bench.click(label);
    }
    bench.click("Zone 2 plays");
    bench.click("Melody");
    let bar = bench.centre_of(Role::Splitter, "Lowest key of zone 2");
    let middle_c = DEFAULT_SIZE.x * 23.5 / 52.0;
    bench.drag(bar, vec2(middle_c - bar.x, 0.0));
    let zone = bench.rig.session.setup().zones.remove(1);
    assert_eq!((zone.plays, zone.keys), (Plays::Melody, [60, 108]));
    assert_eq!(zone.sound, Some(SoundChoice::BuiltIn(BuiltIn::Bell)));
    assert_eq!(zone.channel, Some(2));

    bench.click("A0");
    bench.rig.play(piano(0.9));
    bench.ui.run_steps(4);
    let lowest = bench.rig.session.setup().zones[0].keys[0];
    assert!([55, 59, 62, 74].contains(&lowest), "{lowest}");
    assert!(bench.changes_reported() > 0);
}

#[test]
fn a_set_up_is_saved_removed_opened_and_moved() {
    let mut bench = Bench::new();
    bench.click("Bass and pad");
    bench.click("Set-ups");
    let setup = bench.rig.session.setup();
    bench.choose("Save…", "song.setup");
    bench.wait_until_it_shows("Saved ");
    bench.click("Remove");
    assert!(!bench.snapshot().set_list.setups.contains(&setup));
    bench.choose("Open…", "song.setup");
    bench.wait_until_it_shows("6.  Bass and pad");
    bench.click("Move up");
    assert!(bench.shows("5.  Bass and pad") && bench.rig.session.setup() == setup);

    std::fs::write(bench.folder.path().join("bad.sf2"), "not one").unwrap();
    bench.click("Sound of zone 1");
    bench.choose("A SoundFont…", "bad.sf2");
    bench.wait_until_it_shows("bad.sf2");
    assert_eq!(bench.rig.session.setup(), setup);
}

#[test]
fn the_stage_view_follows_keys_and_footswitches_and_mutes() {
    let mut bench = Bench::new();
    bench.ui.key_press(egui::Key::ArrowRight);
    bench.click("Stage");
    assert!(
        bench.shows("Next: Strings"),
        "the DAW's arrow key was taken"
    );
    bench.ui.key_press(egui::Key::PageDown);
    assert!(bench.shows("Next: Bass and pad"));
    assert_eq!(bench.rig.session.parameter("setup").unwrap(), "2");
    bench.rig.processor.receive_midi(&[0xb0, 81, 127]);
    assert!(bench.ui.state_mut().is_stale() && bench.shows("1 of 6"));

    bench.rig.play(piano(0.9));
    bench.ui.key_press(egui::Key::M);
    assert!(bench.shows("Muted") && !bench.rig.sounding().is_empty());
    bench.rig.play(&silence(0.001));
    assert!(bench.rig.sounding().is_empty());
}

#[test]
fn leaving_the_view_stops_its_waiting_for_a_key_and_for_a_footswitch() {
    let mut bench = Bench::new();
    let before = bench.snapshot().set_list;
    for label in ["Set-ups", "A0", "Next: CC 80", "Stage"] {
        bench.click(label);
    }
    bench.rig.processor.receive_midi(&[0xb0, 64, 127]);
    bench.rig.play(piano(0.9));
    bench.click("Set-ups");
    let after = bench.snapshot().set_list;
    assert_eq!(after.switches, before.switches);
    assert_eq!(after.setups, before.setups);
}

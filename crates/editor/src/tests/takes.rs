//! Going back to earlier work.

use tasto_session::piano::PianoCommand;

use super::clip::{capture, notes, with_clip};
use super::rig::{piano, silence};
use super::*;

impl Bench {
    fn click_entry(&mut self, menu: &str, words: &str) {
        self.ui.run_steps(2);
        self.ui.get_by_label_contains(menu).click();
        self.wait_until_it_shows(words);
        self.ui.get_by_label_contains(words).click();
        self.ui.run_steps(4);
    }
}

#[test]
fn an_earlier_take_is_opened_saved_as_audio_removed_and_brought_back() {
    let mut bench = with_clip();
    let first = notes(&bench);
    capture(&mut bench, &[(0.0, piano(1.0))]);
    bench.click("Cancel");
    bench.click_entry("Takes", "Bring back Capture");
    bench.rig.wait_for_analysis();
    assert_eq!(bench.clip().seconds(), 1.0);
    bench.click_entry("Takes", "1. Capture");
    assert_eq!(notes(&bench), first);

    bench.click("Takes");
    let path = bench.choose("Save its audio…", "take.wav");
    bench.wait_until_it_shows("Saved ");
    let saved = tasto_media::AudioReader::open(path).unwrap().read_all(60.0);
    assert!(saved.unwrap().samples == piano(4.0));
    bench.click_entry("Takes", "Remove this take");
    assert_eq!(bench.clip().seconds(), 1.0);
    bench.click_entry("Takes", "Bring back Capture");
    assert_eq!(notes(&bench), first);
}

#[test]
fn what_was_just_played_is_there_the_next_day() {
    let mut rig = Rig::default();
    rig.play(&[piano(3.0), &silence(1.0)].concat());
    let (struck, home) = (rig.struck().len(), Arc::clone(&rig.home));
    drop(rig);
    let mut bench = Bench::open(Rig::at(home), None);
    bench.wait_until_it_shows(&format!("Earlier take: {struck} notes"));
    assert_eq!(bench.saved_midi().notes.len(), struck);

    bench.rig.play(&[piano(1.0), &silence(1.0)].concat());
    bench.click_entry("Last take", "Played 2");
    assert_eq!(bench.dragged_midi("Drag MIDI").notes.len(), struck);
    bench.click("Settings");
    bench.wait_until_it_shows(" kB");
}

#[test]
fn the_user_sees_the_takes_and_chooses_which_to_clear() {
    let mut earlier = Rig::default();
    earlier.capture(&silence(2.0));
    let mut bench = Bench::open(Rig::at(earlier.close()), None);
    let unused = bench.rig.takes("wav").remove(0);
    bench.rig.capture(&silence(1.0));
    bench.click("Settings");
    bench.wait_until_it_shows("2 takes, 0.5 MB");
    bench.ui.get_by_label("Clear…").click_accesskit();
    assert!(bench.shows("Used by this project") && bench.shows("Clear 0 takes"));
    bench.click("Choose all unused");
    bench.click("Clear 1 take, 0.4 MB");
    bench.wait_until_it_shows("0.4 MB more are in its Cleared folder");
    assert!(!unused.exists() && bench.rig.takes("wav").len() == 1);
}

#[test]
fn a_window_that_closes_with_work_under_way_tells_the_host_of_a_change() {
    let begin: [fn(&Rig); 3] = [
        |_| (),
        |rig| rig.set("capture", "on"),
        |rig| rig.session.send(PianoCommand::StartListening),
    ];
    let reported = begin.map(|begin| {
        let mut bench = Bench::new();
        begin(&bench.rig);
        let before = bench.changes_reported();
        drop(bench.ui);
        bench.rig.session.params().changes.value() - before
    });
    assert_eq!(reported, [0, 1, 1]);
}

#[test]
fn a_profile_that_was_replaced_or_removed_comes_back() {
    let mut bench = Bench::new();
    bench
        .rig
        .session
        .load_state(include_str!("../../../../plugin/tests/state-v1.json"))
        .unwrap();
    let own = |bench: &Bench| bench.snapshot().piano.own_profile;
    let learned = own(&bench);
    let path = bench.folder.path().join("other.tasto");
    tasto_media::save_profile(&path, &tasto_dsp::Profile::factory()).unwrap();
    bench.drop_file(&path);
    assert!(own(&bench) != learned && bench.changes_reported() == 1);
    bench.click("Undo");
    assert!(learned.is_some() && own(&bench) == learned);
    bench.click("Remove profile");
    bench.click_entry("Earlier profiles", "Profile 2");
    assert!(own(&bench) == learned);
}

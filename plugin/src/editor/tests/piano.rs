use super::*;
use crate::testing::{piano, silence};

fn in_use(bench: &Bench) -> Vec<u8> {
    bench
        .shared()
        .piano
        .lock()
        .profile_in_use()
        .learned_pitches()
}

fn learn(bench: &mut Bench, audio: &[f32]) {
    bench.click("My piano");
    bench.click("Learn my piano");
    bench.rig.play(audio);
    bench.shared().tend();
}

#[test]
fn a_piano_is_learned_compared_kept_saved_and_loaded() {
    let mut bench = Bench::new();
    learn(&mut bench, piano(6.5));
    wait_for("the keyboard to fill in", || {
        !bench.shared().piano.lock().learned_pitches().is_empty()
    });
    assert!(bench.shows("of 88 keys learned") && in_use(&bench).is_empty());
    bench.click("Done");
    bench.wait_until_it_shows("Discard");
    let learned = in_use(&bench);
    let played: Vec<u8> = tasto_media::demo::notes()
        .iter()
        .map(|note| note.pitch)
        .collect();
    assert!(
        learned
            .iter()
            .filter(|pitch| played.contains(pitch))
            .count()
            >= 4,
        "{learned:?}"
    );

    // Swapped in mid-chord: the audio is untouched, and no note is struck twice or left on.
    bench.rig.play(&silence(1.0));
    let (before, after) = piano(2.0).split_at(40_000);
    bench.rig.play(before);
    bench.click("Factory templates");
    assert!(in_use(&bench).is_empty());
    assert_eq!(bench.rig.play(after), after);
    bench.rig.play(&silence(1.0));
    assert!(bench.rig.sounding().is_empty());

    bench.click("Keep");
    let reopened = Session::new();
    reopened
        .load_state(&bench.rig.session.save_state())
        .unwrap();
    assert_eq!(
        reopened
            .shared()
            .piano
            .lock()
            .profile_in_use()
            .learned_pitches(),
        learned
    );

    bench.choose("Save profile…", "flügel");
    bench.wait_until_it_shows("flügel.tasto");
    bench.click("Remove profile");
    assert!(in_use(&bench).is_empty());
    bench.choose("Load profile…", "flügel.tasto");
    wait_for("the profile", || in_use(&bench) == learned);

    std::fs::write(bench.folder.path().join("broken.tasto"), "not a profile").unwrap();
    bench.choose("Load profile…", "broken.tasto");
    bench.wait_until_it_shows("broken.tasto");
    assert_eq!(in_use(&bench), learned);
}

#[test]
fn discarding_leaves_the_factory_templates_and_silence_teaches_nothing() {
    let mut bench = Bench::new();
    learn(&mut bench, piano(4.0));
    bench.click("Done");
    bench.wait_until_it_shows("Discard");
    bench.click("Discard");
    assert!(in_use(&bench).is_empty());

    learn(&mut bench, &silence(1.0));
    bench.click("Done");
    bench.wait_until_it_shows("No piano notes were heard");
    assert!(bench.shows("Teach Tasto your piano"));
}

use super::rig::{piano, silence};
use super::*;

fn in_use(bench: &Bench) -> Vec<u8> {
    pitches_in_use(&bench.rig.session)
}

fn pitches_in_use(session: &Session) -> Vec<u8> {
    let piano = session.snapshot().piano;
    let profile = piano.own_profile.filter(|_| piano.uses_own_profile);
    profile.unwrap_or_default().learned_pitches()
}

fn learn(bench: &mut Bench, audio: &[f32]) {
    bench.click("My piano");
    bench.click("Learn my piano");
    bench.rig.play(audio);
    test_hooks::poll(&bench.rig.session);
}

#[test]
fn a_piano_is_learned_compared_kept_saved_and_loaded() {
    let mut bench = Bench::new();
    learn(&mut bench, piano(6.5));
    wait_for("the keyboard to fill in", || {
        !bench.snapshot().piano.learned_pitches.is_empty()
    });
    assert!(bench.shows("of 88 keys learned") && in_use(&bench).is_empty());
    bench.click("Done");
    bench.wait_until_it_shows("Discard");
    assert!(bench.shows("in tune with one another"));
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
    assert_eq!(pitches_in_use(&reopened), learned);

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

#[test]
fn a_piano_is_learned_from_single_notes_or_from_a_recording_with_its_midi_file() {
    let mut bench = Bench::new();
    let play = |notes| tasto_music::Transcription::new(notes, Vec::new());
    // These names call middle C C3.
    let names = ["C3.wav", "E3.wav", "G3.wav"];
    for (name, pitch) in names.into_iter().zip([60, 64, 67]) {
        bench.render(
            name,
            &play(vec![tasto_music::Note {
                pitch,
                velocity: 90,
                onset: 0.2,
                offset: 1.5,
            }]),
        );
    }
    bench.click("My piano");
    bench.choose_several("Learn from files…", &names);
    bench.wait_until_it_shows("Discard");
    assert_eq!(in_use(&bench), [60, 64, 67]);
    bench.click("Discard");

    bench.render("minuet.wav", &play(tasto_media::demo::notes()));
    for (midi, complaint) in [
        (&["C3.mid", "minuet.mid"][..], "the one recording"),
        (&["absent.mid"], "absent.mid"),
    ] {
        bench.choose_several("Learn from files…", &[&["minuet.wav"], midi].concat());
        bench.wait_until_it_shows(complaint);
    }
    // The labels decide what is learned: these leave out the bass.
    let mut melody = tasto_media::demo::notes();
    melody.retain(|note| note.pitch > 64);
    bench.render("melody.wav", &play(melody));
    bench.choose_several("Learn from files…", &["minuet.wav", "melody.mid"]);
    bench.wait_until_it_shows("Discard");
    let learned = in_use(&bench);
    assert!(
        learned.contains(&67) && learned.iter().all(|&pitch| pitch > 64),
        "{learned:?}"
    );
}

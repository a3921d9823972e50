//! Pianos that are not at A = 440.

use tasto_dsp::{
    Engine, Framer, Learner, LiveTranscriber, Mode, Monitor, Profile, Settings, tuning_warning,
};
use tasto_music::Note;

use crate::studio::*;

fn demo_tuned_to(hz: f64) -> (Vec<f32>, Vec<Note>) {
    let ((sound, played), speed) = (demo(), hz / 440.0);
    (
        faster(&sound, speed),
        played
            .into_iter()
            .map(|note| Note {
                onset: note.onset / speed,
                ..note
            })
            .collect(),
    )
}

fn estimate(sound: &[f32]) -> f32 {
    let mut live =
        LiveTranscriber::new(RATE, &Profile::factory(), &settings(Mode::Classic)).unwrap();
    live.push(sound);
    live.tuning_hz()
}

#[test]
fn the_tuning_is_found_and_followed() {
    for hz in [424.0, 428.0, 432.0, 446.0] {
        let (sound, played) = demo_tuned_to(hz);
        let found = f64::from(estimate(&sound));
        assert!((found - hz).abs() < 1.5, "{hz} Hz was taken for {found}");
        for way in LEARNED {
            // Live, the first notes of a piano that is nearer another key are all there is to tune to.
            let start = if way != Way::Offline && hz < 430.0 {
                2.5
            } else {
                0.0
            };
            let later = |notes: &[Note]| {
                Vec::from_iter(notes.iter().filter(|it| it.onset > start).copied())
            };
            assert_heard(way, &later(&played), &later(&way.notes(&sound)), 0.95);
        }
    }
}

#[test]
fn with_its_profile_a_flat_piano_is_in_tune_from_the_first_note() {
    let (sound, played) = demo_tuned_to(425.0);
    let mut learner = Learner::new(&Settings::default());
    learner
        .add_playing(&sound, RATE, &Monitor::default())
        .unwrap();
    let way = Way::Live(Mode::Balanced);
    let found = way.notes_with(&sound, &learner.profile(), Settings::default());
    assert_heard(way, &played, &found, 0.97);
}

#[test]
fn a_remembered_tuning_does_not_move_another_piano_into_another_key() {
    let mut engine = Engine::new(&Profile::factory(), &Settings::default());
    engine.remember_tuning(Some(449.0));
    for frame in Framer::new(RATE).unwrap().frames(&demo_tuned_to(432.0).0) {
        engine.process(&frame, |_| ());
    }
    assert!(
        (engine.tuning_hz() - 432.0).abs() < 1.5,
        "{}",
        engine.tuning_hz()
    );
}

#[test]
fn a_few_single_notes_of_a_flat_piano_are_not_out_of_tune() {
    let mut learner = Learner::new(&Settings::default());
    for pitch in [60, 64, 67] {
        let stroke = faster(&play(&[note(pitch, 0.2, 1.0)]), 432.0 / 440.0);
        learner.add_single_note(&stroke, RATE, pitch).unwrap();
    }
    assert_eq!(learner.profile().keys_out_of_tune(), Some(Vec::new()));
}

#[test]
fn a_piano_that_may_be_a_key_out_gets_a_warning() {
    let warning = |hz| tuning_warning(estimate(&demo_tuned_to(hz).0), &Settings::default());
    for hz in [432.0, 440.0, 445.0] {
        assert_eq!(warning(hz), None);
    }
    for hz in [425.0, 452.0] {
        assert!(warning(hz).is_some_and(|text| text.contains("too high")));
    }
    assert!(tuning_warning(448.0, &Settings::default()).is_some_and(|it| it.contains("423 Hz")));
}

#[test]
fn the_lowest_keys_are_found_and_do_not_drag_the_tuning() {
    let played = melody([22, 25, 21, 28, 31, 35], 1.2, 1.0);
    let sound = play(&played);
    for seconds in [1, 2, 4, 7] {
        let hz = estimate(&sound[..seconds * RATE as usize]);
        assert!((hz - 440.0).abs() < 3.0, "{hz} Hz after {seconds} s");
    }
    for way in PATIENT {
        assert_heard(way, &played, &way.notes(&sound), 0.9);
    }
}

#[test]
fn the_reference_pitch_covers_a_semitone_either_way() {
    for hz in [415.0, 466.0] {
        let ((sound, played), mut settings) = (demo_tuned_to(hz), Settings::default());
        (settings.reference_hz, settings.follow_tuning) = (hz as f32, hz < 440.0);
        for way in [Way::Live(Mode::Balanced), Way::Offline] {
            assert_heard(
                way,
                &played,
                &way.notes_with(&sound, &Profile::factory(), settings),
                0.95,
            );
        }
    }
}

//! Learning one piano.

use std::f64::consts::TAU;

use tasto_dsp::{Error, Learner, Monitor, Profile, Settings};
use tasto_music::Note;

use crate::studio::*;

const PITCHES: [u8; 6] = [48, 52, 55, 59, 62, 65];

/// A piano with so loud a second partial that the factory templates take it for the octave.
fn odd_piano(notes: &[Note]) -> Vec<f32> {
    let seconds = notes.iter().map(|note| note.offset).fold(0.0, f64::max) + 0.5;
    let mut sound = vec![0.0; (seconds * f64::from(RATE)) as usize];
    for note in notes {
        let hz = 440.0 * ((f64::from(note.pitch) - 69.0) / 12.0).exp2();
        for (n, sample) in sound[(note.onset * f64::from(RATE)) as usize..]
            .iter_mut()
            .take(RATE as usize)
            .enumerate()
        {
            let time = n as f64 / f64::from(RATE);
            let damped = (note.onset + time - note.offset).max(0.0);
            let partials = (1..)
                .zip([0.25, 1.0, 0.1, 0.4, 0.08, 0.1])
                .map(|(k, gain)| gain * (TAU * hz * f64::from(k) * time).sin());
            *sample += (0.1
                * partials.sum::<f64>()
                * (-2.0 * time - 30.0 * damped).exp()
                * (time / 0.003).min(1.0)) as f32;
        }
    }
    sound
}

#[track_caller]
fn assert_mends_the_odd_piano(learner: &Learner) {
    assert_eq!(learner.learned_pitches(), PITCHES);
    let played = melody([55, 48, 65, 52, 62, 59, 48, 55], 0.4, 0.3);
    let sound = odd_piano(&played);
    assert!(
        onset_f1(&played, &CLASSIC.notes(&sound)) < 0.8,
        "the factory should be fooled"
    );
    for way in PATIENT.into_iter().chain([CLASSIC]) {
        assert_heard(
            way,
            &played,
            &way.notes_with(&sound, &learner.profile(), Settings::default()),
            0.9,
        );
    }
}

#[test]
fn single_notes_teach_a_piano() {
    let mut learner = Learner::new(&Settings::default());
    for pitch in PITCHES {
        learner
            .add_single_note(&odd_piano(&[note(pitch, 0.3, 0.8)]), RATE, pitch)
            .unwrap();
    }
    assert_mends_the_odd_piano(&learner);
}

#[test]
fn playing_with_its_notes_teaches_a_piano() {
    let (mut learner, lesson) = (
        Learner::new(&Settings::default()),
        melody(PITCHES.repeat(2), 0.5, 0.6),
    );
    learner
        .add_labelled(&odd_piano(&lesson), RATE, &lesson)
        .unwrap();
    assert_mends_the_odd_piano(&learner);
}

#[test]
fn free_playing_teaches_the_keys_played_and_leaves_the_rest() {
    let mut learner = Learner::new(&Settings::default());
    learner
        .add_playing(&play(&melody(PITCHES, 0.5, 0.4)), RATE, &Monitor::default())
        .unwrap();
    assert_eq!(learner.profile().learned_pitches(), PITCHES);
    let others = melody([40, 61, 70, 85], 0.5, 0.4);
    let way = LEARNED[1];
    assert_heard(
        way,
        &others,
        &way.notes_with(&play(&others), &learner.profile(), Settings::default()),
        1.0,
    );
}

/// Each key's distance from its pitch on a piano that has not been tuned for years.
fn sunk_by(pitch: u8) -> f64 {
    match pitch {
        57 => -46.0,
        62 => 38.0,
        66 => -30.0,
        71 => 44.0,
        _ => 0.0,
    }
}

fn neglected_piano(notes: &[Note], cents: fn(u8) -> f64) -> Vec<f32> {
    let mut sound = Vec::new();
    for pitch in [0, 57, 62, 66, 71] {
        let speed = (cents(pitch) / 1200.0).exp2();
        let is_its = |note: &&Note| note.pitch == pitch || (pitch, sunk_by(note.pitch)) == (0, 0.0);
        let own = notes.iter().filter(is_its);
        let own = own.map(|it| note(it.pitch, it.onset * speed, it.offset - it.onset));
        let part = faster(&play(&Vec::from_iter(own)), speed);
        sound.resize(sound.len().max(part.len()), 0.0);
        sound.iter_mut().zip(part).for_each(|(sum, it)| *sum += it);
    }
    sound
}

#[test]
fn free_playing_finds_the_keys_that_are_out_of_tune_and_they_are_then_heard() {
    let learn = |cents| {
        let mut learner = Learner::new(&Settings::default());
        let lesson = neglected_piano(&melody((52..76).chain(52..76), 0.35, 0.3), cents);
        learner
            .add_playing(&lesson, RATE, &Monitor::default())
            .unwrap();
        Profile::from_bytes(&learner.profile().to_bytes()).unwrap()
    };
    assert_eq!(learn(|_| 0.0).keys_out_of_tune(), Some(Vec::new()));

    let profile = learn(sunk_by);
    let out = profile.keys_out_of_tune().unwrap();
    assert!(out.iter().map(|key| key.0).eq([57, 62, 66, 71]), "{out:?}");
    for &(pitch, cents) in &out {
        assert!((f64::from(cents) - sunk_by(pitch)).abs() < 9.0, "{out:?}");
    }
    let tune = [60, 64, 67, 72, 57, 64, 62, 55, 66, 69, 71, 60, 57, 71, 62];
    let played = melody(tune, 0.25, 0.4);
    let sound = neglected_piano(&played, sunk_by);
    for way in PATIENT {
        let found = way.notes_with(&sound, &profile, Settings::default());
        assert_heard(way, &played, &found, 0.96);
    }

    // If the lesson was heard a semitone off, the reference pitch puts that right.
    let lower = Settings {
        reference_hz: 415.3,
        ..Settings::default()
    };
    let found = Way::Offline.notes_with(&play(&[note(64, 0.5, 1.0)]), &profile, lower);
    assert_heard(Way::Offline, &[note(65, 0.5, 1.0)], &found, 1.0);
}

#[test]
fn silence_teaches_nothing() {
    let (mut learner, silence) = (Learner::new(&Settings::default()), vec![0.0; RATE as usize]);
    assert_eq!(
        learner.add_single_note(&silence, RATE, 60),
        Err(Error::NothingHeard)
    );
    assert_eq!(
        learner.add_single_note(&silence, RATE, 109),
        Err(Error::NotAKey(109))
    );
    learner
        .add_playing(&silence, RATE, &Monitor::default())
        .unwrap();
    learner
        .add_labelled(
            &silence,
            RATE,
            &[note(60, -1.0, 5.0), note(5, 0.1, 0.1), note(70, 1e30, 1.0)],
        )
        .unwrap();
    assert_eq!(learner.profile(), Profile::factory());
}

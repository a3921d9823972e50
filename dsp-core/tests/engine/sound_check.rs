//! The sound check, and what the engine does with its findings.

use tasto_dsp::{CheckResult, CheckStep, Engine, Framer, Profile, Retry, Settings, SoundCheck};
use tasto_music::{Note, Recorder};
use tasto_testkit::playing::sound_check_notes;

use crate::studio::*;

fn with_noise(mut sound: Vec<f32>) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    sound
        .iter_mut()
        .for_each(|it| *it += 2e-5 * (random.f32() - 0.5));
    sound
}

/// Each step that it comes to.
fn check(sound: &[f32]) -> Vec<CheckStep> {
    let (mut check, usual) = (SoundCheck::default(), Settings::default());
    let (mut engine, mut framer) = (
        Engine::new(&Profile::factory(), &usual),
        Framer::new(RATE).unwrap(),
    );
    let (mut steps, mut peak) = (Vec::new(), 0.0_f32);
    for &sample in sound {
        peak = peak.max(sample.abs());
        if let Some(frame) = framer.push(sample) {
            engine.set_settings(&check.settings(&usual));
            engine.process(frame, |_| {});
            check.hear(frame, std::mem::take(&mut peak), engine.loudest_stroke());
            steps.push(check.step());
        }
    }
    steps.dedup();
    steps
}

fn result(sound: &[f32]) -> CheckResult {
    match check(sound)[..] {
        [.., CheckStep::Done(result)] => result,
        ref steps => panic!("it got no further than {steps:?}"),
    }
}

fn notes_from(mut engine: Engine, sound: &[f32]) -> (Vec<Note>, Engine) {
    let mut recorder = Recorder::default();
    for frame in Framer::new(RATE).unwrap().frames(sound) {
        engine.process(&frame, |event| recorder.add(event, ()));
    }
    (recorder.transcription(0, 100.0).notes, engine)
}

fn engine() -> Engine {
    Engine::new(&Profile::factory(), &Settings::default())
}

#[test]
fn middle_c_settles_the_key_and_the_gate_lies_between_noise_and_notes() {
    let sound = play(&sound_check_notes());
    for hz in [415.0, 440.0, 452.0] {
        let found = result(&with_noise(faster(&sound, f64::from(hz) / 440.0)));
        assert!((found.tuning_hz - hz).abs() <= 1.0, "{found:?}");
        assert!((-95.0..-60.0).contains(&found.gate_db), "{found:?}");
        assert!(
            found.touch.is_some() && !found.is_clipping && !found.is_processed && !found.is_noisy,
            "{found:?}"
        );
    }
}

#[test]
fn another_key_or_a_short_note_is_asked_for_again() {
    let again = |retry| CheckStep::MiddleC { retry: Some(retry) };
    for pitch in [57, 62, 67, 72] {
        let steps = check(&with_noise(play(&[note(pitch, 4.0, 1.5)])));
        assert_eq!(steps[2..], [again(Retry::OtherSound)], "{pitch}");
    }
    let mut sound = play(&[note(60, 4.0, 1.5), note(60, 6.0, 1.5)]);
    sound[9 * RATE as usize / 2..6 * RATE as usize].fill(0.0);
    assert_eq!(
        check(&with_noise(sound))[2..],
        [again(Retry::TooShort), CheckStep::Softest]
    );
}

#[test]
fn clipping_a_noise_gate_and_automatic_gain_are_told() {
    let sound = with_noise(play(&sound_check_notes()));
    let peak = sound.iter().fold(0.0_f32, |peak, it| peak.max(it.abs()));
    let clipped = result(&Vec::from_iter(
        sound.iter().map(|it| (1.5 * it / peak).clamp(-1.0, 1.0)),
    ));
    assert!(clipped.is_clipping && !clipped.is_processed, "{clipped:?}");

    let mut gated = sound.clone();
    gated[..(3.9 * f64::from(RATE)) as usize].fill(0.0);
    assert!(result(&gated).is_processed);

    // The hard notes go on for longer, as a player's would while nothing happens.
    let mut notes = sound_check_notes();
    notes.extend((0..10).map(|index| Note {
        velocity: 120,
        ..note(60 + index, 15.0 + 0.5 * f64::from(index), 0.3)
    }));
    let mut level = 0.0_f32;
    let evened = with_noise(play(&notes)).into_iter().map(|sample| {
        level = (0.99993 * level).max(sample.abs());
        0.3 * sample / level.max(0.002 * peak)
    });
    let evened = result(&Vec::from_iter(evened));
    assert!(evened.is_processed && evened.touch.is_none(), "{evened:?}");
}

#[test]
fn with_a_range_of_touch_soft_is_soft_and_hard_is_hard_from_the_first_note() {
    let touch = result(&with_noise(play(&sound_check_notes()))).touch;
    for velocity in [25, 60, 115] {
        let scale = melody([60, 62, 64, 65, 67, 48, 72, 79], 0.3, 0.25).into_iter();
        let sound = with_noise(play(&Vec::from_iter(
            scale.map(|note| Note { velocity, ..note }),
        )));
        let mut engine = engine();
        engine.set_touch_range(touch);
        engine.reset();
        let found = Vec::from_iter(notes_from(engine, &sound).0.iter().map(|it| it.velocity));
        assert!(
            found.len() == 8
                && found
                    .iter()
                    .all(|it| it.abs_diff(velocity) <= 8 + velocity / 8),
            "{velocity}: {found:?}"
        );
    }
}

#[test]
fn a_range_of_touch_gives_way_to_a_gain_that_has_plainly_changed() {
    let mut engine = engine();
    engine.set_touch_range(result(&with_noise(play(&sound_check_notes()))).touch);
    let played = melody((0..24).map(|index| 60 + index % 12), 0.3, 0.25)
        .into_iter()
        .enumerate();
    let played = played.map(|(index, note)| Note {
        velocity: if index < 12 { 110 } else { 30 },
        ..note
    });
    let louder = Vec::from_iter(play(&Vec::from_iter(played)).iter().map(|it| 30.0 * it));
    let found = notes_from(engine, &louder).0;
    assert!(
        found[8].velocity > 100 && found.last().unwrap().velocity < 70,
        "{found:?}"
    );
}

#[test]
fn a_remembered_scale_of_touch_gives_way_to_another_gain() {
    let sound = demo().0.repeat(2);
    let gain = notes_from(engine(), &sound).1.settled_gain();
    assert!(gain.is_some());
    for factor in [0.03, 30.0] {
        let sound = Vec::from_iter(sound.iter().map(|it| factor * it));
        let mut remembering = engine();
        remembering.remember_gain(gain);
        let [fresh, found] = [engine(), remembering].map(|it| notes_from(it, &sound).0);
        assert_eq!(found[20..], fresh[20..], "{factor}");
    }
}

#[test]
fn a_remembered_tuning_saves_a_flat_piano_its_first_notes() {
    let ((sound, played), speed) = (demo(), 425.0 / 440.0);
    let sound = faster(&sound, speed);
    let opening = |notes: Vec<Note>| Vec::from_iter(notes.into_iter().filter(|it| it.onset < 2.5));
    let played = opening(Vec::from_iter(played.iter().map(|&it| Note {
        onset: it.onset / speed,
        ..it
    })));
    let (first_time, taught) = notes_from(engine(), &sound);
    let mut next = engine();
    next.remember_tuning(taught.settled_tuning_hz());
    let next_time = notes_from(next, &sound[..3 * RATE as usize]).0;
    assert!(onset_f1(&played, &opening(first_time)) < 0.9);
    assert!(onset_f1(&played, &opening(next_time)) > 0.95);
}

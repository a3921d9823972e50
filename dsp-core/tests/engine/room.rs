//! What a microphone in a real room adds, and what it changes.

use std::{f32::consts::TAU, process::Command};

use tasto_dsp::{Downmix, LiveTranscriber, Mode, Profile, Settings};
use tasto_music::Note;

use crate::studio::*;

const SPEECH: &str = "The last train had left long before we reached the station, so we sat on our \
    suitcases and counted the lamps along the platform. Somebody was whistling in the distance. \
    By the time the sun came up, neither of us could remember why we had been in such a hurry, and \
    the coffee that the porter brought tasted better than any we have had since.";

fn twenty_seconds(mut sample_at: impl FnMut(f32) -> f32) -> Vec<f32> {
    (0..20 * RATE)
        .map(|n| sample_at(n as f32 / RATE as f32))
        .collect()
}

fn speech(voice: &str) -> Vec<f32> {
    let folder = tempfile::tempdir().unwrap();
    let audio = folder.path().join("speech.wav");
    let mut sound = recorded(
        Command::new("espeak-ng")
            .args(["-v", voice, SPEECH, "-w"])
            .arg(&audio),
        &audio,
    );
    sound.resize(20 * RATE as usize, 0.0);
    sound
}

#[track_caller]
fn assert_ignored(sound: &[f32]) {
    for way in LEARNED {
        let found = way.notes(sound);
        assert!(found.len() <= 4, "{way:?}: {found:?}");
    }
}

#[test]
fn speech_is_not_a_piano() {
    assert_ignored(&speech("en-us"));
    assert_ignored(&speech("en+Alicia"));
}

#[test]
fn other_instruments_are_not_a_piano_and_leave_its_tuning_alone() {
    let (guitar, bass, violin, saxophone) = ((25, 50), (33, 31), (40, 64), (65, 56));
    for (program, lowest) in [guitar, bass, violin, saxophone] {
        let sharp = faster(&tune_on(program, lowest), 446.0 / 440.0);
        assert_ignored(&sharp);
        let (profile, settings) = (Profile::factory(), Settings::default());
        let whole = analyse(&sharp, &profile, &settings);
        assert!(whole.lacks_piano, "program {program}");
        let mut live = LiveTranscriber::new(RATE, &profile, &settings).unwrap();
        for (second, block) in sharp.chunks(RATE as usize).enumerate() {
            live.push(block);
            let hz = live.tuning_hz();
            assert!(
                second < 2 || (hz - 440.0).abs() < 1.5,
                "program {program}: {hz} Hz"
            );
        }
    }
}

#[test]
fn a_few_notes_among_much_talk_are_a_piano() {
    let (talk, scale) = (speech("en"), play(&melody(60..68, 0.4, 0.3)));
    let lesson = [&talk[..], &talk, &scale, &talk].concat();
    assert!(!analyse(&lesson, &Profile::factory(), &Settings::default()).lacks_piano);
}

#[test]
fn an_electric_piano_is_a_piano() {
    let sound = tune_on(4, 57);
    for way in PATIENT {
        let count = way.notes(&sound).len();
        assert!((38..=43).contains(&count), "{way:?}: {count}");
    }
}

#[test]
fn hum_is_not_a_piano() {
    for hz in [50.0, 60.0] {
        assert_ignored(&twenty_seconds(|time| {
            (1..8)
                .map(|n| 0.03 * (TAU * n as f32 * (hz * time).fract()).sin() / n as f32)
                .sum()
        }));
    }
}

#[test]
fn hiss_and_claps_are_not_a_piano() {
    let mut random = fastrand::Rng::with_seed(2);
    assert_ignored(&twenty_seconds(|_| 0.05 * (random.f32() - 0.5)));
    assert_ignored(&twenty_seconds(|time| {
        (random.f32() - 0.5) * (-(time % 0.6) / 0.02).exp()
    }));
}

#[test]
fn a_metronome_is_not_a_piano() {
    for hz in [880.0, 2000.0] {
        assert_ignored(&twenty_seconds(|time| {
            0.4 * (TAU * hz * (time % 0.5)).sin() * (-(time % 0.5) / 0.012).exp()
        }));
    }
}

#[test]
fn silence_and_a_constant_offset_give_no_note() {
    for way in Way::all() {
        for offset in [0.0, 0.3] {
            assert_eq!(way.notes(&vec![offset; 2 * RATE as usize]), [], "{way:?}");
        }
        assert_eq!(way.notes(&[]), []);
    }
}

#[test]
fn the_piano_is_heard_through_speech() {
    let (mut sound, played) = demo();
    sound
        .iter_mut()
        .zip(speech("en+f3"))
        .for_each(|(sample, voice)| *sample += 0.2 * voice);
    for way in LEARNED {
        assert_heard(
            way,
            &played,
            &way.notes(&sound),
            if way == FAST { 0.8 } else { 0.9 },
        );
    }
}

#[test]
fn the_level_does_not_matter_until_the_gate() {
    let sound = demo().0;
    let scaled = |gain: f32| sound.iter().map(|sample| sample * gain).collect::<Vec<_>>();
    let gated = Settings {
        gate_db: -35.0,
        ..Settings::default()
    };
    for way in Way::all() {
        let usual = way.notes(&sound);
        for gain in [0.03, 4.0] {
            let found = way.notes(&scaled(gain));
            assert_heard(way, &usual, &found, 0.99);
            let same_velocity = |note: &&Note| {
                counterpart(note, &found)
                    .is_some_and(|found| found.velocity.abs_diff(note.velocity) <= 3)
            };
            assert!(
                usual.iter().filter(same_velocity).count() * 10 >= usual.len() * 9,
                "{way:?}"
            );
        }
        assert_eq!(
            way.notes_with(&scaled(0.03), &Profile::factory(), gated),
            []
        );
    }
}

#[test]
fn stereo_in_antiphase_or_on_one_side_is_heard() {
    let (sound, way) = (demo().0, Way::Live(Mode::Balanced));
    for [left, right] in [[1.0, -1.0], [1.0, -0.8], [0.0, 1.0], [1.0, 0.0]] {
        let mut downmix = Downmix::new(2, RATE);
        let mono: Vec<_> = sound
            .iter()
            .map(|sample| downmix.mix(&[left * sample, right * sample]))
            .collect();
        assert_heard(way, &way.notes(&sound), &way.notes(&mono), 0.98);
    }
}

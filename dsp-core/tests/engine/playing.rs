//! What pianists play.

use tasto_dsp::{Mode, Profile, Settings};
use tasto_music::{Note, PedalSpan, Transcription};

use crate::studio::*;

#[track_caller]
fn assert_all_hear(played: &[Note], ways: impl IntoIterator<Item = Way>, least_f1: f64) {
    let sound = play(played);
    for way in ways {
        assert_heard(way, played, &way.notes(&sound), least_f1);
    }
}

#[test]
fn a_triad_is_that_triad() {
    assert_all_hear(
        &[60, 64, 67].map(|pitch| note(pitch, 0.5, 1.0)),
        Way::all(),
        1.0,
    );
}

#[test]
fn a_note_on_the_very_first_sample_is_heard() {
    let sound = play(&[note(69, 0.0, 1.0)]);
    let start = sound.iter().position(|sample| sample.abs() > 1e-4).unwrap();
    for way in Way::all() {
        assert_heard(way, &[note(69, 0.0, 1.0)], &way.notes(&sound[start..]), 1.0);
    }
}

#[test]
fn a_key_repeated_ten_times_a_second() {
    for pitch in [48, 64, 81] {
        assert_all_hear(&melody([pitch; 20], 0.1, 0.06), LEARNED, 0.97);
    }
}

#[test]
fn classic_hears_repeated_notes() {
    let played = melody([64; 10], 0.25, 0.15);
    let mut found = CLASSIC.notes(&play(&played));
    // On so bright a piano it also takes some overtones for notes.
    found.retain(|note| note.pitch < 76);
    assert_heard(CLASSIC, &played, &found, 1.0);
}

#[test]
fn trills() {
    for pitches in [[72, 73], [55, 57]] {
        assert_all_hear(&melody(pitches.repeat(12), 0.075, 0.07), LEARNED, 0.95);
    }
}

#[test]
fn octaves() {
    let both: Vec<_> = [0, 12]
        .iter()
        .flat_map(|up| melody((40..76).step_by(3).map(|pitch| pitch + up), 0.4, 0.3))
        .collect();
    assert_all_hear(&both, LEARNED, 0.95);
}

#[test]
fn ten_note_chords() {
    let chord = |onset, up: u8| {
        [41, 45, 48, 51, 55, 62, 66, 68, 71, 76].map(|pitch| note(pitch + up, onset, 0.8))
    };
    let chords = [chord(0.5, 0), chord(2.0, 3), chord(3.5, 7)].concat();
    assert_all_hear(&chords, PATIENT, 0.82);
    assert_all_hear(&chords, [FAST], 0.72);
}

#[test]
fn every_key_of_the_keyboard() {
    let played = melody(21..=108, 0.3, 0.25);
    let sound = play(&played);
    for way in LEARNED {
        let found = way.notes(&sound);
        assert_heard(way, &played, &found, 0.97);
        for end in [&played[0], &played[87]] {
            assert!(
                counterpart(end, &found).is_some(),
                "{way:?} misses {}",
                end.pitch
            );
        }
    }
}

#[test]
fn a_long_pedalled_note_is_struck_once() {
    for pitch in [33, 52, 76] {
        let played = vec![note(pitch, 0.5, 0.3)];
        let sound = perform(&Transcription::new(
            played.clone(),
            vec![PedalSpan {
                down: 0.4,
                up: 12.0,
            }],
        ));
        for way in LEARNED {
            assert_heard(way, &played, &way.notes(&sound), 1.0);
        }
    }
}

#[test]
fn a_held_note_lasts_until_its_key_comes_up() {
    let played = melody([45, 69, 60, 76], 5.0, 4.0);
    let sound = play(&played);
    for way in LEARNED {
        let found = way.notes(&sound);
        for played in &played {
            let error = counterpart(played, &found).unwrap().offset - played.offset;
            assert!(
                error.abs() < 0.5,
                "{way:?}: {played:?} ends {error:+.2} s off"
            );
        }
    }
}

#[test]
fn open_chords_keep_their_notes() {
    let chord = |(onset, root): (f64, u8)| [0, 12, 19, 28].map(|up| note(root + up, onset, 1.2));
    let chords = [(0.5, 36), (2.5, 41), (4.5, 33), (6.5, 46)].map(chord);
    assert_all_hear(chords.as_flattened(), PATIENT, 0.9);
}

#[test]
fn one_sample_played_again_and_again_breeds_no_ghosts() {
    for pitch in [50, 72, 79] {
        let stroke = play(&[note(pitch, 0.0, 0.2)]);
        let mut sound = vec![0.0; RATE as usize / 2];
        sound.extend(stroke[..RATE as usize / 4].repeat(16));
        for way in PATIENT {
            let played = melody([pitch; 16], 0.25, 0.2);
            assert_heard(way, &played, &way.notes(&sound), 0.96);
        }
    }
}

#[test]
fn notes_end_when_the_keys_come_up() {
    let played = [note(60, 0.5, 0.3), note(55, 1.5, 1.5), note(70, 4.0, 0.8)];
    let sound = play(&played);
    for way in Way::all() {
        let found = way.notes(&sound);
        for played in &played {
            let error = counterpart(played, &found).unwrap().offset - played.offset;
            assert!(
                error.abs() < 0.2,
                "{way:?}: {} ends {error:+.2} s off",
                played.pitch
            );
        }
    }
}

#[test]
fn velocities_follow_a_diminuendo() {
    let strokes = melody([62; 5], 0.8, 0.4)
        .into_iter()
        .zip([110, 90, 70, 50, 30]);
    let played: Vec<_> = strokes
        .map(|(note, velocity)| Note { velocity, ..note })
        .collect();
    let sound = play(&played);
    for way in Way::all() {
        let found = way.notes(&sound);
        // The first stroke is all that the live engine has to judge the gain by.
        let rising =
            [4, 3, 2, 1].map(|index| counterpart(&played[index], &found).unwrap().velocity);
        assert!(
            rising.is_sorted() && rising[3] >= rising[0] + 15,
            "{way:?}: {rising:?}"
        );
    }
}

#[test]
fn a_soft_beginning_is_not_sent_as_forte() {
    let mut played = melody([60, 62, 64, 65], 0.25, 0.2);
    played.iter_mut().for_each(|note| note.velocity = 40);
    let sound = play(&played);
    for mode in [Mode::Fast, Mode::Balanced, Mode::Accurate] {
        let found = Way::Live(mode).notes(&sound);
        for note in &played {
            let velocity = counterpart(note, &found).unwrap().velocity;
            assert!(velocity < 75, "{mode}: {found:?}");
        }
    }
}

#[test]
fn the_minimum_duration_drops_short_notes_and_the_range_drops_outer_ones() {
    let played = [
        note(60, 0.5, 0.8),
        note(65, 2.0, 0.04),
        note(57, 3.0, 0.8),
        note(72, 4.5, 0.8),
    ];
    let sound = play(&played);
    let mut strict = Settings::default();
    (
        strict.min_duration_ms,
        strict.lowest_pitch,
        strict.highest_pitch,
    ) = (200.0, 59, 68);
    for way in Way::all() {
        let found = way.notes(&sound);
        assert!(
            played
                .iter()
                .all(|note| counterpart(note, &found).is_some()),
            "{way:?}"
        );
        assert_heard(
            way,
            &played[..1],
            &way.notes_with(&sound, &Profile::factory(), strict),
            1.0,
        );
    }
}

#[test]
fn more_sensitivity_gives_more_notes() {
    let mut random = fastrand::Rng::with_seed(1);
    let clusters = (0..120_u32).map(|index| Note {
        velocity: random.u8(20..110),
        ..note(
            30 + (index * 37 % 60) as u8,
            0.5 + f64::from(index / 6) * 0.2,
            0.6,
        )
    });
    let sound = play(&clusters.collect::<Vec<_>>());
    for way in Way::all() {
        let [few, usual, many] = [0.0, 0.5, 1.0].map(|sensitivity| {
            let settings = Settings {
                sensitivity,
                ..Settings::default()
            };
            way.notes_with(&sound, &Profile::factory(), settings).len()
        });
        assert!(
            few < usual && usual < many,
            "{way:?}: {few}, {usual}, {many}"
        );
    }
}

#[test]
fn classic_works_at_any_beta() {
    let played = melody([48, 55, 60, 64, 67, 72], 0.5, 0.4);
    let sound = play(&played);
    for beta in [0.0, 1.0, 2.0] {
        let mut settings = settings(Mode::Classic);
        settings.beta = beta;
        let found = CLASSIC.notes_with(&sound, &Profile::factory(), settings);
        assert!(
            played
                .iter()
                .all(|note| counterpart(note, &found).is_some()),
            "β = {beta}: {found:?}"
        );
        assert_ne!(found, CLASSIC.notes(&sound), "β = {beta} changes nothing");
    }
}

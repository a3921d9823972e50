//! The four ways of playing, and what a zone does to its notes.

use tasto_dsp::{Profile, Settings};
use tasto_perform::{Action, Fonts, Master, Plays, Preview, Zone, factory_setup};

use crate::rig::{Rig, on};

fn rig(plays: Plays) -> Rig {
    Rig::new(&[Zone {
        plays,
        ..Zone::default()
    }])
}

/// One after another, `step` apart and each `length` long.
fn run(start: f64, step: f64, length: f64, pitches: &[u8]) -> Vec<(f64, f64, u8)> {
    let note = |(index, &pitch)| (start + step * index as f64, length, pitch);
    pitches.iter().enumerate().map(note).collect()
}

/// Under a pedal that comes up just after the next chord has begun.
fn pedalled(start: f64, pitches: &[u8]) -> Vec<(f64, f64, u8)> {
    let end = start + 0.25 * pitches.len() as f64 + 0.1;
    let held = |(onset, _, pitch)| (onset, end - onset, pitch);
    (run(start, 0.25, 0.0, pitches).into_iter().map(held)).collect()
}

fn line(plays: Plays, notes: &[(f64, f64, u8)]) -> Vec<u8> {
    let mut rig = rig(plays);
    rig.play(notes);
    assert!(rig.voicings().iter().all(|keys| keys.len() <= 1));
    assert!(rig.down.is_empty());
    rig.struck()
}

#[test]
fn every_note_leaves_on_its_own_sample_within_the_zones_ranges() {
    let mut rig = Rig::new(&[Zone {
        keys: [48, 72],
        velocities: [40, 100],
        transpose: 12,
        velocity_curve: 1.0,
        channel: Some(3),
        ..Zone::default()
    }]);
    rig.block(&[], 0.0123);
    let at = rig.samples;
    let strokes = [(47, 80), (73, 80), (60, 39), (61, 101), (62, 64)];
    let strokes = strokes.map(|(pitch, velocity)| Action::On { pitch, velocity });
    rig.block(&strokes, 0.1);
    assert_eq!(rig.midi, [(at, [0x92, 74, 101])]);
}

#[test]
fn the_bass_is_steady_under_broken_chords_and_a_stride() {
    let alberti = [
        48, 55, 52, 55, 50, 55, 53, 55, 47, 55, 50, 55, 48, 57, 53, 57,
    ];
    for length in [0.1, 0.16, 0.2] {
        let played = run(0.0, 0.16, length, &alberti);
        assert_eq!(line(Plays::Bass, &played), [48, 50, 47, 48], "{length}");
    }
    let arpeggios = [
        pedalled(0.0, &[36, 43, 48, 52]),
        pedalled(1.0, &[41, 45, 53, 57]),
        pedalled(2.0, &[48, 55, 60, 64]),
    ];
    assert_eq!(line(Plays::Bass, &arpeggios.concat()), [36, 41, 48]);
    let mut stride = run(0.0, 0.6, 0.2, &[36, 43, 41, 43]);
    for chord_note in [55, 60, 64] {
        stride.extend(run(0.3, 0.6, 0.15, &[chord_note; 4]));
    }
    assert_eq!(line(Plays::Bass, &stride), [36, 43, 41, 43]);
}

#[test]
fn the_bass_walks_and_takes_only_the_bottom_of_a_spread_chord() {
    let walk = [36, 38, 40, 41, 45, 48, 43, 36];
    for length in [0.3, 0.55] {
        assert_eq!(line(Plays::Bass, &run(0.0, 0.5, length, &walk)), walk);
    }
    assert_eq!(
        line(Plays::Bass, &run(0.0, 0.008, 1.0, &[55, 48, 36])),
        [36]
    );
}

#[test]
fn a_zone_that_asks_for_certainty_leaves_out_a_doubtful_note() {
    let zone = |sure_notes_only, channel| Zone {
        plays: Plays::Bass,
        sure_notes_only,
        channel: Some(channel),
        ..Zone::default()
    };
    let mut rig = Rig::new(&[zone(false, 1), zone(true, 2)]);
    rig.block(&[on(36), on(48), Action::Sure { pitch: 48 }], 0.1);
    assert_eq!(rig.down, [(0, 36), (1, 48)].into());

    // It waits a moment for a bass that it is sure of later than of the chord above.
    let mut rig = Rig::new(&[zone(true, 1)]);
    rig.block(&[on(36), on(48), Action::Sure { pitch: 48 }], 0.04);
    rig.block(&[Action::Sure { pitch: 36 }], 0.1);
    assert_eq!(rig.struck(), [36]);
}

#[test]
fn a_sure_bass_is_played_however_long_its_notes_must_wait() {
    let demo = tasto_media::demo::audio();
    let setup = Fonts::default().prepare(&factory_setup("Bass and pad").unwrap());
    for min_duration_ms in [0.0, 200.0] {
        let settings = Settings {
            min_duration_ms,
            ..Settings::default()
        };
        let (engine, setup) = ((&Profile::factory(), &settings), setup.clone());
        let mut preview =
            Preview::new(demo.sample_rate, engine, (setup, Master::default())).unwrap();
        preview.push(&demo.samples[..4 * demo.sample_rate as usize]);
        let bass = preview.midi.iter().filter(|it| it.1[0] == 0x91);
        assert_eq!(Vec::from_iter(bass.map(|it| it.1[1])), [55, 57, 59]);
    }
}

#[test]
fn the_melody_falls_under_the_pedal_and_leaves_the_accompaniment_out() {
    let tune = [79, 77, 76, 74, 72, 71];
    let mut notes = pedalled(0.0, &tune);
    notes.extend(run(0.125, 0.25, 0.2, &[48, 55, 52, 55, 48, 55]));
    assert_eq!(line(Plays::Melody, &notes), tune);
}

#[test]
fn the_pad_changes_only_with_the_harmony_and_keeps_the_notes_that_chords_share() {
    let mut notes = run(0.0, 0.25, 0.22, &[72, 74, 76, 77, 79, 77, 76, 74]);
    for (start, chord) in [
        (0.0, [48, 52, 55]),
        (2.0, [45, 48, 52]),
        (4.0, [43, 47, 50]),
    ] {
        notes.extend(chord.iter().flat_map(|&it| run(start, 0.5, 0.35, &[it; 4])));
    }
    let mut rig = rig(Plays::Chord);
    rig.play(&notes);
    let expected = [&[55, 60, 64][..], &[57, 60, 64], &[55, 59, 62], &[]];
    assert_eq!(rig.voicings(), expected);
    assert_eq!(rig.struck().len(), 3 + 1 + 3);
}

#[test]
fn the_pad_keeps_a_chord_that_is_held_under_a_long_tune() {
    let mut notes = run(0.0, 0.0, 8.0, &[48, 52, 55]);
    notes.extend(run(
        0.5,
        0.4,
        0.42,
        &[72, 74, 76, 77, 79, 81, 79, 77, 74, 71].repeat(2)[..18],
    ));
    let mut rig = rig(Plays::Chord);
    rig.play(&notes);
    assert_eq!(rig.voicings(), [&[55, 60, 64][..], &[]]);
}

#[test]
fn the_pad_lets_a_run_of_chords_pass_over_a_held_one_and_follows_one_that_stays() {
    let mut notes = run(0.0, 0.0, 4.0, &[36, 48]);
    notes.extend(run(0.0, 0.0, 2.0, &[52, 55]));
    for (step, chord) in (1..).zip([[72, 76, 79], [74, 77, 81], [76, 79, 84]]) {
        notes.extend(run(0.15 * f64::from(step), 0.0, 0.12, &chord));
    }
    notes.extend(run(2.0, 0.0, 2.0, &[60, 65, 69]));
    let mut rig = rig(Plays::Chord);
    rig.play(&notes);
    assert_eq!(rig.voicings(), [&[55, 60, 64][..], &[57, 60, 65], &[]]);
}

#[test]
fn the_pad_leaves_an_added_note_to_the_piano_and_follows_a_suspension() {
    let mut notes = run(0.0, 0.03, 4.0, &[36, 55]);
    notes.extend([(0.06, 1.9, 64), (0.09, 1.0, 62), (2.0, 2.0, 65)]);
    let mut rig = rig(Plays::Chord);
    rig.play(&notes);
    assert_eq!(rig.voicings(), [&[55, 60, 64][..], &[55, 60, 65], &[]]);
}

#[test]
fn the_pad_finds_a_broken_chord_and_plays_no_third_that_was_not_played() {
    let mut rig = rig(Plays::Chord);
    rig.play(&pedalled(0.0, &[45, 52, 57, 60, 64, 69]));
    assert_eq!(rig.voicings(), [&[57, 64][..], &[57, 60, 64], &[]]);
}

#[test]
fn the_pedal_holds_a_bass_without_being_sent_to_it() {
    let mut rig = rig(Plays::Bass);
    rig.block(&[on(36), Action::Pedal { down: true }], 0.2);
    rig.block(&[Action::Off { pitch: 36 }], 1.0);
    assert!(rig.down == [(0, 36)].into() && rig.pedalled.is_empty());
    rig.block(&[Action::Pedal { down: false }], 0.2);
    assert!(rig.down.is_empty());
}

#[test]
fn volume_and_tuning_are_sent_only_if_a_zone_asks_and_are_put_back_afterwards() {
    let mut rig = Rig::new(&[Zone::default()]);
    rig.block(&[Action::Tuning { hz: 415.305 }], 0.1);
    rig.block(&[], 0.1);
    assert!(rig.midi.is_empty());
    rig.change_to(&[Zone {
        volume_db: -12.0,
        sends_tuning: true,
        ..Zone::default()
    }]);
    rig.block(&[], 0.1);
    rig.change_to(&[Zone::default()]);
    rig.block(&[], 0.1);
    let sent = Vec::from_iter(rig.midi.iter().map(|event| event.1));
    let a_semitone_down = [0xe0, 0, 32];
    let expected = [
        [0xb0, 7, 50],
        a_semitone_down,
        [0xb0, 7, 100],
        [0xe0, 0, 64],
    ];
    assert_eq!(sent, expected);
}

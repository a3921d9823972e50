//! Plain tunes, played a little unevenly, and what any musician would say of them.

use tasto_music::{Hand, KeyChange, Note, TempoMap, Transcription};
use tasto_theory::{BeatHints, Harmony, find_beats, find_hands};

const START_SECONDS: f64 = 0.5;

/// The bass, and the close chord above it.
type Bar = (u8, [u8; 3]);

/// C, F, G, C, Am, Dm, G, C.
const MAJOR: [Bar; 8] = [
    (36, [48, 52, 55]),
    (41, [48, 53, 57]),
    (43, [47, 50, 55]),
    (36, [48, 52, 55]),
    (45, [48, 52, 57]),
    (38, [50, 53, 57]),
    (43, [47, 50, 55]),
    (36, [48, 52, 55]),
];
/// Am, Dm, E, Am, twice.
const MINOR: [Bar; 8] = {
    let [tonic, fourth, fifth] = [(45, [48, 52, 57]), (38, [50, 53, 57]), (40, [47, 52, 56])];
    [tonic, fourth, fifth, tonic, tonic, fourth, fifth, tonic]
};

struct Tune {
    music: Transcription,
    hands: Vec<Hand>,
    beats: TempoMap,
}

/// The left hand has the bass on the first beat and the chord on the others. The right has a long
/// note, and then quicker ones from the chord.
fn tune(bars: &[Bar], beats_per_bar: usize, bpm: f64) -> Tune {
    let seconds = |beat: f64| START_SECONDS + beat * 60.0 / bpm;
    let mut notes = Vec::new();
    let mut play = |hand, pitch, beat: f64, beats: f64, velocity| {
        let onset = seconds(beat) + 0.012 * (1.7 * notes.len() as f64).sin();
        let offset = seconds(beat + 0.9 * beats);
        notes.push((
            Note {
                pitch,
                velocity,
                onset,
                offset,
            },
            hand,
        ));
    };
    for (bar, &(bass, chord)) in bars.iter().enumerate() {
        let first = (bar * beats_per_bar) as f64;
        play(Hand::Left, bass, first, 1.0, 75);
        play(Hand::Right, chord[2] + 24, first, 2.0, 88);
        for beat in 1..beats_per_bar {
            for pitch in chord {
                play(Hand::Left, pitch, first + beat as f64, 0.7, 52);
            }
        }
        for half in 4..2 * beats_per_bar {
            let pitch = chord[(half + bar) % 3] + 24;
            play(Hand::Right, pitch, first + half as f64 / 2.0, 0.5, 72);
        }
    }
    notes.sort_by(|a, b| a.0.onset.total_cmp(&b.0.onset));
    let (notes, hands) = notes.into_iter().unzip();
    let beats = (0..=bars.len() * beats_per_bar).map(|beat| seconds(beat as f64));
    Tune {
        music: Transcription::new(notes, Vec::new()),
        hands,
        beats: TempoMap::new(beats.collect(), (beats_per_bar as u8, 4), 0).unwrap(),
    }
}

fn moved(bars: &[Bar], semitones: u8) -> Vec<Bar> {
    let up = |pitch: u8| pitch + semitones;
    Vec::from_iter(bars.iter().map(|&(bass, chord)| (up(bass), chord.map(up))))
}

fn downbeats(map: &TempoMap) -> Vec<f64> {
    let step = map.beats()[map.first_downbeat()..].iter();
    step.step_by(map.beats_per_bar()).copied().collect()
}

fn keys(tune: &Tune) -> Vec<KeyChange> {
    Harmony::of(&tune.music, Some(&tune.beats)).keys()
}

#[test]
fn a_waltz_is_in_three_and_a_march_in_four_at_their_own_tempos() {
    for (beats_per_bar, bpm) in [(3, 132.0), (4, 104.0)] {
        let played = tune(&MAJOR.repeat(2), beats_per_bar, bpm);
        let found = find_beats(&played.music, &BeatHints::default()).unwrap();
        assert_eq!(found.metre(), played.beats.metre());
        assert!((found.bpm() / bpm - 1.0).abs() < 0.02, "{}", found.bpm());
        let lines = downbeats(&found);
        for line in &downbeats(&played.beats)[..16] {
            assert!(lines.iter().any(|it| (it - line).abs() < 0.05), "{lines:?}");
        }
    }
}

#[test]
fn the_users_tempo_metre_and_bar_line_are_obeyed() {
    let played = tune(&MAJOR.repeat(2), 4, 104.0);
    let with = |change: &dyn Fn(&mut BeatHints)| {
        let mut hints = BeatHints::default();
        change(&mut hints);
        find_beats(&played.music, &hints).unwrap()
    };
    let halved = with(&|hints| hints.bpm = Some(50.0)).bpm();
    assert!((halved - 52.0).abs() < 2.0, "{halved}");
    assert_eq!(with(&|hints| hints.metre = Some((2, 4))).metre(), (2, 4));
    let second_beat = played.beats.beats()[9];
    let map = with(&|hints| hints.bar_lines = vec![second_beat]);
    let line = map.grid().bar_start_seconds(second_beat + 0.1);
    assert!((line - second_beat).abs() < 0.05, "{line}");
}

#[test]
fn a_few_notes_have_no_beats_and_none_have_no_key() {
    let notes = tune(&MAJOR, 4, 104.0).music.notes[..3].to_vec();
    let few = Transcription::new(notes, Vec::new());
    assert!(find_beats(&few, &BeatHints::default()).is_none());
    let silence = Harmony::of(&Transcription::default(), None);
    assert!(silence.keys().is_empty() && silence.chords(&[], None).is_empty());
}

#[test]
fn the_key_is_found_in_major_and_minor() {
    for (bars, semitones, fifths, is_minor) in [
        (MAJOR, 0, 0, false),
        (MAJOR, 3, -3, false),
        (MAJOR, 4, 4, false),
        (MINOR, 0, 0, true),
        (MINOR, 5, -1, true),
    ] {
        let found = keys(&tune(&moved(&bars, semitones), 4, 104.0));
        let found = Vec::from_iter(found.iter().map(|it| (it.key.fifths, it.key.is_minor)));
        assert_eq!(found, [(fifths, is_minor)], "{semitones} semitones up");
    }
}

#[test]
fn a_lasting_modulation_changes_the_key_at_its_bar_line_and_a_passing_one_does_not() {
    let (home, away) = (MAJOR.repeat(2), moved(&MAJOR.repeat(2), 4));
    let lasting = tune(&[&home[..], &away].concat(), 4, 104.0);
    let found = keys(&lasting);
    assert_eq!(Vec::from_iter(found.iter().map(|it| it.key.fifths)), [0, 4]);
    assert!((found[1].seconds - lasting.beats.beats()[64]).abs() < 0.01);
    let passing = tune(&[&home[..], &away[..2], &home].concat(), 4, 104.0);
    assert_eq!(keys(&passing).len(), 1);
    let closing = tune(&[&home[..], &home, &away[..7]].concat(), 4, 104.0);
    assert_eq!(keys(&closing).len(), 1);
}

#[test]
fn each_bars_chord_is_named_as_its_key_spells_it() {
    for (semitones, names) in [(0, "C F G C Am Dm G C"), (3, "Eb Ab Bb Eb Cm Fm Bb Eb")] {
        let played = tune(&moved(&MAJOR, semitones), 4, 104.0);
        let harmony = Harmony::of(&played.music, Some(&played.beats));
        let chords = harmony.chords(&harmony.keys(), None);
        let found = Vec::from_iter(chords.iter().map(ToString::to_string));
        assert_eq!(found.join(" "), names);
        for (chord, line) in chords.iter().zip(downbeats(&played.beats)) {
            assert!((chord.start - line).abs() < 0.05, "{chord:?}");
        }
    }
}

#[test]
fn a_minor_keys_leading_note_is_a_sharp_even_among_flats() {
    let played = tune(&moved(&MINOR, 5), 4, 104.0);
    let harmony = Harmony::of(&played.music, Some(&played.beats));
    let names = played
        .music
        .notes
        .iter()
        .zip(harmony.spellings(&harmony.keys()));
    for (note, name) in names {
        match note.pitch % 12 {
            1 => assert_eq!((name.letter(), name.sharps()), ('C', 1)),
            10 => assert_eq!((name.letter(), name.sharps()), ('B', -1)),
            _ => assert_eq!(name.sharps(), 0),
        }
    }
}

#[test]
fn the_accompaniment_stays_in_the_left_hand_above_middle_c() {
    for semitones in [0, 9] {
        let played = tune(&moved(&MAJOR, semitones), 3, 132.0);
        assert_eq!(find_hands(&played.music, &played.beats), played.hands);
    }
}

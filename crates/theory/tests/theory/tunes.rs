//! What beginners play is counted as they count it, with no hints.

use tasto_music::{Hand, Note, TempoMap, Transcription};
use tasto_theory::{BeatHints, find_beats, find_hands};

use crate::pages::song;
use crate::player::{Manner, Played, Style, both, play};
use crate::songbook::{SONGS, SWUNG, Tune};

pub fn beats_of(played: &Played) -> TempoMap {
    find_beats(&played.music, &BeatHints::default()).unwrap()
}

pub fn bar_lines(map: &TempoMap) -> Vec<f64> {
    let lines = map.numbered_beats().filter(|beat| beat.1.is_some());
    lines.map(|beat| beat.0).collect()
}

/// Whether it has these bar lines, and no others between the first and the last.
pub fn has_bar_lines(map: &TempoMap, lines: &[f64]) -> bool {
    let mut found = bar_lines(map);
    found.retain(|line| (lines[0] - 0.1..lines[lines.len() - 1] + 0.1).contains(line));
    found.len() == lines.len() && found.iter().zip(lines).all(|(a, b)| (a - b).abs() < 0.1)
}

/// What is wrong with each playing that is miscounted.
fn miscounted(tunes: &[Tune], styles: &[Style], change: impl Fn(&mut Manner)) -> Vec<String> {
    let ways = tunes
        .iter()
        .flat_map(|tune| styles.iter().map(move |&style| (tune, style)));
    let wrong = ways.zip(1..).filter_map(|((tune, style), seed)| {
        let mut manner = Manner::of(tune, style, seed);
        change(&mut manner);
        let played = play(tune, manner);
        let map = beats_of(&played);
        let is_right = map.metre() == tune.metre && has_bar_lines(&map, &played.bar_lines);
        let (name, bpm, found) = (tune.name, manner.bpm, map.sections());
        (!is_right).then(|| format!("{name}, {style:?} at {bpm}: {found:?} at {:.0}", map.bpm()))
    });
    wrong.collect()
}

#[test]
fn a_tune_over_any_plain_accompaniment_has_its_metre_its_tempo_and_its_bar_lines() {
    let styles = [Style::Held, Style::BassAndChords, Style::Broken];
    let wrong = miscounted(&SONGS, &styles, |_| {});
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn so_have_most_tunes_alone_though_no_note_is_accented() {
    let wrong = miscounted(&SONGS, &[Style::RightAlone, Style::LeftAlone], |_| {});
    assert!(wrong.len() <= 4, "{wrong:#?}");
}

#[test]
fn the_bars_go_on_in_step_after_a_pause_of_any_length() {
    let pause =
        |manner: &mut Manner| manner.pause = [1.0, 1.4, 2.0, 2.7, 3.0][manner.seed as usize % 5];
    let wrong = miscounted(&SONGS, &[Style::Held, Style::BassAndChords], pause);
    // A pause of whole beats on a long note can also be read as a rest.
    assert!(wrong.len() <= 2, "{wrong:#?}");
}

#[test]
fn a_closing_ritardando_adds_no_beats() {
    let slow = |manner: &mut Manner| manner.ritardando = [1.5, 1.8, 2.1][manner.seed as usize % 3];
    let wrong = miscounted(&SONGS, &[Style::Held, Style::BassAndChords], slow);
    // Slowed down, a tune in 6/8 may be counted in eighths.
    assert!(wrong.len() <= 1, "{wrong:#?}");
}

#[test]
fn a_last_chord_that_is_played_in_time_stays_off_the_bar_line() {
    for (tune, seed) in SONGS.iter().zip(1..).filter(|it| it.0.metre == (3, 4)) {
        let manner = Manner::of(tune, Style::BassAndChords, seed);
        let (mut played, beat) = (play(tune, manner), 60.0 / manner.bpm);
        let line = played.bar_lines[played.bar_lines.len() - 1];
        let notes = &mut played.music.notes;
        let last = notes.split_off(notes.partition_point(|it| it.onset <= line - 0.1));
        for (start, beats) in [(0.0, 0.9), (1.0, 0.9), (2.0, 4.0)] {
            let (onset, offset) = (line + start * beat, line + (start + beats) * beat);
            notes.extend(last.iter().map(|&it| Note {
                onset,
                offset,
                ..it
            }));
        }
        let map = beats_of(&played);
        let place = map.beat_at(line + 2.0 * beat) - map.beat_at(line);
        assert!((place - 2.0).abs() < 0.1, "{}: {place}", tune.name);
    }
}

#[test]
fn a_pause_of_whole_beats_in_a_long_steady_piece_adds_no_beats() {
    let tune = song("Auld");
    let mut manner = Manner {
        rubato: 0.0,
        ..Manner::of(tune, Style::BassAndChords, 1)
    };
    let mut played = Played::default();
    for verse in 0..6 {
        manner.pause = if verse == 3 { 2.0 } else { 0.0 };
        let own = play(tune, manner);
        let beats = 4.0 * own.bar_lines.len() as f64 + manner.pause;
        manner.start += beats * 60.0 / manner.bpm;
        played = both(played, own);
    }
    let map = beats_of(&played);
    assert!(has_bar_lines(&map, &played.bar_lines));
    assert_eq!(map.sections().len(), 1);
}

#[test]
fn swung_eighths_are_in_four() {
    for swing in [0.6, 0.66] {
        let wrong = miscounted(&SWUNG, &[Style::Walking, Style::Held], |it| {
            it.swing = swing
        });
        // Two to one is also plain 12/8.
        let is_twelve_eight = |it: &String| swing > 0.65 && it.contains("[(0, (12, 8))]");
        assert!(wrong.iter().all(is_twelve_eight), "{wrong:#?}");
    }
}

fn tempos(map: &TempoMap) -> Vec<f64> {
    let tempos = map
        .beats()
        .windows(2)
        .map(|it| (60e3 / (it[1] - it[0])).round() / 1e3);
    let mut tempos = Vec::from_iter(tempos);
    tempos.dedup();
    tempos
}

#[test]
fn playing_to_a_click_gets_one_tempo_and_rubato_does_not() {
    for (tune, seed) in SONGS.iter().zip(1..) {
        let mut manner = Manner::of(tune, Style::BassAndChords, seed);
        manner.rubato = 0.0;
        assert_eq!(
            tempos(&beats_of(&play(tune, manner))),
            [manner.bpm],
            "{}",
            tune.name
        );
        manner.rubato = 0.1;
        assert!(
            tempos(&beats_of(&play(tune, manner))).len() > 8,
            "{}",
            tune.name
        );
    }
}

#[test]
fn a_last_ritardando_leaves_the_click_though_its_last_beat_is_in_tempo() {
    let mut manner = Manner::of(song("Old Mac"), Style::BassAndChords, 1);
    manner.rubato = 0.0;
    let (mut played, beat) = (play(song("Old Mac"), manner), 60.0 / manner.bpm);
    let from = played.bar_lines[6];
    let slowed = |time: &mut f64| *time += 0.2 * (*time - from).clamp(0.0, 3.0 * beat);
    let notes = played.music.notes.iter_mut();
    notes
        .flat_map(|it| [&mut it.onset, &mut it.offset])
        .for_each(slowed);
    played.bar_lines.iter_mut().for_each(slowed);
    assert!(has_bar_lines(&beats_of(&played), &played.bar_lines));
}

#[test]
fn each_hand_keeps_its_own_line() {
    let mut wrong = Vec::new();
    for (tune, seed) in SONGS.iter().zip(1..) {
        for style in [
            Style::RightAlone,
            Style::LeftAlone,
            Style::Octaves,
            Style::Broken,
        ] {
            let played = play(tune, Manner::of(tune, style, seed));
            if find_hands(&played.music, &beats_of(&played)) != played.hands {
                wrong.push((tune.name, style));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:?}");
}

#[test]
fn a_scale_with_hands_together_has_one_note_in_each() {
    for (tonic, octaves, seconds) in [
        (48, 2, 0.4),
        (53, 1, 0.6),
        (43, 3, 0.2),
        (56, 2, 0.3),
        (39, 2, 0.5),
    ] {
        let up = (0..=7 * octaves)
            .map(|step| tonic + 12 * (step / 7) + [0, 2, 4, 5, 7, 9, 11][usize::from(step % 7)]);
        let both = up
            .clone()
            .chain(up.rev().skip(1))
            .flat_map(|pitch| [pitch, pitch + 12]);
        let notes = both.zip(0..).map(|(pitch, index)| {
            let onset = 0.5 + seconds * f64::from(index / 2) + 0.004 * f64::from(index % 2);
            let offset = onset + 0.9 * seconds;
            Note {
                pitch,
                velocity: 70,
                onset,
                offset,
            }
        });
        let music = Transcription::new(notes.collect(), Vec::new());
        let hands = find_hands(&music, &find_beats(&music, &BeatHints::default()).unwrap());
        let expected = [Hand::Left, Hand::Right].repeat(hands.len() / 2);
        assert_eq!(hands, expected, "from {tonic}");
    }
}

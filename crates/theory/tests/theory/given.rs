//! What the user gives binds, whatever was played.

use tasto_music::{Metre, metre};
use tasto_theory::{BeatHints, find_beats};

use crate::pages::song;
use crate::player::{Manner, Style, play};
use crate::songbook::SONGS;
use crate::tunes::{bar_lines, beats_of, has_bar_lines};

const METRES: [Metre; 8] = [
    (2, 4),
    (3, 4),
    (4, 4),
    (5, 4),
    (6, 8),
    (7, 8),
    (3, 8),
    (11, 8),
];

#[test]
fn lines_in_a_row_are_the_bar_lines_and_a_metre_is_that_of_every_bar() {
    let mut random = fastrand::Rng::with_seed(1);
    for (tune, seed) in SONGS.iter().zip(1..) {
        let played = play(tune, Manner::of(tune, Style::Broken, seed));
        let (seconds, end) = (1.5 + 2.0 * random.f64(), played.bar_lines[7]);
        let uneven = (0..).map(|bar| 1.0 + seconds * (f64::from(bar) + 0.15 * random.f64()));
        let anywhere = Vec::from_iter(uneven.take_while(|&line| line < end));
        for lines in [played.bar_lines.clone(), anywhere] {
            let given = METRES[seed as usize % METRES.len()];
            let hints = BeatHints {
                metre: Some(given),
                bar_lines: lines.clone(),
                ..BeatHints::default()
            };
            let map = find_beats(&played.music, &hints).unwrap();
            let mut found = bar_lines(&map);
            found.retain(|line| (lines[0] - 0.15..lines[lines.len() - 1] + 0.15).contains(line));
            let are_given = found.iter().zip(&lines).all(|(a, b)| (a - b).abs() < 0.13);
            assert!(
                are_given && found.len() == lines.len(),
                "{}: {found:?} for {lines:?}",
                tune.name
            );
            assert!(
                matches!(map.sections(), [(_, only)] if *only == given),
                "{map:?}"
            );
        }
    }
}

#[test]
fn right_lines_at_the_start_of_each_phrase_change_nothing() {
    let tune = song("Auld");
    let manner = Manner {
        bpm: 96.0,
        ..Manner::of(tune, Style::Broken, 1)
    };
    let first = play(tune, manner);
    let lines = vec![first.bar_lines[0], first.bar_lines[3], first.bar_lines[6]];
    for metre in [None, Some((4, 4))] {
        let hints = BeatHints {
            metre,
            bar_lines: lines.clone(),
            ..BeatHints::default()
        };
        let map = find_beats(&first.music, &hints).unwrap();
        assert!(has_bar_lines(&map, &first.bar_lines), "{map:?}");
    }
}

#[test]
fn lines_that_are_far_apart_and_out_of_step_leave_no_odd_bar_in_a_given_metre() {
    for (tune, seed) in SONGS.iter().zip(1..).take(6) {
        let played = play(tune, Manner::of(tune, Style::BassAndChords, seed));
        let own = &played.bar_lines;
        let lines = vec![own[1], own[6] + (own[7] - own[6]) / 4.0];
        let hints = BeatHints {
            metre: Some(tune.metre),
            bar_lines: lines.clone(),
            ..BeatHints::default()
        };
        let map = find_beats(&played.music, &hints).unwrap();
        assert_eq!((map.sections().len(), map.metre()), (1, tune.metre));
        assert!(
            lines.iter().all(|&line| has_bar_lines(&map, &[line])),
            "{map:?}"
        );
    }
}

#[test]
fn a_removed_line_makes_one_bar_of_two_and_leaves_the_rest() {
    for (tune, seed) in SONGS.iter().zip(1..).step_by(3) {
        let played = play(tune, Manner::of(tune, Style::BassAndChords, seed));
        let mut lines = bar_lines(&beats_of(&played));
        let hints = BeatHints {
            removed_lines: vec![lines.remove(4)],
            bar_lines: lines[3..5].to_vec(),
            ..BeatHints::default()
        };
        let map = find_beats(&played.music, &hints).unwrap();
        let name = metre::name(map.metre());
        assert!(
            has_bar_lines(&map, &lines),
            "{} in {name}: {map:?}",
            tune.name
        );
    }
}

#[test]
fn in_cut_time_each_piece_keeps_its_own_tempo() {
    let tune = song("Old Mac");
    let at = |bpm: f64, start: f64| {
        let usual = Manner::of(tune, Style::Broken, 1);
        play(
            tune,
            Manner {
                bpm,
                start,
                ..usual
            },
        )
    };
    let mut both = at(140.0, 1.0);
    let second = at(84.0, both.bar_lines[both.bar_lines.len() - 1] + 9.0);
    both.music.notes.extend(second.music.notes);
    let hints = BeatHints {
        metre: Some((2, 2)),
        ..BeatHints::default()
    };
    let map = find_beats(&both.music, &hints).unwrap();
    assert!(has_bar_lines(&map, &both.bar_lines) && has_bar_lines(&map, &second.bar_lines));
}

#[test]
fn in_cut_time_a_bar_is_as_long_as_in_common_time() {
    let hints = BeatHints {
        metre: Some((2, 2)),
        ..BeatHints::default()
    };
    for (tune, seed) in SONGS.iter().filter(|tune| tune.metre == (4, 4)).zip(1..) {
        let played = play(tune, Manner::of(tune, Style::Broken, seed));
        let map = find_beats(&played.music, &hints).unwrap();
        assert_eq!(map.metre(), (2, 2));
        assert!(has_bar_lines(&map, &played.bar_lines), "{}", tune.name);
    }
}

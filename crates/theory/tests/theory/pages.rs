//! What the page shows by a sign: pauses, swing, a new piece, a glissando.

use tasto_music::score::{Bar, Event, Mark, Score, Sign};
use tasto_music::{Counting, Hand, Note, Piece, TempoMap, Transcription};
use tasto_theory::{Harmony, SheetOptions, find_hands, write_score};

use crate::player::{Manner, Played, Style, both, play};
use crate::songbook::{SONGS, SWUNG, Tune};
use crate::tunes::{beats_of, has_bar_lines};

fn page(played: &Played) -> Score {
    page_with(&played.music, beats_of(played), &SheetOptions::default())
}

pub fn page_with(music: &Transcription, beats: TempoMap, options: &SheetOptions) -> Score {
    let mut piece = Piece::new("", music.clone());
    piece.keys = Harmony::of(&piece.music, Some(&beats)).keys();
    piece.hands = find_hands(&piece.music, &beats);
    piece.tempo_map = Some(beats);
    write_score(&piece, options)
}

fn right_hand(score: &Score) -> impl Iterator<Item = &Event> {
    score.bars.iter().flat_map(|bar| &bar.voices[0].events)
}

/// Each note's pitch, and its start in twelfths of a quarter.
pub fn rhythm(score: &Score) -> Vec<(u8, i64)> {
    let mut now = 0;
    let struck = right_hand(score).filter_map(|event| {
        let start = 12 * now / score.quarter_ticks;
        now += event.ticks;
        Some((
            event.heads.last().filter(|head| !head.ends_tie)?.pitch,
            start,
        ))
    });
    struck.collect()
}

pub fn marks(score: &Score) -> impl Iterator<Item = &Mark> {
    score
        .bars
        .iter()
        .flat_map(|bar| &bar.marks)
        .map(|mark| &mark.1)
}

pub fn song(name: &str) -> &'static Tune {
    SONGS
        .iter()
        .find(|tune| tune.name.starts_with(name))
        .unwrap()
}

#[test]
fn a_pause_is_a_fermata_and_changes_no_note_value() {
    for (name, pause, bar) in [("Auld", 2.0, 4), ("We Wish", 1.5, 6), ("London", 3.0, 4)] {
        let mut manner = Manner::of(song(name), Style::Held, 3);
        let plain = page(&play(song(name), manner));
        manner.pause = pause;
        let paused = page(&play(song(name), manner));
        assert_eq!(rhythm(&paused), rhythm(&plain), "{name}");
        let with_fermatas = |score: &Score| {
            let bars = score.bars.iter().filter(|bar| {
                bar.voices[0]
                    .events
                    .iter()
                    .any(|it| it.signs == [Sign::Fermata])
            });
            Vec::from_iter(bars.map(|bar| bar.number))
        };
        assert_eq!(
            (with_fermatas(&plain), with_fermatas(&paused)),
            (vec![], vec![bar])
        );
    }
}

#[test]
fn swing_is_written_straight_and_marked() {
    for (tune, swing) in SWUNG.iter().zip([0.6, 0.66]) {
        let mut manner = Manner::of(tune, Style::Walking, 2);
        let straight = page(&play(tune, manner));
        manner.swing = swing;
        let swung = page(&play(tune, manner));
        assert_eq!(rhythm(&swung), rhythm(&straight), "{}", tune.name);
        let is_marked = |score| marks(score).any(|mark| matches!(mark, Mark::Swing(_)));
        assert!(is_marked(&swung) && !is_marked(&straight));
    }
}

#[test]
fn a_swung_piece_after_a_straight_one_is_marked_where_it_begins() {
    let first = play(song("Mary"), Manner::of(song("Mary"), Style::Held, 1));
    let manner = Manner {
        start: first.music.notes.last().unwrap().offset + 5.0,
        swing: 0.6,
        ..Manner::of(&SWUNG[0], Style::Walking, 2)
    };
    let straight_bars = first.bar_lines.len();
    let score = page(&both(first, play(&SWUNG[0], manner)));
    let is_marked = |bar: &Bar| bar.marks.iter().any(|it| matches!(it.1, Mark::Swing(_)));
    assert_eq!(score.bars.iter().position(is_marked), Some(straight_bars));
}

#[test]
fn after_a_silence_a_new_piece_has_its_own_key_metre_and_tempo() {
    for (names, semitones, fifths) in [
        (["God Save", "Auld"], [4, 3], [4, -3]),
        (["Pop", "London"], [-2, 2], [-2, 2]),
        (["We Wish", "Auld"], [4, 3], [4, -3]),
        (["Lightly", "Row"], [0, 5], [0, -1]),
    ] {
        let tunes = names.map(song);
        let mut manners = [0, 1].map(|it| Manner {
            semitones: semitones[it],
            ..Manner::of(tunes[it], Style::Held, 7)
        });
        let first = play(tunes[0], manners[0]);
        manners[1].start = first.music.notes.last().unwrap().offset + 4.3;
        let (count, played) = (
            first.bar_lines.len(),
            both(first, play(tunes[1], manners[1])),
        );
        let (map, score) = (beats_of(&played), page(&played));
        assert!(
            has_bar_lines(&map, &played.bar_lines[..count])
                && has_bar_lines(&map, &played.bar_lines[count..])
        );

        for (doublings, downbeat) in [(0, Some(played.bar_lines[count])), (1, None), (-1, None)] {
            let counted = Counting {
                doublings,
                downbeat,
                metre: None,
            }
            .apply(&map);
            let metres =
                [1, count + 1].map(|bar| counted.metre_at(counted.beat_at(played.bar_lines[bar])));
            assert_eq!(metres, tunes.map(|it| it.metre), "{names:?}, {doublings}");
        }

        let bars = || score.bars.iter();
        assert_eq!(
            Vec::from_iter(bars().filter_map(|bar| Some(bar.key?.fifths))),
            fifths
        );
        assert_eq!(
            Vec::from_iter(bars().filter_map(|bar| bar.metre)),
            tunes.map(|it| it.metre)
        );
        assert_eq!(
            bars().filter(|bar| !bar.is_pickup).count(),
            played.bar_lines.len()
        );
        assert_eq!(bars().flat_map(|bar| bar.clefs).flatten().count(), 2);
        let tempos = Vec::from_iter(marks(&score).filter_map(|mark| match mark {
            Mark::Tempo { bpm, .. } => Some(f64::from(*bpm)),
            _ => None,
        }));
        let are_own = tempos
            .iter()
            .zip(manners)
            .all(|(bpm, it)| (bpm - it.bpm).abs() < 4.0);
        assert!(tempos.len() == 2 && are_own, "{tempos:?}");
    }
}

#[test]
fn a_slide_is_a_glissando_and_a_quick_scale_is_not() {
    let white = Vec::from_iter((55..=88).filter(|&it| !tasto_music::pitch::is_black(it)));
    for (seconds, is_slide) in [(0.04, true), (0.025, true), (0.075, false)] {
        let mut played = play(
            song("Mary"),
            Manner {
                semitones: 0,
                ..Manner::of(song("Mary"), Style::Held, 1)
            },
        );
        let landing = 2.0 * played.bar_lines[7] - played.bar_lines[6];
        let run = white.iter().rev().zip(0..).map(|(&pitch, before)| {
            let onset = landing - seconds * f64::from(before);
            let offset = onset + if before == 0 { 1.0 } else { 0.06 };
            Note {
                pitch,
                velocity: 80,
                onset,
                offset,
            }
        });
        let mut notes = played.music.notes;
        notes.extend(run);
        tasto_music::sort_by_onset(&mut notes);
        played.music = Transcription::new(notes, Vec::new());
        let score = page(&played);
        let signed = right_hand(&score).filter(|event| !event.signs.is_empty());
        let signed = Vec::from_iter(signed.map(|event| (event.heads[0].pitch, event.signs[0])));
        let ends = [(55, Sign::GlissandoStart), (88, Sign::GlissandoEnd)];
        assert_eq!(signed, ends[..2 * usize::from(is_slide)], "{seconds}");
        let voices = score.bars.iter().flat_map(|bar| &bar.voices);
        let mut events = voices
            .filter(|it| it.hand == Hand::Right)
            .flat_map(|it| &it.events);
        assert!(!is_slide || events.all(|event| event.heads.len() < 2));
    }
}

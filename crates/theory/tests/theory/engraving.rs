//! What makes a page fit for a pupil: signs in place of tiny notes, voices, and sparing marks.

use tasto_music::score::{Event, Mark, OrnamentKind, Score, Sign, Stem};
use tasto_music::{Chord, Division, Hand, Note, PedalSpan, Piece, TempoMap, Transcription};
use tasto_theory::{SheetOptions, write_score};

use crate::pages::{marks, page_with, rhythm, song};
use crate::player::{Manner, Style, play};
use crate::tunes::beats_of;

/// At 100 a minute.
const BEAT: f64 = 0.6;

/// Its start and the time for which its key is down are in beats.
fn note(pitch: u8, beat: f64, beats: f64) -> Note {
    let velocity = if pitch < 60 { 56 } else { 70 };
    Note {
        pitch,
        velocity,
        onset: BEAT * beat,
        offset: BEAT * (beat + beats),
    }
}

/// Bars of 4/4, with a tune in half notes over whole ones.
fn plain(bars: usize) -> Vec<Note> {
    let tune = [72, 76, 74, 79, 76, 72, 74, 71]
        .into_iter()
        .cycle()
        .zip(0..2 * bars);
    let bass = [48, 43, 45, 43].into_iter().cycle().zip(0..bars);
    let tune = tune.map(|(pitch, half)| note(pitch, 2.0 * half as f64, 1.9));
    tune.chain(bass.map(|(pitch, bar)| note(pitch, 4.0 * bar as f64, 3.9)))
        .collect()
}

fn written(mut notes: Vec<Note>, pedal: Vec<PedalSpan>, options: SheetOptions) -> Score {
    tasto_music::sort_by_onset(&mut notes);
    let beats = TempoMap::new(
        (0..200).map(|beat| BEAT * f64::from(beat)).collect(),
        (4, 4),
        0,
    );
    page_with(&Transcription::new(notes, pedal), beats.unwrap(), &options)
}

fn page(notes: Vec<Note>) -> Score {
    written(notes, Vec::new(), SheetOptions::default())
}

fn events(score: &Score, hand: Hand) -> impl Iterator<Item = &Event> {
    let voices = score.bars.iter().flat_map(|bar| &bar.voices);
    voices
        .filter(move |it| it.hand == hand)
        .flat_map(|it| &it.events)
}

fn count(score: &Score, hand: Hand, sign: Sign) -> usize {
    events(score, hand)
        .filter(|it| it.signs.contains(&sign))
        .count()
}

/// The plain bars, with these keys in place of the D that begins the second. The last is held.
fn with_figure(pitches: &[u8], seconds: f64) -> Score {
    let (mut notes, step) = (plain(4), seconds / BEAT);
    notes.remove(2);
    notes.extend(pitches.iter().zip(0..).map(|(&pitch, index)| {
        let (start, is_last) = (4.0 + step * index as f64, index + 1 == pitches.len());
        note(pitch, start, if is_last { 5.9 - start } else { step })
    }));
    page(notes)
}

#[test]
fn an_ornament_is_one_note_with_its_sign() {
    use OrnamentKind::{InvertedMordent, Mordent, Trill, Turn};
    let trill = [76, 74].repeat(7);
    let with_a_note_unheard = [&trill[..6], &trill[7..]].concat();
    for (pitches, kind, accidentals) in [
        (&trill[..], Trill, [None, None]),
        (&trill[1..], Trill, [None, None]),
        (&with_a_note_unheard, Trill, [None, None]),
        (&[74, 76, 74], InvertedMordent, [None, None]),
        (&[74, 73, 74], Mordent, [None, Some(1)]),
        (&[76, 74, 72, 74], Turn, [None, None]),
        (&[74, 75, 74, 73, 74], Turn, [Some(-1), Some(1)]),
    ] {
        let score = with_figure(pitches, 0.075);
        assert_eq!(rhythm(&score), rhythm(&page(plain(4))), "{pitches:?}");
        let signed = events(&score, Hand::Right)
            .flat_map(|it| &it.heads)
            .filter_map(|head| {
                let sign = head.ornament?;
                Some((
                    head.pitch,
                    sign.kind,
                    sign.neighbours.map(|it| it?.accidental),
                ))
            });
        assert_eq!(Vec::from_iter(signed), [(74, kind, accidentals)]);
    }
}

#[test]
fn sixteenths_that_alternate_in_time_are_written_out() {
    let score = with_figure(&[76, 74].repeat(4), BEAT / 4.0);
    assert_eq!(rhythm(&score).len(), 7 + 8);
}

#[test]
fn a_slow_trill_that_stops_between_two_eighths_gets_its_sign() {
    let score = with_figure(&[76, 74, 76, 74], 0.132);
    assert_eq!(rhythm(&score), rhythm(&page(plain(4))));
}

#[test]
fn sixteenths_that_anticipate_the_beat_are_written_out() {
    for pitches in [[76, 74, 72, 74], [72, 74, 72, 74]] {
        let map = TempoMap::new(
            (0..40).map(|beat| 0.5 * f64::from(beat)).collect(),
            (4, 4),
            0,
        );
        let mut notes = plain(4);
        let figure = pitches.into_iter().zip(0..).map(|(pitch, step)| {
            note(
                pitch,
                4.0 + f64::from(step) / 4.0,
                if step < 3 { 0.25 } else { 1.2 },
            )
        });
        notes.splice(2..3, figure);
        tasto_music::sort_by_onset(&mut notes);
        for note in &mut notes {
            (note.onset, note.offset) = (note.onset * 0.5 / BEAT, note.offset * 0.5 / BEAT);
        }
        let music = Transcription::new(notes, Vec::new());
        let score = page_with(&music, map.unwrap(), &SheetOptions::default());
        let mut heads = events(&score, Hand::Right).flat_map(|it| &it.heads);
        assert!(heads.all(|it| it.ornament.is_none()), "{pitches:?}");
    }
}

#[test]
fn a_trill_after_an_upbeat_begins_at_the_bar_line() {
    let with = |figure: Vec<Note>| {
        let mut notes = plain(4);
        notes[1] = note(76, 2.0, 1.4);
        notes.splice(2..3, figure);
        rhythm(&page(notes))
    };
    let trill = [74, 76].repeat(7).into_iter().chain([74]).zip(0..);
    let trill = trill.map(|(pitch, step)| note(pitch, 3.5 + f64::from(step) / 6.0, 0.16));
    let written = vec![note(74, 3.5, 0.45), note(74, 4.0, 1.9)];
    assert_eq!(with(trill.collect()), with(written));
}

#[test]
fn a_crushed_note_is_a_grace_note_and_a_second_that_is_held_is_a_chord() {
    for (beats, heads) in [(0.15, 1), (1.9, 2)] {
        let score = page([plain(4), vec![note(73, 3.98, beats)]].concat());
        let most = events(&score, Hand::Right).map(|it| it.heads.len()).max();
        assert_eq!(most, Some(heads));
    }
    let mut staccato = plain(4);
    staccato.splice(2..3, [note(73, 4.0, 0.14), note(74, 4.0, 0.15)]);
    assert!(events(&page(staccato), Hand::Right).any(|it| it.heads.len() == 2));
}

#[test]
fn a_rolled_chord_has_its_sign_and_one_that_is_only_untidy_has_none() {
    for (seconds, signs) in [(0.06, 1), (0.008, 0)] {
        let mut notes = plain(4);
        notes.retain(|it| it.onset != 8.0 * BEAT);
        let chord = [45, 52, 57, 69, 72, 76].into_iter().zip(-5..);
        notes.extend(
            chord.map(|(pitch, order)| note(pitch, 8.0 + f64::from(order) * seconds / BEAT, 1.9)),
        );
        let score = page(notes);
        assert_eq!(rhythm(&score), rhythm(&page(plain(4))));
        assert_eq!(
            [Hand::Right, Hand::Left].map(|hand| count(&score, hand, Sign::Arpeggio)),
            [signs; 2]
        );
    }
}

#[test]
fn a_quick_run_that_goes_on_upwards_is_no_rolled_chord() {
    let mut notes = plain(4);
    notes.retain(|it| it.onset != 8.0 * BEAT);
    let run = [(64, 0.0), (69, 0.07), (72, 0.14), (76, 0.21), (81, 0.35)];
    notes.extend(run.map(|(pitch, seconds)| note(pitch, 8.0 + seconds / BEAT, 1.0)));
    assert_eq!(count(&page(notes), Hand::Right, Sign::Arpeggio), 0);
}

#[test]
fn detached_quarters_get_dots_and_no_rests_unless_the_pedal_holds_them() {
    let quarters = |held: f64| {
        let mut notes = plain(4).split_off(8);
        let tune = [72, 74, 76, 77, 79, 77, 76, 74]
            .repeat(2)
            .into_iter()
            .zip(0..);
        notes.extend(tune.map(|(pitch, beat)| note(pitch, beat.into(), held)));
        notes
    };
    let detached = page(quarters(0.25));
    assert!(count(&detached, Hand::Right, Sign::Staccato) >= 15);
    assert_eq!(count(&detached, Hand::Left, Sign::Staccato), 0);
    assert!(
        events(&detached, Hand::Right)
            .take(15)
            .all(|it| it.ticks == detached.quarter_ticks)
    );
    assert_eq!(count(&page(quarters(0.85)), Hand::Right, Sign::Staccato), 0);
    let pedal = vec![PedalSpan {
        down: 0.05,
        up: 16.0 * BEAT,
    }];
    let pedalled = written(quarters(0.25), pedal, SheetOptions::default());
    assert_eq!(count(&pedalled, Hand::Right, Sign::Staccato), 0);
}

#[test]
fn the_pedal_is_shown_for_two_bars_and_then_by_a_word() {
    let change = |bar: u8| PedalSpan {
        down: BEAT * (4.0 * f64::from(bar) + 0.3),
        up: BEAT * (4.0 * f64::from(bar) + 4.05),
    };
    let score = written(
        plain(16),
        (0..10).map(change).collect(),
        SheetOptions::default(),
    );
    let pedal = Vec::from_iter(marks(&score).filter(|it| it.is_pedal()).cloned());
    let (down, up) = (Mark::PedalDown, Mark::PedalUp);
    let words = ["Ped. sim.", "senza Ped."].map(Mark::PedalWords);
    assert_eq!(
        pedal,
        [[down.clone(), up.clone()], [down, up], words].concat()
    );
}

#[test]
fn a_light_pedal_that_comes_and_goes_gets_one_word() {
    let dab = |bar: u8| PedalSpan {
        down: BEAT * (4.0 * f64::from(bar) + 0.3),
        up: BEAT * (4.0 * f64::from(bar) + 2.05),
    };
    let pedal = |dabs: Vec<u8>| {
        let score = written(
            plain(24),
            dabs.into_iter().map(dab).collect(),
            SheetOptions::default(),
        );
        Vec::from_iter(marks(&score).filter(|it| it.is_pedal()).cloned())
    };
    let words = ["con Ped.", "senza Ped."].map(Mark::PedalWords);
    assert_eq!(pedal((0..5).chain(12..17).collect()), words[..1]);
    assert_eq!(pedal((0..5).chain([11, 17, 22]).collect()), words[..1]);
    assert_eq!(pedal((0..5).collect()), words);
}

#[test]
fn a_run_begins_with_a_rest_where_the_note_before_it_was_let_go() {
    for (held, ties) in [(0.9, 0), (1.22, 4)] {
        let mut notes = Vec::new();
        for bar in (0..4).map(|bar| 4.0 * f64::from(bar)) {
            notes.extend([
                note(48, bar, 3.9),
                note(86, bar, held),
                note(76, bar + 2.0, 1.9),
            ]);
            let run = [(86, 1.25), (83, 1.5), (79, 1.75)];
            notes.extend(run.map(|(pitch, beat)| note(pitch, bar + beat, 0.22)));
        }
        let score = page(notes);
        let heads = events(&score, Hand::Right).flat_map(|it| &it.heads);
        assert_eq!(heads.filter(|it| it.begins_tie).count(), ties);
    }
}

#[test]
fn a_quarter_that_rings_on_is_still_a_quarter() {
    let mut notes = plain(4);
    notes.splice(2..3, [note(81, 4.0, 6.0), note(74, 5.0, 0.9)]);
    let score = page(notes);
    assert!(score.bars.iter().all(|bar| bar.voices.len() == 2));
    let ringing = &score.bars[1].voices[0].events[0];
    assert_eq!(
        (ringing.heads[0].pitch, ringing.ticks),
        (81, score.quarter_ticks)
    );
}

#[test]
fn a_melody_has_a_voice_of_its_own_and_no_rest_stands_on_it() {
    for figure in [[67, 64, 67], [64, 60, 64]] {
        let mut notes = plain(8);
        notes
            .iter_mut()
            .filter(|it| it.pitch > 60)
            .for_each(|it| it.velocity = 88);
        notes
            .iter_mut()
            .filter(|it| it.pitch < 60)
            .for_each(|it| it.pitch -= 7);
        let eighths = (0..64).filter(|eighth| eighth % 4 != 0);
        notes.extend(eighths.map(|it| Note {
            velocity: 48,
            ..note(figure[it % 4 - 1], it as f64 / 2.0, 0.45)
        }));
        let score = page(notes);
        assert_eq!(rhythm(&score), rhythm(&page(plain(8))));
        for bar in &score.bars {
            let (melody, lower) = (&bar.voices[0], &bar.voices[1]);
            assert!(
                melody
                    .events
                    .iter()
                    .all(|it| it.ticks == 2 * score.quarter_ticks)
            );
            // A rest of the lower voice would lie on a B in the middle of the staff.
            let rests = lower.events.iter().filter(|it| it.heads.is_empty());
            for (rest, held) in rests
                .zip(&melody.events)
                .filter(|_| lower.stem == Some(Stem::Down))
            {
                assert_eq!(rest.is_hidden, held.heads[0].pitch == 71);
            }
        }
    }
}

#[test]
fn under_the_pedal_a_melody_is_known_by_being_louder() {
    let mut notes = plain(8);
    for note in notes.iter_mut().filter(|it| it.pitch > 60) {
        (note.velocity, note.offset) = (84, note.onset + 0.4 * BEAT);
    }
    notes
        .iter_mut()
        .filter(|it| it.pitch < 60)
        .for_each(|it| it.pitch -= 12);
    let eighths = (0..64).filter(|eighth| eighth % 4 != 0);
    notes.extend(eighths.map(|it| Note {
        velocity: 48,
        ..note([67, 64, 67][it % 4 - 1], it as f64 / 2.0, 0.4)
    }));
    let change = |half: u8| PedalSpan {
        down: BEAT * (2.0 * f64::from(half) + 0.2),
        up: BEAT * (2.0 * f64::from(half) + 2.02),
    };
    let score = written(
        notes,
        (0..16).map(change).collect(),
        SheetOptions::default(),
    );
    assert_eq!(rhythm(&score), rhythm(&page(plain(8))));
    assert!(
        score
            .bars
            .iter()
            .all(|bar| bar.voices[0].stem == Some(Stem::Up))
    );
}

#[test]
fn a_hymn_has_two_parts_on_each_staff_and_triads_over_a_bass_do_not() {
    let hymn = [
        [48, 55, 64, 72],
        [48, 60, 64, 67],
        [53, 60, 65, 69],
        [52, 60, 64, 67],
        [50, 57, 65, 74],
        [55, 59, 62, 67],
        [48, 55, 64, 72],
        [45, 57, 64, 72],
        [53, 57, 62, 69],
        [55, 59, 65, 67],
        [43, 59, 62, 67],
        [48, 55, 64, 72],
    ];
    let pop = [
        [36, 64, 67, 72],
        [43, 62, 67, 71],
        [45, 64, 69, 72],
        [41, 65, 69, 72],
    ]
    .repeat(3);
    for (chords, in_the_left) in [(&hymn[..], 2), (&pop, 1)] {
        for semitones in [-3, 0, 3] {
            let played = chords
                .repeat(2)
                .into_iter()
                .zip(0..)
                .flat_map(|(chord, beat)| {
                    chord.map(|pitch: u8| {
                        note(pitch.saturating_add_signed(semitones), beat.into(), 0.92)
                    })
                });
            let score = page(played.collect());
            assert!(
                events(&score, Hand::Left).all(|it| it.heads.len() == in_the_left),
                "{in_the_left} {semitones}"
            );
        }
    }
}

#[test]
fn a_longer_shortest_note_gives_fewer_notes_and_no_grace_notes() {
    let mut notes = plain(4).split_off(8);
    let scales = [72, 74, 76, 77, 79, 77, 76, 74]
        .repeat(6)
        .into_iter()
        .zip(0..);
    notes.extend(scales.map(|(pitch, step)| note(pitch, f64::from(step) / 4.0, 0.24)));
    let shortest = Division::OfWholeNote(8);
    let score = written(
        notes,
        Vec::new(),
        SheetOptions {
            shortest,
            ..SheetOptions::default()
        },
    );
    let eighths = [72, 76, 79, 76].repeat(6).into_iter().chain([74]);
    assert_eq!(
        rhythm(&score),
        Vec::from_iter(eighths.zip((0..).step_by(6)))
    );
    assert!(events(&score, Hand::Right).all(|it| it.heads.len() < 2));
}

#[test]
fn a_grid_that_no_page_can_show_moves_no_note() {
    let mut notes = plain(4);
    notes[1] = note(76, 2.5, 1.4);
    let options = SheetOptions {
        grid: Division::OfBeat(5),
        ..SheetOptions::default()
    };
    assert_eq!(
        rhythm(&written(notes.clone(), Vec::new(), options)),
        rhythm(&page(notes))
    );
}

#[test]
fn a_lead_sheet_is_the_tune_on_one_staff() {
    for (name, style) in [
        ("Auld", Style::Broken),
        ("We Wish", Style::BassAndChords),
        ("London", Style::Walking),
    ] {
        let played = play(song(name), Manner::of(song(name), style, 5));
        let page = |is_lead_sheet| {
            page_with(
                &played.music,
                beats_of(&played),
                &SheetOptions {
                    is_lead_sheet,
                    ..SheetOptions::default()
                },
            )
        };
        let lead = page(true);
        let tune = played
            .music
            .notes
            .iter()
            .zip(&played.hands)
            .filter(|it| *it.1 == Hand::Right);
        assert_eq!(
            Vec::from_iter(rhythm(&lead).iter().map(|it| it.0)),
            Vec::from_iter(tune.map(|it| it.0.pitch)),
            "{name}"
        );
        assert_eq!(rhythm(&lead), rhythm(&page(false)));
        assert!(
            lead.bars
                .iter()
                .all(|bar| bar.voices.len() == 1 && bar.clefs[1].is_none())
        );
    }
}

/// With middle C and all above it in the right hand, and a chord for each bar.
fn lead_sheet(mut notes: Vec<Note>, chords: &[&str]) -> Score {
    tasto_music::sort_by_onset(&mut notes);
    let hands = notes.iter().map(|it| {
        if it.pitch < 60 {
            Hand::Left
        } else {
            Hand::Right
        }
    });
    let line = |bar: u8| 4.0 * BEAT * f64::from(bar);
    let chords = chords.iter().zip(0..);
    let chords = chords.map(|(name, bar)| Chord::parse(line(bar), line(bar + 1), name).unwrap());
    let mut piece = Piece::new("", Transcription::new(notes.clone(), Vec::new()));
    (piece.hands, piece.chords) = (hands.collect(), chords.collect());
    piece.tempo_map = TempoMap::new((0..200).map(|it| BEAT * f64::from(it)).collect(), (4, 4), 0);
    let options = SheetOptions {
        is_lead_sheet: true,
        ..SheetOptions::default()
    };
    write_score(&piece, &options)
}

#[test]
fn a_lead_sheet_keeps_the_low_and_soft_notes_of_a_single_line() {
    let (mut notes, tune) = (
        plain(4).split_off(8),
        [83, 81, 69, 83, 81, 79, 67, 84].repeat(2),
    );
    notes.extend(tune.iter().zip(0..).map(|(&pitch, beat)| Note {
        velocity: if pitch < 72 { 50 } else { 70 },
        ..note(pitch, beat.into(), 0.9)
    }));
    let written = rhythm(&lead_sheet(notes, &[]));
    assert_eq!(Vec::from_iter(written.iter().map(|it| it.0)), tune);
}

#[test]
fn a_lead_sheet_has_bars_for_the_chords_before_and_after_its_tune() {
    let mut notes = plain(6);
    notes.retain(|it| it.pitch < 60 || (7.9..15.9).contains(&(it.onset / BEAT)));
    notes
        .iter_mut()
        .filter(|it| it.pitch < 60)
        .for_each(|it| it.velocity = 30);
    let score = lead_sheet(notes, &["C", "G", "Am", "G", "C", "G"]);
    assert_eq!(rhythm(&score)[0], (76, 2 * 48));
    let chords = score.bars.iter().map(|bar| {
        let marks = bar.marks.iter();
        marks.filter(|it| matches!(it, (0, Mark::Chord(_)))).count()
    });
    assert_eq!(Vec::from_iter(chords), [1; 6]);
}

#[test]
fn bars_high_above_the_staff_get_an_octave_sign() {
    let mut notes = plain(4);
    notes[2..6].iter_mut().for_each(|it| it.pitch += 19);
    assert_eq!(
        Vec::from_iter(page(notes).bars.iter().map(|it| it.is_ottava)),
        [false, true, true, false]
    );
}

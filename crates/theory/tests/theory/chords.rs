//! Chords as a chart has them, struck or broken.

use tasto_music::{Chord, Note, Transcription};
use tasto_theory::{BeatHints, Harmony, find_beats};

/// The bass is held through each bar, and the right hand has so many strokes.
fn played(chords: &[Chord], bar_seconds: f64, strokes: usize) -> Transcription {
    let mut notes = Vec::new();
    for (chord, bar) in chords.iter().zip(0..) {
        let mut play = |pitch, from: f64, bars: f64| {
            let onset =
                0.5 + (f64::from(bar) + from) * bar_seconds + 0.008 * (notes.len() as f64).sin();
            let offset = onset + 0.93 * bars * bar_seconds;
            notes.push(Note {
                pitch,
                velocity: 68,
                onset,
                offset,
            });
        };
        play(
            36 + chord.bass().unwrap_or(chord.root()).pitch_class(),
            0.0,
            1.0,
        );
        for stroke in 0..strokes {
            for class in chord.pitch_classes() {
                play(
                    57 + (class + 3) % 12,
                    stroke as f64 / strokes as f64,
                    1.0 / strokes as f64,
                );
            }
        }
    }
    tasto_music::sort_by_onset(&mut notes);
    Transcription::new(notes, Vec::new())
}

fn chords_of(music: &Transcription) -> Vec<Chord> {
    let beats = find_beats(music, &BeatHints::default());
    let harmony = Harmony::of(music, beats.as_ref());
    harmony.chords(&harmony.keys(), None)
}

fn names(music: &Transcription) -> String {
    Vec::from_iter(chords_of(music).iter().map(Chord::to_string)).join(" ")
}

fn chart(text: &str) -> Vec<Chord> {
    let chords = text.split(' ').map(|name| Chord::parse(0.0, 0.0, name));
    chords.map(Option::unwrap).collect()
}

#[test]
fn every_kind_of_chord_is_named_over_any_bass() {
    let charts = [
        "C Cadd9 F Fsus2 Dm7 G7sus4 G7 C6",
        "Am Am/G F C/E Dm6 E7 Am9 Am",
        "C G/B Am Am/E F F/G G9 C",
        "Csus2 C Dsus4 Dm Dm7/G G/A F/A C",
    ];
    let mut wrong = Vec::new();
    for (text, turn) in charts.into_iter().cycle().zip(0..12_u8) {
        let chords = chart(text).into_iter();
        let chords = Vec::from_iter(chords.map(|chord| chord.transposed(turn as i8 * 5)));
        let music = played(
            &chords,
            1.7 + 0.12 * f64::from(turn),
            [1, 2, 4][usize::from(turn / 4)],
        );
        let found = chords_of(&music);
        // Another name for the same notes and bass will do.
        let are_alike = found.iter().zip(&chords).all(|(a, b)| a.has_notes_of(b));
        if !are_alike || found.len() != chords.len() {
            let found = found
                .iter()
                .map(|it| it.transposed(turn as i8 * -5).to_string());
            wrong.push(format!("{text}: {}", Vec::from_iter(found).join(" ")));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_quick_new_bass_under_a_chord_is_named() {
    let text = "C C/E F F/A G G/B C C/G F F/C G C";
    assert_eq!(names(&played(&chart(text), 0.9, 1)), text);
}

#[test]
fn short_strokes_give_no_third_that_was_not_played() {
    let text = "C Fsus2 C Asus2 G C";
    let mut music = played(&chart(text), 2.4, 4);
    for note in music.notes.iter_mut().filter(|it| it.pitch > 50) {
        note.offset = note.onset + 0.15;
    }
    assert_eq!(names(&music), text);
}

#[test]
fn a_bare_fifth_has_the_third_of_its_key() {
    let mut music = played(&chart("C F G C Am Em F G C"), 2.0, 2);
    let is_third = |it: &Note| match ((it.onset - 0.4) / 2.0) as u8 {
        4 => it.pitch.is_multiple_of(12),
        5 => it.pitch % 12 == 7,
        _ => false,
    };
    music.notes.retain(|it| !is_third(it));
    assert_eq!(names(&music), "C F G C Am Em F G C");
}

#[test]
fn a_chord_and_its_bass_are_spelled_together() {
    let text = "Db Gb Ab Db Gb F#m/A Ab Db";
    assert_eq!(names(&played(&chart(text), 2.0, 2)), text);
}

#[test]
fn a_held_inner_note_changes_the_chord_over_the_same_bass() {
    let text = "C Am/C Dm7 G7/B C Am/C F C";
    assert_eq!(names(&played(&chart(text), 1.6, 1)), text);
}

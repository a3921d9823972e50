//! Dots, where a hand plays several notes on end much shorter than they are written.

use tasto_music::TempoMap;
use tasto_music::score::BEAT_TICKS;

use super::chord::{Chord, mean};
use crate::viterbi::passages;

/// A detached note sounds for less than this share of its length, and of one in a detached passage, than this.
const DETACHED_SHARE: f64 = 0.5;
const IN_PASSAGE_SHARE: f64 = 0.7;
const LONGEST_SOUND_SECONDS: f64 = 0.3;
/// Quicker notes get no dots, however they are played.
const SHORTEST_SECONDS: f64 = 0.16;
/// In the logarithms of those shares, of which none counts for more than the second.
const CHANGE_COST: f32 = 0.7;
const SUREST_NOTE: f32 = 0.5;
/// A figure that is mostly played legato gets no dots here and there. So a note is held back by this
/// share of what speaks against dots on the notes of its length, among so many on each side.
const HABIT_WEIGHT: f32 = 1.5;
const HABIT_REACH: usize = 64;

pub fn add_staccato(chords: &mut [Chord], beats: &TempoMap) {
    let seconds =
        |tick: f64| beats.seconds_at(tick / BEAT_TICKS as f64 + beats.first_downbeat() as f64);
    // `None` where no dot could stand.
    let share = |chord: &Chord| {
        let (start, end) = (chord.start, chord.notes.iter().map(|it| it.end).max()?);
        let length = |ticks: f64| seconds(start as f64 + ticks) - seconds(start as f64);
        let (written, sound) = (
            length((end - start) as f64),
            length(mean(&chord.notes, |it| it.sounding)),
        );
        let is_in_a_beat = start.div_euclid(BEAT_TICKS) == (end - 1).div_euclid(BEAT_TICKS);
        let share = (sound / written).max(DETACHED_SHARE * sound / LONGEST_SOUND_SECONDS);
        (is_in_a_beat && written > SHORTEST_SECONDS).then_some(share)
    };
    let shares = Vec::from_iter(chords.iter().map(share));
    let scores = shares.iter().map(|share| {
        let shortness = share.map_or(-0.2 * SUREST_NOTE, |share| {
            (DETACHED_SHARE / share).ln() as f32
        });
        shortness.clamp(-SUREST_NOTE, SUREST_NOTE)
    });
    let scores = Vec::from_iter(scores);
    let length = |index: usize| chords[index].notes[0].end - chords[index].start;
    let habit = |own: usize| {
        let near = own.saturating_sub(HABIT_REACH)..chords.len().min(own + HABIT_REACH);
        let alike = near.filter(|&it| length(it) == length(own));
        (alike.clone().map(|it| scores[it]).sum::<f32>() / alike.count() as f32).min(0.0)
    };
    let scores = (0..chords.len()).map(|index| scores[index] + HABIT_WEIGHT * habit(index));
    let passages = passages(scores, CHANGE_COST);
    for ((chord, share), is_detached) in chords.iter_mut().zip(shares).zip(passages) {
        let is_staccato = is_detached && share.is_some_and(|share| share < IN_PASSAGE_SHARE);
        chord
            .notes
            .iter_mut()
            .for_each(|note| note.is_staccato = is_staccato);
    }
}

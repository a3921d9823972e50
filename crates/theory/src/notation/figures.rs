//! An editor writes a figure the same way each time that it comes. The network wavers.

use tasto_music::TempoMap;

use super::beliefs::{Beliefs, beliefs};
use crate::playing::Playing;

/// A note's figure is made of so many strokes on each side.
const FIGURE: usize = 4;
/// It is compared with so many on each side.
const REACH: usize = 300;
/// Two figures are less alike by a factor of e for so many semitones in all between their shapes,
/// for so many between the notes themselves, and for so many beats in all between their rhythms.
const SHAPE_SEMITONES: f32 = 18.0;
const HEIGHT_SEMITONES: f32 = 3.0;
const RHYTHM_BEATS: f32 = 1.0;
/// What a note's own belief weighs, beside 1 for its very like.
const OWN_WEIGHT: f32 = 0.15;
/// No belief counts for more than these log-odds.
const SUREST_HAND: f32 = 5.0;

/// For each stroke, with its hand and end drawn towards those of the notes that have its place in like figures.
pub fn agreed_beliefs(playing: &Playing, beats: &TempoMap) -> Vec<Beliefs> {
    let mut beliefs = beliefs(playing, beats);
    let onsets = playing.onsets.iter();
    let times = onsets.flat_map(|it| it.strokes.clone().map(|_| beats.beat_at(it.seconds)));
    let notes = Vec::from_iter(
        times
            .zip(&playing.strokes)
            .map(|(time, it)| (time, f32::from(it.pitch))),
    );
    let figure = |own: usize| -> [[f32; 2]; 2 * FIGURE + 1] {
        std::array::from_fn(|offset| {
            let other = notes[(own + offset).saturating_sub(FIGURE).min(notes.len() - 1)];
            let later = (other.0 - notes[own].0) as f32;
            [
                later / RHYTHM_BEATS,
                (other.1 - notes[own].1) / SHAPE_SEMITONES,
            ]
        })
    };
    let figures = Vec::from_iter((0..notes.len()).map(figure));
    let believed = |it: &Beliefs| {
        [
            it.left.clamp(-SUREST_HAND, SUREST_HAND),
            it.ends_early,
            it.ends_late,
        ]
    };
    let believed = Vec::from_iter(beliefs.iter().map(believed));
    for (own, belief) in beliefs.iter_mut().enumerate() {
        let (mut sums, mut total) = ([0.0; 3], 0.0);
        for other in own.saturating_sub(REACH)..notes.len().min(own + REACH) {
            let pairs = figures[own]
                .as_flattened()
                .iter()
                .zip(figures[other].as_flattened());
            let apart = pairs.map(|(a, b)| (a - b).abs()).sum::<f32>()
                + (notes[own].1 - notes[other].1).abs() / HEIGHT_SEMITONES;
            let weight = if other == own {
                OWN_WEIGHT
            } else {
                (-apart).exp()
            };
            sums = std::array::from_fn(|it| sums[it] + weight * believed[other][it]);
            total += weight;
        }
        [belief.left, belief.ends_early, belief.ends_late] = sums.map(|sum| sum / total);
    }
    beliefs
}

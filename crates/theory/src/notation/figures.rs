//! An editor writes a figure the same way each time that it comes. The network wavers.

use tasto_music::TempoMap;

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

/// What is believed of each stroke, drawn towards what is of the notes that have its place in like figures.
pub fn agreed<const N: usize>(
    playing: &Playing,
    beats: &TempoMap,
    believed: &[[f32; N]],
) -> Vec<[f32; N]> {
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
    let agree = |own: usize| {
        let (mut sums, mut total) = ([0.0; N], 0.0);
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
        sums.map(|sum| sum / total)
    };
    (0..notes.len()).map(agree).collect()
}

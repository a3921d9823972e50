//! The key signatures. A passing modulation does not get one of its own.

use std::ops::Range;

use tasto_music::{Key, KeyChange, TempoMap};

use super::{Harmony, MODES};
use crate::pieces::pieces;
use crate::viterbi::viterbi;

/// A new signature must be about e times as likely as the old for this many seconds.
const CHANGE_COST: f32 = 45.0;
/// A piece is written in the key that it opens in, wherever it then goes. So its first seconds are
/// heard by themselves too, and count for so many more at each end, or for half of a short piece.
const OPENING_SECONDS: f64 = 8.0;
const OPENING_WEIGHT: f32 = 20.0;

/// Each piece has its own.
pub fn keys(harmony: &Harmony) -> Vec<KeyChange> {
    let onsets = 0..harmony.playing.onsets.len();
    let beliefs = Vec::from_iter(onsets.map(|onset| harmony.beliefs(onset, MODES, 2)));
    let pieces = pieces(&harmony.playing)
        .into_iter()
        .filter(|it| !it.is_empty());
    let mut keys = Vec::from_iter(pieces.flat_map(|onsets| of_piece(harmony, &beliefs, onsets)));
    keys.dedup_by_key(|change| change.key);
    keys
}

fn of_piece(harmony: &Harmony, beliefs: &[Vec<f32>], onsets: Range<usize>) -> Vec<KeyChange> {
    let opening = onsets.start;
    let scores = (onsets.clone())
        .map(|onset| signatures(&beliefs[onset]).map(|it| harmony.weight(onset) * it));
    let home = home(harmony, &onsets);
    let scores = [home].into_iter().chain(scores).chain([home]);
    let tonics = viterbi(scores, |_| CHANGE_COST).into_iter().skip(1);
    let tonics = Vec::from_iter(tonics.zip(onsets));
    let stretches = tonics.chunk_by(|a, b| a.0 == b.0).map(|stretch| {
        let minor = |&(tonic, onset): &(usize, usize)| {
            beliefs[onset][2 * tonic + 1].exp() - beliefs[onset][2 * tonic].exp()
        };
        let (tonic, first) = stretch[0];
        let key = Key::with_major_tonic(tonic as u8, stretch.iter().map(minor).sum::<f32>() > 0.0);
        let seconds = harmony.playing.seconds(first);
        // Within a piece, a note that comes just before a bar line leads to it.
        let later = if first == opening { 0.06 } else { 0.3 };
        let line = |map: &TempoMap| map.grid().bar_start_seconds(seconds + later);
        let bar_line = harmony.beats.map_or(seconds, line);
        KeyChange::new(if first == 0 { 0.0 } else { bar_line.max(0.0) }, key)
    });
    stretches.collect()
}

/// What the opening of these onsets says for each signature.
fn home(harmony: &Harmony, onsets: &Range<usize>) -> [f32; 12] {
    let (playing, start) = (&harmony.playing, harmony.playing.seconds(onsets.start));
    let end = playing.within(start..start + OPENING_SECONDS).end;
    let opening = playing.part(onsets.start..end.min(onsets.end));
    let count = opening.onsets.len();
    let opening = Harmony::of_playing(opening, harmony.beats);
    let each = Vec::from_iter((0..count).map(|it| signatures(&opening.beliefs(it, MODES, 2))));
    let sum = |tonic: usize| each.iter().map(|it| it[tonic]).sum::<f32>();
    let whole: f32 = onsets.clone().map(|it| harmony.weight(it)).sum();
    std::array::from_fn(|tonic| OPENING_WEIGHT.min(whole / 2.0) * sum(tonic) / count as f32)
}

/// The logarithm of each signature's chance, in either mode. None is ruled out.
fn signatures(beliefs: &[f32]) -> [f32; 12] {
    std::array::from_fn(|it| (beliefs[2 * it].exp() + beliefs[2 * it + 1].exp() + 0.01).ln())
}

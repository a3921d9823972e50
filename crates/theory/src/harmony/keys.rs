//! The key signatures. A passing modulation does not get one of its own.

use tasto_music::{Key, KeyChange};

use super::{Harmony, MODES};
use crate::viterbi::viterbi;

/// A new signature must be about e times as likely as the old for this many seconds.
const CHANGE_COST: f32 = 45.0;

pub fn keys(harmony: &Harmony) -> Vec<KeyChange> {
    let onsets = 0..harmony.playing.onsets.len();
    let beliefs = Vec::from_iter(onsets.clone().map(|onset| harmony.beliefs(onset, MODES, 2)));
    let scores = onsets.clone().map(|onset| {
        let either =
            |modes: &[f32]| harmony.weight(onset) * (modes[0].exp() + modes[1].exp() + 0.01).ln();
        Vec::from_iter(beliefs[onset].chunks(2).map(either))
    });
    let tonics = Vec::from_iter(viterbi(scores, |_| CHANGE_COST).into_iter().zip(onsets));
    let stretches = tonics.chunk_by(|a, b| a.0 == b.0).map(|stretch| {
        let minor = |&(tonic, onset): &(usize, usize)| {
            beliefs[onset][2 * tonic + 1].exp() - beliefs[onset][2 * tonic].exp()
        };
        let (tonic, first) = stretch[0];
        let key = Key::with_major_tonic(tonic as u8, stretch.iter().map(minor).sum::<f32>() > 0.0);
        let seconds = harmony.playing.seconds(first);
        let bar_line = harmony
            .beats
            .map_or(seconds, |map| map.grid().bar_start_seconds(seconds + 0.3));
        KeyChange::new(if first == 0 { 0.0 } else { bar_line.max(0.0) }, key)
    });
    stretches.collect()
}

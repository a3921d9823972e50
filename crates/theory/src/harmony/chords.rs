//! The chord track: the likeliest names, with changes where the network hears them.

use std::ops::Range;

use tasto_music::{CHORD_QUALITIES, Chord, KeyChange};

use super::voicing::{as_played, over_basses};
use super::{CHANGE, Harmony, QUALITIES, Support};
use crate::viterbi::viterbi;

/// A longer silence has no chord.
const REST_SECONDS: f64 = 1.0;
/// In seconds of a name being e times less likely than another.
const CHANGE_COST: f32 = 0.15;
/// What that falls by for each unit of the log-odds that the chord changes.
const CHANGE_WEIGHT: f32 = 0.1;
const SUPPORT_WEIGHT: f32 = 1.0;
/// For a name that lacks an inner note which is struck with a chord and held for this long.
const FOREIGN_COST: f32 = 1.5;
const HELD_SECONDS: f64 = 1.0;

pub fn chords(harmony: &Harmony, keys: &[KeyChange], support: Option<Support>) -> Vec<Chord> {
    let playing = &harmony.playing;
    let scores = (0..playing.onsets.len()).map(|onset| {
        let mut scores = harmony.beliefs(onset, 0, QUALITIES);
        let (start, weight) = (playing.seconds(onset), harmony.weight(onset));
        let heard = support.map_or([0.0; 12], |support| {
            support(start, start + f64::from(weight))
        });
        // A bass need not belong to the chord, and nor need a melody.
        let inner = match playing.struck(onset) {
            [_, inner @ .., _] if inner.len() > 1 => inner,
            _ => &[],
        };
        for (name, score) in scores.iter_mut().enumerate() {
            let (root, (_, notes)) = (name / QUALITIES, CHORD_QUALITIES[name % QUALITIES]);
            let fit: f32 = notes
                .iter()
                .map(|&up| heard[(root + usize::from(up)) % 12])
                .sum();
            let bias = SUPPORT_WEIGHT * fit / (notes.len() as f32).sqrt();
            let has = |pitch: u8| notes.iter().any(|up| (root as u8 + up) % 12 == pitch % 12);
            let is_foreign = inner
                .iter()
                .any(|it| it.held > HELD_SECONDS && !has(it.pitch));
            *score = weight * (score.max(-8.0) + bias) - FOREIGN_COST * f32::from(is_foreign);
        }
        scores
    });
    let names = viterbi(scores, |onset| {
        let odds: f32 = harmony
            .outputs
            .iter()
            .map(|root| root[onset][CHANGE].exp())
            .sum();
        (CHANGE_COST - CHANGE_WEIGHT * odds.ln()).clamp(0.0, 2.0)
    });

    let sound_ends = playing.sound_ends();
    let mut stretches: Vec<(Range<usize>, f64)> = Vec::new();
    for (onset, &name) in names.iter().enumerate() {
        let follows_a_rest =
            onset > 0 && playing.seconds(onset) > sound_ends[onset - 1] + REST_SECONDS;
        let sound_ends = sound_ends[onset];
        match stretches.last_mut() {
            Some((onsets, end)) if !follows_a_rest && names[onsets.start] == name => {
                (onsets.end, *end) = (onset + 1, sound_ends)
            }
            last => {
                if let Some((_, end)) = last.filter(|_| !follows_a_rest) {
                    *end = playing.seconds(onset);
                }
                stretches.push((onset..onset + 1, sound_ends.max(playing.seconds(onset))));
            }
        }
    }
    let chords = stretches.into_iter().filter_map(|(onsets, end)| {
        let name = names[onsets.start];
        let parts = [name / QUALITIES, name % QUALITIES, 0].map(|part| part as u8);
        Chord::from_parts(playing.seconds(onsets.start), end, parts)
    });
    let chords = chords.flat_map(|chord| over_basses(playing, harmony.beats, chord));
    let played = |chord: Chord| as_played(playing, chord, KeyChange::key_at(keys, chord.start));
    let mut chords = Vec::from_iter(chords.map(played));
    chords.dedup_by(|next, chord| {
        let goes_on = next.has_notes_of(chord) && next.start <= chord.end;
        chord.end = if goes_on { next.end } else { chord.end };
        goes_on
    });
    chords
}

//! The chord track: the likeliest names, with changes where the network hears them.

use std::ops::Range;

use tasto_music::{CHORD_QUALITIES, Chord};

use super::{CHANGE, Harmony, QUALITIES, Support};
use crate::playing::{Playing, chroma};
use crate::viterbi::viterbi;

/// A longer silence has no chord.
const REST_SECONDS: f64 = 1.0;
/// In seconds of a name being e times less likely than another.
const CHANGE_COST: f32 = 0.15;
/// What that falls by for each unit of the log-odds that the chord changes.
const CHANGE_WEIGHT: f32 = 0.1;
/// The network has learned to call a sixth chord by its triad. With more sixth than fifth, it is a minor chord over its third.
const SIXTH_COST: f32 = 2.0;
const SUPPORT_WEIGHT: f32 = 1.0;

pub fn chords(harmony: &Harmony, support: Option<Support>) -> Vec<Chord> {
    let playing = &harmony.playing;
    let scores = (0..playing.onsets.len()).map(|onset| {
        let mut scores = harmony.beliefs(onset, 0, QUALITIES);
        let (start, weight) = (playing.seconds(onset), harmony.weight(onset));
        let heard = support.map_or([0.0; 12], |support| {
            support(start, start + f64::from(weight))
        });
        let ringing = chroma(playing.ringing(onset), |stroke| stroke.held.min(1.0));
        for (name, score) in scores.iter_mut().enumerate() {
            let (root, (_, notes)) = (name / QUALITIES, CHORD_QUALITIES[name % QUALITIES]);
            let fit: f32 = notes
                .iter()
                .map(|&up| heard[(root + usize::from(up)) % 12])
                .sum();
            let bias = SUPPORT_WEIGHT * fit / (notes.len() as f32).sqrt()
                - SIXTH_COST
                    * f32::from(name % QUALITIES == 0)
                    * (ringing[(root + 9) % 12] - ringing[(root + 7) % 12]).max(0.0);
            *score = weight * (score.max(-8.0) + bias);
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

    let mut sound_ends = f64::MIN;
    let mut stretches: Vec<(Range<usize>, f64)> = Vec::new();
    for (onset, &name) in names.iter().enumerate() {
        let follows_a_rest = playing.seconds(onset) > sound_ends + REST_SECONDS;
        let ends = playing
            .struck(onset)
            .iter()
            .map(|it| it.start + it.sounding);
        sound_ends = ends.fold(sound_ends, f64::max);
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
    let chord = |(onsets, end): (Range<usize>, f64)| {
        let name = names[onsets.start];
        let parts = [name / QUALITIES, name % QUALITIES, 0].map(|part| part as u8);
        let chord = Chord::from_parts(playing.seconds(onsets.start), end, parts)?;
        Some(bass(playing, onsets.start, &chord).map_or(chord, |bass| chord.over(bass)))
    };
    stretches.into_iter().filter_map(chord).collect()
}

/// The lowest note of the chord's first half, or one that is held into it.
fn bass(playing: &Playing, onset: usize, chord: &Chord) -> Option<u8> {
    let struck = playing.struck_within(chord.start - 1e-6..chord.start.midpoint(chord.end));
    let held = playing
        .ringing(onset)
        .filter(|it| it.start + it.held > chord.start + 0.2);
    let pitches = struck.iter().chain(held).map(|stroke| stroke.pitch);
    pitches
        .filter(|pitch| chord.pitch_classes().any(|class| class == pitch % 12))
        .min()
}

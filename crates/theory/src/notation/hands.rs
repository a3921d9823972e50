//! Which hand plays what. The network decides each note, except in a hymn, and where a line or
//! two are all that there is.

use tasto_music::{Hand, TempoMap};

use super::beliefs::beliefs;
use super::figures::agreed;
use super::hymn;
use crate::playing::{Playing, Stroke};
use crate::viterbi::viterbi;

/// Among like figures, no belief counts for more than these log-odds.
const SUREST_IN_FIGURE: f32 = 5.0;
/// The top of an accompanying chord is so many semitones under the melody, and its force so much less.
const UNDER_SEMITONES: u8 = 3;
const UNDER_FORCE: f64 = 0.15;
/// A4: a higher note is likelier the tune's, and would need many ledger lines on the lower staff.
const HIGHEST_UNDER: u8 = 69;
/// A texture is what so many onsets on each side have in common.
const REACH: usize = 8;
/// A tune stays within so many semitones, and a figure that the hands share does not.
const TUNE_SPAN: u8 = 16;
/// In a tune alone: no belief counts for more than these log-odds, and passing it on costs this much.
const SUREST: f32 = 4.0;
const HANDOVER_COST: f32 = 8.0;
/// It belongs on the staff where it needs no ledger lines: so much for each semitone from this pitch.
const DEPTH_WEIGHT: f32 = 1.2;
const SPLIT: f32 = 59.0;

/// For each stroke.
pub fn hands(playing: &Playing, beats: &TempoMap) -> Vec<Hand> {
    let left = left_odds(playing, beats);
    let hand = |is_left: bool| if is_left { Hand::Left } else { Hand::Right };
    let mut hands = Vec::from_iter(left.iter().map(|&odds| hand(odds > 0.0)));
    hymn::keep_to_staves(playing, &mut hands);
    keep_chords_whole(playing, &mut hands);
    let count = playing.onsets.len();
    let around = |onset: usize| {
        (onset.saturating_sub(REACH)..count.min(onset + REACH + 1)).map(|it| playing.struck(it))
    };
    // One hand can play octaves, but nobody leaves the other idle for long meanwhile.
    for onset in (0..count).filter(|&onset| around(onset).all(is_octave)) {
        hands[playing.onsets[onset].strokes.clone()].copy_from_slice(&[Hand::Left, Hand::Right]);
    }
    let alone = (0..count).filter(|&onset| is_tune(around(onset)));
    let alone = Vec::from_iter(alone.map(|onset| playing.onsets[onset].strokes.start));
    for tune in alone.chunk_by(|a, b| a + 1 == *b) {
        let scores = tune.iter().map(|&stroke| {
            let depth = SPLIT - f32::from(playing.strokes[stroke].pitch);
            [
                0.0,
                left[stroke].clamp(-SUREST, SUREST) + DEPTH_WEIGHT * depth,
            ]
        });
        for (&stroke, choice) in tune.iter().zip(viterbi(scores, |_| HANDOVER_COST)) {
            hands[stroke] = hand(choice == 1);
        }
    }
    hands
}

/// The log-odds of the left hand. The network's guess depends on how fast the beats are counted, and
/// the hand does not, so it hears several counts.
fn left_odds(playing: &Playing, beats: &TempoMap) -> Vec<f32> {
    let (halved, doubled) = (beats.halved(), beats.doubled());
    let opinions = [&halved.halved(), &halved, beats, &doubled].map(|it| beliefs(playing, it));
    let mean = |stroke: usize| {
        let sum: f32 = opinions.iter().map(|it| it[stroke].left).sum();
        [(sum / opinions.len() as f32).clamp(-SUREST_IN_FIGURE, SUREST_IN_FIGURE)]
    };
    let means = Vec::from_iter((0..playing.strokes.len()).map(mean));
    agreed(playing, beats, &means).into_flattened()
}

/// While a note of the melody sounds, the right hand does not take the top off a softer chord or
/// broken chord of the left. That note would be read as the tune.
fn keep_chords_whole(playing: &Playing, hands: &mut [Hand]) {
    let (mut melody, mut follows_left): (Option<&Stroke>, _) = (None, false);
    for (index, onset) in playing.onsets.iter().enumerate() {
        let ([bottom, top], own) = (playing.outer(index), &mut hands[onset.strokes.clone()]);
        let accompanies = melody.is_some_and(|it| {
            it.start + it.sounding > onset.seconds + 0.05
                && top.pitch + UNDER_SEMITONES <= it.pitch
                && top.pitch <= HIGHEST_UNDER
                && top.force + UNDER_FORCE < it.force
        });
        let is_whole = match own {
            [.., Hand::Left, Hand::Left, _] => top.pitch <= bottom.pitch + 12,
            [_] => follows_left && ends_broken_chord(playing, index),
            _ => false,
        };
        let hand = &mut own[own.len() - 1];
        follows_left = *hand == Hand::Left;
        if accompanies && is_whole {
            *hand = Hand::Left;
        } else if *hand == Hand::Right {
            melody = playing.struck(index).last();
        }
    }
}

/// Whether this onset goes on from the last, up by a fifth at most, and at the same pace.
fn ends_broken_chord(playing: &Playing, onset: usize) -> bool {
    onset.checked_sub(2).is_some_and(|first| {
        let [first, last, own] = [first, first + 1, onset].map(|it| playing.outer(it)[1]);
        let pace = (own.start - last.start) / (last.start - first.start);
        (last.pitch + 1..=last.pitch + 7).contains(&own.pitch) && (0.67..1.5).contains(&pace)
    })
}

fn is_tune<'a>(mut onsets: impl Iterator<Item = &'a [Stroke]> + Clone) -> bool {
    let pitches = onsets.clone().map(|struck| struck[0].pitch);
    let span = pitches.clone().max().zip(pitches.min());
    span.is_some_and(|(top, bottom)| top - bottom <= TUNE_SPAN) && onsets.all(|it| it.len() == 1)
}

fn is_octave(struck: &[Stroke]) -> bool {
    matches!(struck, [low, high] if high.pitch == low.pitch + 12)
}

#[cfg(test)]
mod tests {
    use tasto_music::{Note, Transcription};

    use super::*;

    #[test]
    fn a_chord_is_kept_whole_only_while_the_melody_sounds() {
        for (gap, until, top) in [
            (0.0, 1.5, Hand::Left),
            (0.2, 1.5, Hand::Left),
            (0.0, 0.4, Hand::Right),
        ] {
            let note = |pitch, velocity, onset, offset| Note {
                pitch,
                velocity,
                onset,
                offset,
            };
            let chord = [(57, 0.0), (61, gap), (66, 2.0 * gap)]
                .map(|(pitch, late)| note(pitch, 45, 0.6 + late, 1.5));
            let notes = [&[note(73, 70, 0.0, until)][..], &chord].concat();
            let mut hands = [Hand::Right, Hand::Left, Hand::Left, Hand::Right];
            keep_chords_whole(
                &Playing::new(&Transcription::new(notes, Vec::new())),
                &mut hands,
            );
            assert_eq!(hands, [Hand::Right, Hand::Left, Hand::Left, top]);
        }
    }
}

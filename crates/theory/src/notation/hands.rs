//! Which hand plays what. The network decides each note, except in a hymn, and where a line or
//! two are all that there is.

use tasto_music::{Hand, TempoMap};
use tasto_nn::argmax;

use super::beliefs::beliefs;
use super::figures::agreed;
use super::{accompaniment, hymn};
use crate::playing::{Playing, Stroke};
use crate::viterbi::viterbi;

/// Among like figures, no belief counts for more than these log-odds.
const SUREST_IN_FIGURE: f32 = 5.0;
/// A texture is what so many onsets on each side have in common.
const REACH: usize = 8;
/// A tune stays within so many semitones, and a figure that the hands share does not.
const TUNE_SPAN: u8 = 16;
/// In a tune alone, or a run: no belief counts for more than these log-odds, and passing it on costs this much.
const SUREST: f32 = 4.0;
const HANDOVER_COST: f32 = 8.0;
/// It belongs on the staff where it needs no ledger lines: so much for each semitone from this pitch.
const DEPTH_WEIGHT: f32 = 1.2;
const RUN_DEPTH_WEIGHT: f32 = 0.5;
const SPLIT: f32 = 59.0;
/// A run has so many notes or more, each within so many seconds and semitones of the last.
const FEWEST_IN_RUN: usize = 4;
const RUN_SECONDS: f64 = 0.2;
const RUN_LEAP: u8 = 7;

/// For each stroke.
pub fn hands(playing: &Playing, beats: &TempoMap) -> Vec<Hand> {
    let left = left_odds(playing, beats);
    let mut hands = Vec::from_iter(left.iter().map(|&odds| hand(odds > 0.0)));
    untangle(playing, &left, &mut hands);
    hymn::keep_to_staves(playing, &mut hands);
    accompaniment::keep_whole(playing, &mut hands);
    keep_runs_whole(playing, &left, &mut hands);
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
        share_out(playing, &left, tune, DEPTH_WEIGHT, &mut hands);
    }
    hands
}

fn hand(is_left: bool) -> Hand {
    if is_left { Hand::Left } else { Hand::Right }
}

/// The hands do not take turns up a chord: one has its lower notes, and the other the rest.
fn untangle(playing: &Playing, left: &[f32], hands: &mut [Hand]) {
    for onset in &playing.onsets {
        let (odds, own) = (
            &left[onset.strokes.clone()],
            &mut hands[onset.strokes.clone()],
        );
        if own.chunk_by(|a, b| a == b).count() > 2 {
            let lefts = argmax((0..=odds.len()).map(|lefts| odds[..lefts].iter().sum()));
            own[..lefts].fill(Hand::Left);
            own[lefts..].fill(Hand::Right);
        }
    }
}

/// Gives the strokes of one line to the hands, by their log-odds and with few handovers.
fn share_out(
    playing: &Playing,
    left: &[f32],
    line: &[usize],
    depth_weight: f32,
    hands: &mut [Hand],
) {
    let scores = line.iter().map(|&stroke| {
        let depth = SPLIT - f32::from(playing.strokes[stroke].pitch);
        [
            0.0,
            left[stroke].clamp(-SUREST, SUREST) + depth_weight * depth,
        ]
    });
    for (&stroke, choice) in line.iter().zip(viterbi(scores, |_| HANDOVER_COST)) {
        hands[stroke] = hand(choice == 1);
    }
}

/// A run may pass from one hand to the other, but does not go to and fro.
fn keep_runs_whole(playing: &Playing, left: &[f32], hands: &mut [Hand]) {
    for run in runs(playing) {
        if run.chunk_by(|&a, &b| hands[a] == hands[b]).count() > 2 {
            share_out(playing, left, &run, RUN_DEPTH_WEIGHT, hands);
        }
    }
}

/// The strokes of each quick line of single notes.
fn runs(playing: &Playing) -> Vec<Vec<usize>> {
    let runs_on = |&onset: &usize, &next: &usize| {
        matches!((playing.struck(onset), playing.struck(next)), ([from], [to])
            if to.start - from.start < RUN_SECONDS && to.pitch.abs_diff(from.pitch) <= RUN_LEAP)
    };
    let onsets = Vec::from_iter(0..playing.onsets.len());
    let stroke = |&onset: &usize| playing.onsets[onset].strokes.start;
    let runs = onsets
        .chunk_by(runs_on)
        .filter(|run| run.len() >= FEWEST_IN_RUN);
    runs.map(|run| run.iter().map(stroke).collect()).collect()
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
    fn the_hands_do_not_take_turns_up_a_chord() {
        let note = |pitch| Note {
            pitch,
            velocity: 60,
            onset: 0.0,
            offset: 1.0,
        };
        let music = Transcription::new([59, 62, 66].map(note).to_vec(), Vec::new());
        let left = [-0.5, 2.0, -1.0];
        let mut hands = left.map(|odds| hand(odds > 0.0));
        untangle(&Playing::new(&music), &left, &mut hands);
        assert_eq!(hands, [Hand::Left, Hand::Left, Hand::Right]);
    }

    #[test]
    fn a_quick_run_does_not_go_to_and_fro_between_the_hands() {
        let left = [-2.0, 1.0, -2.0, -2.0, 1.0, -2.0];
        for (seconds, lefts) in [(0.1, 0), (0.4, 2)] {
            let notes = [60, 55, 60, 64, 60, 67]
                .into_iter()
                .zip(0..)
                .map(|(pitch, step)| {
                    let onset = seconds * f64::from(step);
                    Note {
                        pitch,
                        velocity: 60,
                        onset,
                        offset: onset + seconds,
                    }
                });
            let playing = Playing::new(&Transcription::new(notes.collect(), Vec::new()));
            let mut hands = left.map(|odds| hand(odds > 0.0));
            keep_runs_whole(&playing, &left, &mut hands);
            assert_eq!(hands.iter().filter(|&&it| it == Hand::Left).count(), lefts);
        }
    }
}

//! An accompaniment stays in the left hand. The network may give a note of it to the right, where it
//! would be read as the tune.

use tasto_music::Hand;

use crate::playing::{Onset, Playing, Stroke};

/// An accompanying note is so many semitones under the melody, and in a chord its force is so much less.
const UNDER_SEMITONES: u8 = 3;
const UNDER_FORCE: f64 = 0.12;
/// It is softer by this much where it is struck with the melody, or after the melody's key is up.
const FAR_UNDER_FORCE: f64 = 0.25;
/// A4: a higher note is likelier the tune's, and would need many ledger lines on the lower staff.
const HIGHEST_UNDER: u8 = 69;
/// In semitones: what a hand can hold, the widest leap in a figure, and two notes that are a chord.
const SPAN: u8 = 14;
const LEAP: u8 = 7;
const THIRD: u8 = 4;
/// Notes keep a pace to within this factor.
const SAME_PACE: f64 = 1.6;
/// A melody is often struck a little before its chord, which is still one chord within so many seconds.
const LOOSE_SECONDS: f64 = 0.06;
/// The melody's last note is among so many strokes.
const REACH: usize = 16;

pub fn keep_whole(playing: &Playing, hands: &mut [Hand]) {
    let loose = playing.regrouped(LOOSE_SECONDS);
    let mut own = Vec::from_iter(loose.strokes.iter().map(|it| hands[it.note]));
    keep_chords_whole(&loose, &mut own);
    for (stroke, hand) in loose.strokes.iter().zip(own) {
        hands[stroke.note] = hand;
    }
    keep_figures_whole(playing, hands);
}

/// While a note of the melody sounds, the right hand does not take the top off a softer chord or
/// broken chord of the left.
fn keep_chords_whole(playing: &Playing, hands: &mut [Hand]) {
    let (mut melody, mut follows_left): (Option<&Stroke>, _) = (None, false);
    for (index, onset) in playing.onsets.iter().enumerate() {
        let [left_goes_on, right_goes_on] = [Hand::Left, Hand::Right].map(|hand| {
            let has_bass = |it: &Onset| hands[it.strokes.start] == hand;
            (index + 1..index + 3).all(|it| playing.onsets.get(it).is_some_and(has_bass))
        });
        let (struck, own) = (playing.struck(index), &mut hands[onset.strokes.clone()]);
        let mut top = own.len() - 1;
        // The melody may be struck with the chord.
        if matches!(own, [.., Hand::Left, Hand::Left, Hand::Right, Hand::Right])
            && struck[top - 1].force + FAR_UNDER_FORCE < struck[top].force
        {
            (melody, top) = (struck.last(), top - 1);
        }
        // If it could belong to the left hand: how much lower and softer than the melody it must be.
        let (usual, width) = (
            (UNDER_SEMITONES, UNDER_FORCE),
            leap(&struck[0], &struck[top]),
        );
        let margins = match own[..top] {
            [.., Hand::Left, Hand::Left] if width <= SPAN => Some(usual),
            // Over a bass alone it may well be the tune.
            [Hand::Left] if width <= THIRD => Some((UNDER_SEMITONES, FAR_UNDER_FORCE)),
            // A right hand that goes on alone has taken the figure over.
            [] if follows_left && ends_broken_chord(playing, index) && !right_goes_on => {
                // Where the left hand's figure goes on without a break, it may come as near as it likes.
                let is_unbroken = left_goes_on
                    && is_even([index - 1, index, index + 1].map(|it| &playing.struck(it)[0]));
                Some(if is_unbroken { (1, 0.0) } else { usual })
            }
            _ => None,
        };
        let accompanies = melody.zip(margins).is_some_and(|(it, (lower, softer))| {
            lasts_into(it, it.sounding, &struck[top])
                && struck[top].pitch <= HIGHEST_UNDER.min(it.pitch.saturating_sub(lower))
                && struck[top].force + softer < it.force
        });
        follows_left = own[own.len() - 1] == Hand::Left;
        if accompanies {
            own[top] = Hand::Left;
        } else if own[top] == Hand::Right {
            melody = struck.last();
        }
    }
}

/// Whether this onset goes on from the last, upwards and at the same pace.
fn ends_broken_chord(playing: &Playing, onset: usize) -> bool {
    onset.checked_sub(2).is_some_and(|first| {
        let [first, last, own] = [first, first + 1, onset].map(|it| playing.outer(it)[1]);
        own.pitch > last.pitch && leap(&last, &own) <= LEAP && is_even([&first, &last, &own])
    })
}

/// Under its melody, the right hand does not take a note out of an even figure of the left, nor the
/// first steps of a line that the left goes on with.
fn keep_figures_whole(playing: &Playing, hands: &mut [Hand]) {
    let lowest = |onset: usize| playing.onsets[onset].strokes.start;
    for onset in (1..playing.onsets.len().saturating_sub(2)).rev() {
        let around = [onset - 1, onset, onset + 1, onset + 2].map(lowest);
        let [before, own, next, after] = around.map(|it| &playing.strokes[it]);
        let [follows_left, is_left, next_is_left, after_is_left] =
            around.map(|it| hands[it] == Hand::Left);
        if is_left || !next_is_left || playing.struck(onset).len() > 1 {
            continue;
        }
        let fills_a_hole = follows_left
            && is_even([before, own, next])
            && leap(before, own).min(leap(own, next)) <= LEAP
            && leap(before, own).max(leap(own, next)) <= SPAN;
        let begins_a_line = after_is_left
            && is_even([own, next, after])
            && leap(own, next).max(leap(next, after)) <= 2;
        let earlier = (0..around[1]).rev().take(REACH);
        let mut right =
            (earlier.filter(|&it| hands[it] == Hand::Right)).map(|it| &playing.strokes[it]);
        let is_over = |melody: &Stroke| own.pitch + UNDER_SEMITONES <= melody.pitch;
        let is_held = |melody: &Stroke| is_over(melody) && lasts_into(melody, melody.held, own);
        let accompanies = (right.clone().find(|it| it.pitch != own.pitch)).is_some_and(|it| {
            is_held(it) || (is_over(it) && own.force + FAR_UNDER_FORCE < it.force)
        });
        if (fills_a_hole && accompanies) || (begins_a_line && right.any(is_held)) {
            hands[around[1]] = Hand::Left;
        }
    }
}

/// Whether a note of the melody, which lasts for so many seconds, is still there when another is struck.
fn lasts_into(melody: &Stroke, seconds: f64, note: &Stroke) -> bool {
    melody.start + seconds > note.start + 0.05
}

fn leap(from: &Stroke, to: &Stroke) -> u8 {
    from.pitch.abs_diff(to.pitch)
}

fn is_even([first, second, third]: [&Stroke; 3]) -> bool {
    let pace = (third.start - second.start) / (second.start - first.start);
    (1.0 / SAME_PACE..SAME_PACE).contains(&pace)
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

    /// Each note has a pitch, a velocity and an onset, and sounds for a second.
    fn kept_whole<const N: usize>(notes: [(u8, u8, f64); N], mut hands: [Hand; N]) -> [Hand; N] {
        let note = |(pitch, velocity, onset)| Note {
            pitch,
            velocity,
            onset,
            offset: onset + 1.0,
        };
        let music = Transcription::new(notes.map(note).to_vec(), Vec::new());
        keep_whole(&Playing::new(&music), &mut hands);
        hands
    }

    #[test]
    fn a_chord_stays_whole_though_its_top_comes_early_with_the_melody() {
        let notes = [
            (64, 48, 0.03),
            (71, 77, 0.0),
            (57, 37, 0.045),
            (60, 42, 0.05),
        ];
        let hands = kept_whole(notes, [Hand::Right, Hand::Right, Hand::Left, Hand::Left]);
        assert_eq!(hands, [Hand::Left, Hand::Right, Hand::Left, Hand::Left]);
    }

    #[test]
    fn an_unbroken_figure_keeps_its_top_unless_that_is_louder_than_the_melody() {
        for (velocity, kept) in [(60, Hand::Left), (70, Hand::Right)] {
            let notes = [
                (55, 40, 0.0),
                (69, 62, 0.0),
                (62, 45, 0.3),
                (67, velocity, 0.6),
                (49, 40, 0.9),
                (64, 45, 1.2),
            ];
            let with = |top| {
                [
                    Hand::Left,
                    Hand::Right,
                    Hand::Left,
                    top,
                    Hand::Left,
                    Hand::Left,
                ]
            };
            assert_eq!(kept_whole(notes, with(Hand::Right)), with(kept));
        }
    }

    #[test]
    fn a_figure_and_a_line_stay_whole_under_a_held_note() {
        for (pitches, stray) in [([60, 67, 64, 67, 60], 2..3), ([50, 62, 60, 58, 57], 1..3)] {
            for (until, kept) in [(2.0, Hand::Left), (0.1, Hand::Right)] {
                let note = |pitch, onset, offset| Note {
                    pitch,
                    velocity: 60,
                    onset,
                    offset,
                };
                let mut notes = vec![note(76, 0.0, until)];
                let starts = (1..).map(|step| 0.25 * f64::from(step));
                notes.extend(
                    starts
                        .zip(pitches)
                        .map(|(at, pitch)| note(pitch, at, at + 0.2)),
                );
                let with = |strays| {
                    let mut hands = [Hand::Left; 6];
                    hands[0] = Hand::Right;
                    hands[1..][stray.clone()].fill(strays);
                    hands
                };
                let mut hands = with(Hand::Right);
                keep_whole(
                    &Playing::new(&Transcription::new(notes, Vec::new())),
                    &mut hands,
                );
                assert_eq!(hands, with(kept), "{pitches:?}");
            }
        }
    }
}

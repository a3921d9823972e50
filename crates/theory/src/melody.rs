//! The tune: the line through the top notes that stands out most, and leaps least.

use tasto_music::{Hand, median};

use crate::playing::{Playing, Stroke};

/// A note is measured against the top notes of so many seconds on each side.
const AROUND_SECONDS: f64 = 2.5;
/// The line may pass over so many onsets.
const REACH: usize = 24;
/// What any note earns, and what it earns for its force, for the logarithm of its length, for each
/// octave below the highest ones, and for being in the left hand.
const ANY_NOTE: f64 = 1.0;
const FORCE_WEIGHT: f64 = 3.0;
const LENGTH_WEIGHT: f64 = 0.15;
const DEPTH_COST: f64 = 0.7;
const LEFT_COST: f64 = 2.0;
/// For each semitone of a leap beyond a step, and for a note that begins under one that is held.
const LEAP_COST: f64 = 0.12;
const COVERED_COST: f64 = 2.0;

/// Its strokes, in order. `hands` has one for each stroke.
pub fn melody(playing: &Playing, hands: &[Hand]) -> Vec<usize> {
    let top = |onset: usize| playing.onsets[onset].strokes.end - 1;
    // For each onset: the most that a line which ends there earns, and the onset before it.
    let (mut lines, mut best) = (Vec::<(f64, Option<usize>)>::new(), Vec::<usize>::new());
    for onset in 0..playing.onsets.len() {
        let (own, now) = (playing.strokes[top(onset)], playing.seconds(onset));
        let around = playing.within(now - AROUND_SECONDS..now + AROUND_SECONDS);
        let around = Vec::from_iter(around.map(|it| playing.strokes[top(it)]));
        let earned =
            prominence(&own, &around) - LEFT_COST * f64::from(hands[top(onset)] == Hand::Left);
        let earlier = onset.checked_sub(REACH + 1).map(|it| best[it]);
        let before = (onset.saturating_sub(REACH)..onset).chain(earlier);
        let before = before.map(|it| {
            (
                lines[it].0 - step_cost(&playing.strokes[top(it)], &own),
                Some(it),
            )
        });
        let (total, from) = before.fold((0.0, None), |a, b| if b.0 > a.0 { b } else { a });
        lines.push((total + earned, from));
        best.push(
            best.last()
                .copied()
                .filter(|&it| lines[it].0 > total + earned)
                .unwrap_or(onset),
        );
    }
    let back = std::iter::successors(best.last().copied(), |&onset| lines[onset].1);
    let mut strokes = Vec::from_iter(back.map(top));
    strokes.reverse();
    strokes
}

fn prominence(own: &Stroke, around: &[Stroke]) -> f64 {
    let usual = |value: fn(&Stroke) -> f64| median(around.iter().map(value));
    let mut pitches = Vec::from_iter(around.iter().map(|it| it.pitch));
    pitches.sort_unstable();
    let depth = f64::from(pitches[pitches.len() * 4 / 5].saturating_sub(own.pitch)) / 12.0;
    let length = (own.held.max(0.01) / usual(|it| it.held).max(0.01)).ln();
    ANY_NOTE + FORCE_WEIGHT * (own.force - usual(|it| it.force)) + LENGTH_WEIGHT * length
        - DEPTH_COST * depth
}

/// The ear forgets where a line was, the longer it has rested.
fn step_cost(from: &Stroke, to: &Stroke) -> f64 {
    let leap = f64::from(from.pitch.abs_diff(to.pitch).saturating_sub(2));
    let is_covered = from.pitch > to.pitch + 2 && from.held > 1.25 * (to.start - from.start) + 0.05;
    LEAP_COST * leap / (1.0 + 0.5 * (to.start - from.start)) + COVERED_COST * f64::from(is_covered)
}

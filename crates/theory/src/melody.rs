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
/// The right hand plays a single line if, of so many of its onsets on each side, no more than this
/// share are chords or come under a held note. Each of its notes then earns so much.
const LINE_REACH: usize = 32;
const THICK_SHARE: f64 = 0.2;
const SINGLE_LINE_WEIGHT: f64 = 5.0;

/// Its strokes, in order. `hands` has one for each stroke.
pub fn melody(playing: &Playing, hands: &[Hand]) -> Vec<usize> {
    let top = |onset: usize| playing.onsets[onset].strokes.end - 1;
    let is_single = in_single_line(playing, hands);
    // For each onset: the most that a line which ends there earns, and the onset before it.
    let (mut lines, mut best) = (Vec::<(f64, Option<usize>)>::new(), Vec::<usize>::new());
    for onset in 0..playing.onsets.len() {
        let (own, now) = (playing.strokes[top(onset)], playing.seconds(onset));
        let around = playing.within(now - AROUND_SECONDS..now + AROUND_SECONDS);
        let around = Vec::from_iter(around.map(|it| playing.strokes[top(it)]));
        let earned = prominence(&own, &around)
            - LEFT_COST * f64::from(hands[top(onset)] == Hand::Left)
            + SINGLE_LINE_WEIGHT * f64::from(is_single[onset]);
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

/// For each onset, whether its top note is part of a single line in the right hand. That is the
/// tune, however low and soft it gets.
fn in_single_line(playing: &Playing, hands: &[Hand]) -> Vec<bool> {
    let top = |onset: usize| playing.outer(onset)[1];
    let right_strokes = |onset: usize| {
        let own = &hands[playing.onsets[onset].strokes.clone()];
        own.iter()
            .rev()
            .take_while(|&&it| it == Hand::Right)
            .count()
    };
    let right = Vec::from_iter((0..playing.onsets.len()).filter(|&it| right_strokes(it) > 0));
    let is_thick = Vec::from_iter(right.iter().enumerate().map(|(place, &onset)| {
        right_strokes(onset) > 1 || (place > 0 && covers(&top(right[place - 1]), &top(onset)))
    }));
    let mut is_single = vec![false; playing.onsets.len()];
    for (place, &onset) in right.iter().enumerate() {
        let around = place.saturating_sub(LINE_REACH)..right.len().min(place + LINE_REACH + 1);
        let thick = around.clone().filter(|&it| is_thick[it]).count();
        is_single[onset] = thick as f64 <= THICK_SHARE * around.len() as f64;
    }
    is_single
}

/// Whether the later note begins under the earlier, while that is held.
fn covers(earlier: &Stroke, later: &Stroke) -> bool {
    earlier.pitch > later.pitch + 2 && earlier.held > 1.25 * (later.start - earlier.start) + 0.05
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
    LEAP_COST * leap / (1.0 + 0.5 * (to.start - from.start))
        + COVERED_COST * f64::from(covers(from, to))
}

//! Dynamics and chord symbols, each at a note. Times are ticks from the first bar line.

use std::ops::Range;

use super::BEAT_TICKS;
use super::page::Mark;
use super::voice::WrittenNote;
use crate::chord::Chord;

/// Each with its usual velocity.
const DYNAMICS: [(&str, f64); 6] = [
    ("pp", 30.0),
    ("p", 44.0),
    ("mp", 57.0),
    ("mf", 70.0),
    ("f", 85.0),
    ("ff", 104.0),
];
/// The playing must stay this far from a dynamic for two bars, to get a new one.
const NOTICEABLE: f64 = 13.0;

/// `notes` are in order, and `bars` has each bar's span.
pub fn dynamics(notes: &[WrittenNote], bars: &[Range<i64>]) -> Vec<(i64, Mark)> {
    let loudness = |bar: &Range<i64>| {
        let first_from = |tick| notes.partition_point(|note| note.ticks.start < tick);
        let own = &notes[first_from(bar.start)..first_from(bar.end)];
        let sum: f64 = own.iter().map(|note| f64::from(note.velocity)).sum();
        Some((own.first()?.ticks.start, sum / own.len() as f64))
    };
    let levels = Vec::from_iter(bars.iter().filter_map(loudness));
    let (mut marks, mut current) = (Vec::new(), None);
    for (index, &(tick, level)) in levels.iter().enumerate() {
        let next = levels.get(index + 1).map_or(level, |next| next.1);
        let has_left =
            |old: f64| level.min(next) > old + NOTICEABLE || level.max(next) < old - NOTICEABLE;
        if current.is_none_or(has_left) {
            let apart = |it: &(&str, f64)| (it.1 - level.midpoint(next)).abs();
            let (name, usual) = DYNAMICS
                .into_iter()
                .min_by(|a, b| apart(a).total_cmp(&apart(b)))
                .unwrap_or(DYNAMICS[3]);
            if current.replace(usual) != Some(usual) {
                marks.push((tick, Mark::Dynamic(name)));
            }
        }
    }
    marks
}

/// Of several in one beat, or over one bass and root in a bar, the one that lasts longest stands for all.
pub fn chords(chords: &[(i64, Chord)], starts: &[i64], bars: &[Range<i64>]) -> Vec<(i64, Mark)> {
    let bar_of = |tick: &i64| bars.partition_point(|bar| bar.end <= *tick);
    let mut placed = Vec::from_iter(
        chords
            .iter()
            .map(|&(tick, chord)| (snapped(tick, starts), chord)),
    );
    placed.dedup_by(|(tick, chord), (earlier, before)| {
        let is_crowded = *tick - *earlier < BEAT_TICKS
            && tick.div_euclid(BEAT_TICKS) == earlier.div_euclid(BEAT_TICKS);
        // A bass note alone is named before the chord that follows it.
        let only_fills_in = bar_of(tick) == bar_of(earlier)
            && *tick - *earlier <= BEAT_TICKS
            && (chord.root(), chord.bass()) == (before.root(), before.bass())
            && before
                .pitch_classes()
                .all(|class| chord.pitch_classes().any(|it| it == class));
        let is_crowded = is_crowded || only_fills_in;
        if is_crowded && chord.end - chord.start > before.end - before.start {
            *before = *chord;
        }
        is_crowded
    });
    placed.dedup_by(|a, b| (a.1.parts(), a.1.suffix()) == (b.1.parts(), b.1.suffix()));
    placed
        .into_iter()
        .map(|(tick, chord)| (tick, Mark::Chord(chord)))
        .collect()
}

/// To the nearest beat, or to a note if that is much nearer.
pub fn snapped(tick: i64, starts: &[i64]) -> i64 {
    let beat = (tick + BEAT_TICKS / 2).div_euclid(BEAT_TICKS) * BEAT_TICKS;
    let after = starts.partition_point(|&start| start < tick);
    let near = starts[after.saturating_sub(1)..].iter().take(2).copied();
    let note = near.min_by_key(|start| (start - tick).abs());
    note.filter(|note| (note - tick).abs() + BEAT_TICKS / 5 < (beat - tick).abs())
        .unwrap_or(beat)
}

//! Timing that a page shows by a sign and not in its note values: pauses and swing.

use std::ops::RangeInclusive;

use tasto_music::{Piece, TempoMap, Warp, intervals, median, metre};

use crate::playing::{Onset, Playing};

/// A beat holds a pause if it is this many times as long as those around it, and so much longer.
pub const PAUSED: f64 = 1.6;
const SHORTEST_PAUSE_SECONDS: f64 = 0.35;
/// Where in their beats swung eighths are played. Any later, they are dotted.
const SWUNG: RangeInclusive<f64> = 0.55..=0.74;
const USUALLY_SWUNG: RangeInclusive<f64> = 0.565..=0.715;
/// The shares of the notes between the beats, and of the beats, that must have one.
const SWUNG_NOTES: f64 = 0.65;
const SWUNG_BEATS: f64 = 0.2;
const FEWEST_SWUNG: usize = 7;

/// Shortens each pause to a plain beat. Returns a moment in each, on the new clock.
pub fn take_out_pauses(piece: &mut Piece, map: &mut TempoMap) -> Vec<f64> {
    let (playing, beats) = (Playing::new(&piece.music), map.beats());
    let lengths = Vec::from_iter(intervals(beats));
    let (mut moves, mut pauses, mut removed) = (Vec::new(), Vec::new(), 0.0);
    for (beat, &length) in lengths.iter().enumerate() {
        let usual = median(lengths[beat.saturating_sub(4)..lengths.len().min(beat + 5)].to_vec());
        let within = playing.within(beats[beat]..beats[beat + 1]);
        let mut times = Vec::from_iter(within.clone().map(|onset| playing.seconds(onset)));
        times.extend(&beats[beat..=beat + 1]);
        times.sort_by(f64::total_cmp);
        let gaps = times.windows(2).map(|pair| (pair[0], pair[1] - pair[0]));
        let (start, gap) = gaps.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        let (extra, goes_on) = (length - usual, within.end < playing.onsets.len());
        let is_long = length > PAUSED * usual && extra > SHORTEST_PAUSE_SECONDS;
        // Otherwise the time went on notes: an ornament, or a cadenza.
        if is_long && gap > extra + 0.1 * usual && goes_on && within.end > 0 {
            moves.push((start, start - removed));
            pauses.push(start - removed + 0.4 * (gap - extra));
            removed += extra;
            moves.push((start + gap, start + gap - removed));
        }
    }
    if !pauses.is_empty() {
        let warp = Warp::through(moves);
        piece.retime(|seconds| warp.time(seconds));
        *map = map.with_beats(beats.iter().map(|&beat| warp.time(beat)).collect());
    }
    pauses
}

/// If the eighths are swung, the share of the beat that the first has.
pub fn swing(onsets: &[Onset], map: &TempoMap) -> Option<f64> {
    let places = Vec::from_iter(onsets.iter().map(|it| map.beat_at(it.seconds)));
    let between = places.iter().map(|place| place.rem_euclid(1.0));
    let between = Vec::from_iter(between.filter(|part| (0.15..0.85).contains(part)));
    let swung = between.iter().filter(|part| SWUNG.contains(part)).count();
    let beats = places.last()? - places.first()?;
    let is_common = swung >= FEWEST_SWUNG
        && swung as f64 > (SWUNG_NOTES * between.len() as f64).max(SWUNG_BEATS * beats);
    if !is_common || metre::is_compound(map.metre()) {
        return None;
    }
    Some(median(between)).filter(|share| USUALLY_SWUNG.contains(share))
}

/// Makes swung eighths even, and returns their [`swing`].
pub fn take_out_swing(piece: &mut Piece, map: &TempoMap) -> Option<f64> {
    let share = swing(&Playing::new(&piece.music).onsets, map)?;
    let even = Warp::through([(0.0, 0.0), (share, 0.5), (1.0, 1.0)]);
    piece.retime(|seconds| {
        let place = map.beat_at(seconds);
        map.seconds_at(place.floor() + even.time(place - place.floor()))
    });
    Some(share)
}

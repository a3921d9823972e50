//! Beats and bars. A network says of each onset where in its beat and its bar it may lie (`features`,
//! `beliefs`). `tracker` then chooses the beats. A second network hears how each of those stands out
//! (`accents`), and `bars` chooses the bar lines from both.

mod accents;
mod bars;
mod beliefs;
mod features;
mod hints;
mod lines;
mod tracker;

use tasto_music::{TempoMap, Transcription, metre};

use crate::playing::Playing;
pub(crate) use accents::accents;
use beliefs::beliefs;
pub(crate) use features::features;
pub use hints::BeatHints;
use lines::Bar;

const FEWEST_ONSETS: usize = 4;
/// In beats a minute. Two slower beats to a bar are easier to read as four.
const SLOWEST_TWO: f64 = 68.0;

/// The beats and bars of a performance. `None` if it has too few notes.
pub fn find_beats(music: &Transcription, hints: &BeatHints) -> Option<TempoMap> {
    let playing = Playing::new(music);
    if playing.onsets.len() < FEWEST_ONSETS && hints.bar_lines.len() < 2 {
        return None;
    }
    if hints.bar_lines.is_empty() {
        return count_plainly(&playing, hints);
    }
    let others = BeatHints {
        bar_lines: Vec::new(),
        ..hints.clone()
    };
    let unmoved = (playing.onsets.len() >= FEWEST_ONSETS).then(|| count_plainly(&playing, &others));
    let moved = unmoved
        .flatten()
        .and_then(|map| lines::moved(&map, &hints.bar_lines));
    moved.or_else(|| count(&playing, hints))
}

/// With no bar lines given, so that it is free to choose the count that is easier to read.
fn count_plainly(playing: &Playing, hints: &BeatHints) -> Option<TempoMap> {
    let map = count(playing, hints)?;
    let is_slow_two = metre::beats_per_bar(map.metre()) == 2
        && !metre::is_compound(map.metre())
        && map.bpm() < SLOWEST_TWO;
    if !is_slow_two || *hints != BeatHints::default() {
        return Some(map);
    }
    let in_four = BeatHints {
        bpm: Some(2.0 * map.bpm() as f32),
        metre: Some((4, 4)),
        bar_lines: Vec::new(),
    };
    count(playing, &in_four).or(Some(map))
}

fn count(playing: &Playing, hints: &BeatHints) -> Option<TempoMap> {
    let beliefs = beliefs(playing, hints);
    let beats = tracker::track(playing, &beliefs, hints);
    if beats.len() < 2 {
        return None;
    }
    let (places, is_compound) = bars::places(playing, &beliefs, &beats, hints);
    let usual = hints
        .metre
        .unwrap_or(if is_compound { (6, 8) } else { (4, 4) });
    let downbeats = places.iter().enumerate().filter(|(_, place)| place.0 == 0);
    let mut bars = Vec::from_iter(downbeats.map(|(start, &(_, length))| Bar { start, length }));
    if bars.is_empty() {
        let (beats_in, length) = places[0];
        bars.push(Bar {
            start: length - beats_in,
            length,
        });
    }
    lines::map_of(
        beats.iter().map(|beat| beat.seconds).collect(),
        usual,
        &bars,
    )
}

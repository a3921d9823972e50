//! Bar lines on beats that are settled.

use tasto_music::{Metre, TempoMap, metre};

use super::features::BAR_LINE_REACH_SECONDS;

/// Given lines that are closer than this many bars tell the length of a bar.
const BARS_APART: usize = 3;

/// In beats.
#[derive(Clone, Copy)]
pub struct Bar {
    pub start: usize,
    pub length: usize,
}

/// The bars follow one another, and their beats are those of `usual`.
pub fn map_of(beats: Vec<f64>, usual: Metre, bars: &[Bar]) -> Option<TempoMap> {
    let first = bars.first()?;
    let map = TempoMap::new(
        beats,
        metre::with_beats(usual, first.length as u8)?,
        first.start,
    )?;
    let changes = bars
        .windows(2)
        .filter(|pair| pair[0].length != pair[1].length);
    Some(changes.fold(map, |map, pair| {
        map.with_bars_from(pair[1].start, pair[1].length as u8)
    }))
}

/// Lines that lie far apart, each on one of the map's beats, say nothing against the beats or the
/// metre. So the nearest bar line moves to each, and the rest follow until the metre changes.
/// `None` for any other lines.
pub fn moved(map: &TempoMap, lines: &[f64]) -> Option<TempoMap> {
    let beat_on = |&line: &f64| {
        let beat = map.beat_at(line).round() as usize;
        ((map.beats().get(beat)? - line).abs() < BAR_LINE_REACH_SECONDS).then_some(beat)
    };
    let given: Vec<_> = lines.iter().map(beat_on).collect::<Option<_>>()?;
    if !given.is_sorted_by(|early, late| early + BARS_APART * map.beats_per_bar() <= *late) {
        return None;
    }
    let mut bars = bars_of(map);
    for beat in given {
        let nearest = (0..bars.len()).min_by_key(|&bar| bars[bar].start.abs_diff(beat))?;
        let Bar { start, length } = bars[nearest];
        for bar in bars[nearest..]
            .iter_mut()
            .take_while(|bar| bar.length == length)
        {
            bar.start = bar.start + beat - start;
        }
    }
    bars.dedup_by(|late, early| late.start <= early.start);
    for bar in 1..bars.len() {
        bars[bar - 1].length = bars[bar].start - bars[bar - 1].start;
    }
    map_of(map.beats().to_vec(), map.metre(), &bars)
}

fn bars_of(map: &TempoMap) -> Vec<Bar> {
    let sections = map.sections();
    let ends = sections[1..]
        .iter()
        .map(|next| next.0)
        .chain([map.beats().len()]);
    let bars = sections
        .iter()
        .zip(ends)
        .flat_map(|(&(first, metre), end)| {
            let length = usize::from(metre::beats_per_bar(metre));
            (first..end)
                .step_by(length)
                .map(move |start| Bar { start, length })
        });
    bars.collect()
}

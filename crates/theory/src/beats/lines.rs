//! Corrections that leave most beats as they were found.

use std::ops::Range;

use tasto_music::{Metre, TempoMap, metre};

use super::features::BAR_LINE_REACH_SECONDS;

/// Given lines that are closer than this many bars tell the length of a bar.
const BARS_APART: usize = 3;

/// `start` and `length` are in beats. `kind` is a time signature that has such beats.
#[derive(Clone, Copy)]
struct Bar {
    start: usize,
    length: usize,
    kind: Metre,
}

/// Lines that lie far apart, each on one of the map's beats, say nothing against the beats or the
/// metre. So the nearest bar line moves to each, and the rest follow until the metre changes.
/// `None` for any other lines, and if that makes an odd bar where there must be one metre.
pub fn moved(map: &TempoMap, lines: &[f64], has_one_metre: bool) -> Option<TempoMap> {
    let beat_on = |&line: &f64| {
        let beat = map.beat_at(line).round() as usize;
        ((map.beats().get(beat)? - line).abs() < BAR_LINE_REACH_SECONDS).then_some(beat)
    };
    let given: Vec<_> = lines.iter().map(beat_on).collect::<Option<_>>()?;
    let per_bar = map.beats_per_bar();
    if has_one_metre {
        let is_in_step = given
            .iter()
            .all(|beat| beat % per_bar == given[0] % per_bar);
        return is_in_step.then(|| map.with_downbeat_at(lines[0]));
    }
    if !given.is_sorted_by(|early, late| early + BARS_APART * per_bar <= *late) {
        return None;
    }
    let mut bars = bars_of(map);
    for beat in given {
        let nearest = (0..bars.len()).min_by_key(|&bar| bars[bar].start.abs_diff(beat))?;
        let Bar { start, length, .. } = bars[nearest];
        let following = bars[nearest..].iter_mut();
        for bar in following.take_while(|bar| bar.length == length) {
            bar.start = bar.start + beat - start;
        }
    }
    bars.dedup_by(|late, early| late.start <= early.start);
    for bar in 1..bars.len() {
        bars[bar - 1].length = bars[bar].start - bars[bar - 1].start;
    }
    let section = |bar: &Bar| Some((bar.start, metre::with_beats(bar.kind, bar.length as u8)?));
    let sections = bars.iter().map(section).collect::<Option<_>>()?;
    TempoMap::of_sections(map.beats().to_vec(), sections)
}

/// With the bars in these stretches of time taken from another map. `None` unless both maps have a bar
/// line at each end of each.
pub fn spliced(map: &TempoMap, other: &TempoMap, stretches: &[Range<f64>]) -> Option<TempoMap> {
    let is_taken = |seconds: f64| {
        let late = seconds + BAR_LINE_REACH_SECONDS;
        stretches.iter().any(|stretch| stretch.contains(&late))
    };
    let (mut beats, mut lines) = (Vec::new(), Vec::new());
    for (map, is_other) in [(map, false), (other, true)] {
        let bars = bars_of(map).into_iter();
        let own = Vec::from_iter(bars.map(|bar| (map.beats()[bar.start], bar.kind)));
        let is_line = |edge: f64| {
            own.iter()
                .any(|it| (it.0 - edge).abs() < BAR_LINE_REACH_SECONDS)
        };
        if !stretches
            .iter()
            .all(|it| is_line(it.start) && is_line(it.end))
        {
            return None;
        }
        beats.extend(map.beats().iter().filter(|&&it| is_taken(it) == is_other));
        lines.extend(own.into_iter().filter(|it| is_taken(it.0) == is_other));
    }
    beats.sort_by(f64::total_cmp);
    lines.sort_by(|a, b| a.0.total_cmp(&b.0));
    let section =
        |&(seconds, metre): &(f64, Metre)| (beats.partition_point(|&it| it < seconds), metre);
    let sections = lines.iter().map(section).collect();
    TempoMap::of_sections(beats, sections)
}

fn bars_of(map: &TempoMap) -> Vec<Bar> {
    let lines = map
        .numbered_beats()
        .enumerate()
        .filter(|it| it.1.1.is_some());
    Vec::from_iter(lines.map(|(start, _)| {
        let kind = map.metre_at(start as f64);
        let length = metre::beats_per_bar(kind).into();
        Bar {
            start,
            length,
            kind,
        }
    }))
}

//! What the user's bar lines mean for the beats between and after them.

use std::ops::Range;

use tasto_music::{TempoMap, metre};

use super::beliefs::SHORTEST_BEAT_SECONDS;
use super::features::BAR_LINE_REACH_SECONDS;
use super::hints::BeatHints;
use crate::playing::Playing;

/// Lines are in a row if neither of two neighbouring gaps is this many times the other.
const ALIKE: f64 = 1.6;
const LONGEST_BAR_SECONDS: f64 = 12.0;
const FULLEST_BAR_ONSETS: usize = 64;
/// Lines that are this far apart, with several bars found between them and both in step with those, mark phrases.
const PHRASE_SECONDS: f64 = 7.0;
const PHRASE_BARS: f64 = 2.5;
/// The user corrects the networks where they are sure and wrong, so for this long they are overruled.
const OBEYED_SECONDS: f64 = 30.0;

#[derive(Clone, Copy)]
pub struct Line {
    /// Those of its onset, if it has one.
    pub seconds: f64,
    /// The next line that was given is the next bar line.
    pub opens_one_bar: bool,
    /// It is not where Tasto would have put one.
    overrules: bool,
}

/// In order.
#[derive(Default)]
pub struct Given {
    pub lines: Vec<Line>,
    /// With a given metre no odd bar can lead to a line, so it also binds the bars before it.
    reaches_back: bool,
}

impl Given {
    /// `unaided` is what was found without the lines.
    pub fn new(playing: &Playing, hints: &BeatHints, unaided: Option<&TempoMap>) -> Self {
        let on_onset = |&line: &f64| {
            let onset = playing.nearest(line, BAR_LINE_REACH_SECONDS);
            onset.map_or(line, |onset| playing.seconds(onset))
        };
        let mut times = Vec::from_iter(hints.bar_lines.iter().map(on_onset));
        times.dedup_by(|late, early| *late - *early < 2.0 * SHORTEST_BEAT_SECONDS);
        let gap = |index: usize| Some(*times.get(index)?..*times.get(index + 1)?);
        let agrees = |seconds: f64| {
            unaided.is_some_and(|map| {
                let found = map.seconds_at(map.bar_line_before(map.beat_at(seconds).round()));
                (found - seconds).abs() < BAR_LINE_REACH_SECONDS
            })
        };
        let is_phrase = |gap: &Range<f64>| {
            gap.end - gap.start > PHRASE_SECONDS
                && unaided.is_some_and(|map| bars_in(map, gap) > PHRASE_BARS)
                && agrees(gap.start)
                && agrees(gap.end)
        };
        let are_phrases = (0..times.len()).filter_map(gap).all(|it| is_phrase(&it));
        let line = |index: usize| {
            let seconds = times[index];
            let beside = [index.wrapping_sub(1), index + 1].map(gap);
            let mut beside = beside.iter().flatten();
            let opens_one_bar = gap(index).is_some_and(|own| {
                hints.removed_lines.iter().any(|line| own.contains(line))
                    || unaided.is_none_or(|map| bars_in(map, &own) < 1.5)
                    || (!are_phrases && beside.any(|other| is_in_row(playing, &own, other)))
            });
            Line {
                seconds,
                opens_one_bar,
                overrules: !agrees(seconds),
            }
        };
        Self {
            lines: (0..times.len()).map(line).collect(),
            reaches_back: hints.metre.is_some(),
        }
    }

    /// Those of one piece.
    pub fn within(&self, seconds: Range<f64>) -> Self {
        let lines = self.lines.iter().filter(|it| seconds.contains(&it.seconds));
        Self {
            lines: lines.copied().collect(),
            ..*self
        }
    }

    /// The lengths in seconds of the bars that have both their lines.
    pub fn whole_bars(&self) -> Vec<f64> {
        let pairs = self.lines.windows(2).filter(|pair| pair[0].opens_one_bar);
        pairs.map(|it| it[1].seconds - it[0].seconds).collect()
    }

    /// Whether this moment lies in such a bar.
    pub fn is_in_whole_bar(&self, seconds: f64) -> bool {
        let begun = self.lines.partition_point(|line| line.seconds <= seconds);
        begun < self.lines.len()
            && self.lines[..begun]
                .last()
                .is_some_and(|it| it.opens_one_bar)
    }

    /// Whether the networks' idea of the downbeat does not count here.
    pub fn overrules(&self, seconds: f64) -> bool {
        let first_from = |time| self.lines.partition_point(|line| line.seconds <= time);
        let until = seconds + OBEYED_SECONDS * f64::from(self.reaches_back);
        let near = &self.lines[first_from(seconds - OBEYED_SECONDS)..first_from(until)];
        near.iter().any(|line| line.overrules)
    }
}

fn bars_in(map: &TempoMap, seconds: &Range<f64>) -> f64 {
    let [start, end] = [seconds.start, seconds.end].map(|edge| map.beat_at(edge));
    (end - start) / f64::from(metre::beats_per_bar(map.metre_at(start)))
}

/// A bar with a pause is longer than its neighbour, but unlike two bars it has no more notes.
fn is_in_row(playing: &Playing, own: &Range<f64>, other: &Range<f64>) -> bool {
    let [seconds, their_seconds] = [own, other].map(|gap| gap.end - gap.start);
    let [onsets, their_onsets] = [own, other].map(|gap| playing.within(gap.clone()).len());
    let is_paused =
        seconds < 2.0 * ALIKE * their_seconds && (onsets as f64) < ALIKE * their_onsets as f64;
    seconds < LONGEST_BAR_SECONDS
        && onsets <= FULLEST_BAR_ONSETS
        && their_seconds < 2.0 * ALIKE * seconds
        && (seconds < ALIKE * their_seconds || is_paused)
}

//! Cutting a stretch of time into note values, so that the beats stay easy to see.

use std::ops::Range;

use super::page::{Triplet, Value};
use crate::metre::{self, Metre};

/// How one bar is divided. Times are ticks from its bar line.
pub struct BarLayout {
    whole_ticks: i64,
    pub beat_ticks: i64,
    /// The lengths of the bar, of its parts, of their parts and so on.
    levels: Vec<i64>,
}

/// One note value's worth of a longer note or rest.
pub struct Part {
    pub ticks: i64,
    pub value: Option<Value>,
    pub triplet: Option<Triplet>,
}

impl BarLayout {
    pub fn new(metre: Metre, quarter_ticks: i64) -> Self {
        let beat_ticks = (quarter_ticks as f64 * metre::beat_quarters(metre)).round() as i64;
        let beats = i64::from(metre::beats_per_bar(metre));
        let mut levels = vec![beats * beat_ticks];
        levels.extend((beats > 2 && beats % 2 == 0).then_some(2 * beat_ticks));
        levels.extend(metre::is_compound(metre).then_some(beat_ticks));
        levels.extend(halves(
            beat_ticks / if metre::is_compound(metre) { 3 } else { 1 },
        ));
        levels.dedup();
        Self {
            whole_ticks: 4 * quarter_ticks,
            beat_ticks,
            levels,
        }
    }

    pub fn bar_ticks(&self) -> i64 {
        self.levels[0]
    }

    /// The half or the third of a beat.
    pub fn pulse_ticks(&self) -> i64 {
        self.parts_of(self.beat_ticks).unwrap_or(self.beat_ticks)
    }

    pub fn value(&self, ticks: i64) -> Option<Value> {
        let mut values = (-1..=10).flat_map(|halvings| {
            [false, true].map(|is_dotted| Value {
                halvings,
                is_dotted,
            })
        });
        values.find(|value| {
            ticks << (value.halvings + 1) == self.whole_ticks * (2 + i64::from(value.is_dotted))
        })
    }

    /// The stretches that are triplets, in a voice whose notes and rests begin at `cuts`.
    pub fn triplets(&self, cuts: &[i64]) -> Vec<Range<i64>> {
        let beats = (0..self.bar_ticks()).step_by(self.beat_ticks as usize);
        beats
            .flat_map(|start| self.triplets_within(start..start + self.beat_ticks, cuts))
            .collect()
    }

    fn triplets_within(&self, span: Range<i64>, cuts: &[i64]) -> Vec<Range<i64>> {
        let (length, finest) = (span.end - span.start, self.levels[self.levels.len() - 1]);
        if cuts
            .iter()
            .all(|cut| !span.contains(cut) || cut % finest == 0)
        {
            return Vec::new();
        }
        let is_plain = self.value(length).is_some_and(|value| !value.is_dotted);
        match self.parts_of(length) {
            Some(part) if !is_plain || cuts.contains(&(span.start + part)) => {
                let starts = span.step_by(part as usize);
                starts
                    .flat_map(|start| self.triplets_within(start..start + part, cuts))
                    .collect()
            }
            _ => vec![span],
        }
    }

    /// The tied notes, or the rests, that fill `span`.
    pub fn parts(&self, span: Range<i64>, is_rest: bool, triplets: &[Range<i64>]) -> Vec<Part> {
        let Some(triplet) = triplets
            .iter()
            .find(|it| it.start < span.end && span.start < it.end)
        else {
            let lengths = self.lengths(span, is_rest, &self.levels).into_iter();
            return lengths
                .map(|ticks| Part {
                    ticks,
                    value: self.value(ticks),
                    triplet: None,
                })
                .collect();
        };
        let (mut from, until) = (span.start.max(triplet.start), span.end.min(triplet.end));
        let mut parts = self.parts(span.start..from, is_rest, &[]);
        // Under the bracket, all is written half as long again as it is.
        let written = |tick: i64| (tick - triplet.start) * 3 / 2;
        let unit = written(triplet.end) / 3;
        let levels = Vec::from_iter([3 * unit].into_iter().chain(halves(unit)));
        for length in self.lengths(written(from)..written(until), is_rest, &levels) {
            let ticks = length * 2 / 3;
            let (opens, closes) = (from == triplet.start, from + ticks == triplet.end);
            let triplet = self.value(unit).map(|unit| Triplet {
                unit,
                opens,
                closes,
            });
            parts.push(Part {
                ticks,
                value: self.value(length),
                triplet,
            });
            from += ticks;
        }
        if until < span.end {
            parts.extend(self.parts(until..span.end, is_rest, triplets));
        }
        parts
    }

    fn lengths(&self, Range { start, end }: Range<i64>, is_rest: bool, levels: &[i64]) -> Vec<i64> {
        let length = end - start;
        // The coarsest level that has a boundary inside.
        let Some(depth) = levels
            .iter()
            .position(|size| (start / size + 1) * size < end)
        else {
            return Vec::from_iter((length > 0).then_some(length));
        };
        let (size, parent) = (levels[depth], levels[depth.saturating_sub(1)]);
        let is_plain = self.value(size).is_some_and(|value| !value.is_dotted);
        let is_dotted = is_plain && 2 * length == 3 * size;
        let reads_well = match (start % size == 0, end % size == 0) {
            (true, true) => {
                !is_rest || length == parent || (size < self.beat_ticks && start % parent == 0)
            }
            (true, false) => is_dotted && (!is_rest || size < self.beat_ticks),
            (false, true) => is_dotted && !is_rest,
            // A syncope.
            (false, false) => is_plain && !is_rest && length == size && 2 * start % size == 0,
        };
        if reads_well && self.value(length).is_some() {
            return vec![length];
        }
        let cut = if start % size == 0 {
            (end - 1) / size
        } else {
            start / size + 1
        } * size;
        [start..cut, cut..end]
            .map(|span| self.lengths(span, is_rest, levels))
            .concat()
    }

    fn parts_of(&self, length: i64) -> Option<i64> {
        self.levels.iter().copied().find(|&size| size < length)
    }
}

/// This length, its half and so on, down to the shortest that is written.
fn halves(length: i64) -> impl Iterator<Item = i64> {
    std::iter::successors(Some(length), |length| {
        (length % 2 == 0 && *length >= 12).then_some(length / 2)
    })
}

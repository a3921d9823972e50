//! The beats of a performance.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::grid::Grid;
use crate::median::{intervals, median};
use crate::metre::{self, Metre};
use crate::tempo_curve::{Anchor, TempoCurve};

/// Where the beats and the bars fall in a performance. The metre may change on the way, but a map
/// that is halved, doubled or given another metre or downbeat has one throughout.
/// [`Counting`](crate::Counting) does that to each piece apart.
#[derive(Debug, Clone, PartialEq)]
pub struct TempoMap {
    beats: Vec<f64>,
    /// Each downbeat from which on a metre holds, the first downbeat among them.
    sections: Vec<(usize, Metre)>,
    /// Made from the above: the quarter notes before each section, and the bars. Bar 1 begins at the
    /// first downbeat.
    section_quarters: Vec<f64>,
    grid: Grid,
}

impl TempoMap {
    /// Halving stops at beats this far apart, and doubling at beats this close.
    const BEAT_SECONDS: std::ops::RangeInclusive<f64> = 0.02..=60.0;

    /// From the time of each beat, a time signature and the index of any downbeat. `None` unless
    /// there are two beats or more, from 0 s on and 0.02 to 60 s apart, and the signature is one.
    pub fn new(beats: Vec<f64>, metre: (u8, u8), first_downbeat: usize) -> Option<Self> {
        let per_bar = usize::from(metre::beats_per_bar(metre)).max(1);
        Self::of_sections(beats, vec![(first_downbeat % per_bar, metre)])
    }

    /// Likewise, from what [`TempoMap::sections`] gives. Each section must have whole bars.
    pub fn of_sections(beats: Vec<f64>, mut sections: Vec<(usize, Metre)>) -> Option<Self> {
        sections.dedup_by_key(|section| section.1);
        let per_bar = |metre| usize::from(metre::beats_per_bar(metre));
        let is_valid = beats.len() >= 2
            && beats[0] >= 0.0
            && intervals(&beats).all(|interval| Self::BEAT_SECONDS.contains(&interval))
            && sections.iter().all(|section| metre::is_valid(section.1))
            && sections.is_sorted_by(|a, b| a.0 < b.0 && (b.0 - a.0) % per_bar(a.1) == 0);
        let &(pickup, metre) = sections.first().filter(|_| is_valid)?;
        // A pickup is less than a bar.
        sections[0].0 = pickup % per_bar(metre);
        let mut section_quarters = vec![0.0];
        for (index, pair) in sections.windows(2).enumerate() {
            let quarters = (pair[1].0 - pair[0].0) as f64 * metre::beat_quarters(pair[0].1);
            section_quarters.push(section_quarters[index] + quarters);
        }
        let mut map = Self {
            beats,
            sections,
            section_quarters,
            grid: Grid::steady(TempoCurve::DEFAULT_TEMPO, metre),
        };
        let anchors = map.beats.iter().enumerate().map(|(index, &seconds)| {
            let next = (index + 1).min(map.beats.len() - 1);
            let [before, after] = [next - 1, next].map(|beat| map.quarters_at(beat as f64));
            let tempo = 60.0 * (after - before) / (map.beats[next] - map.beats[next - 1]);
            Anchor::new(seconds, map.quarters_at(index as f64), tempo)
        });
        let changes = map.section_quarters.iter().zip(&map.sections).skip(1);
        let changes = changes.map(|(&line, section)| (line, section.1)).collect();
        let curve = TempoCurve::from_anchors(anchors.collect())?;
        map.grid = Grid::new(curve, 0.0, metre).with_changes(changes);
        Some(map)
    }

    /// The beats of a grid, from 0 s until this time. `None` if they are no beats, as for
    /// [`TempoMap::new`].
    pub fn of_grid(grid: &Grid, until: f64) -> Option<Self> {
        const HAIR_SECONDS: f64 = 1e-9;
        let (mut beats, mut sections) = (Vec::new(), Vec::new());
        for line in grid.bar_lines(grid.curve.quarters_at(0.0)) {
            let metre = grid.metre_at(line);
            let time = |beat: u8| {
                (grid.curve).seconds_at(line + f64::from(beat) * metre::beat_quarters(metre))
            };
            if !Self::BEAT_SECONDS.contains(&(time(1) - time(0))) {
                return None;
            } else if time(0) >= until && beats.len() >= 2 && !sections.is_empty() {
                break;
            } else if time(0) > -HAIR_SECONDS {
                sections.push((beats.len(), metre));
            }
            let times = (0..metre::beats_per_bar(metre)).map(time);
            beats.extend(times.filter(|&it| it > -HAIR_SECONDS).map(|it| it.max(0.0)));
        }
        beats.truncate(beats.partition_point(|&beat| beat < until).max(2));
        Self::of_sections(beats, sections)
    }

    /// With bars of this many beats from the bar line at or before this beat on, in place of all
    /// later ones. It changes nothing if no time signature has so many of these beats.
    pub fn with_bars_from(self, beat: usize, beats_per_bar: u8) -> Self {
        let line = self
            .bar_line_before(beat as f64)
            .max(self.first_downbeat() as f64) as usize;
        let Some(metre) = metre::with_beats(self.metre_at(line as f64), beats_per_bar) else {
            return self;
        };
        let mut sections = self.sections.clone();
        sections.retain(|section| section.0 < line);
        sections.push((line, metre));
        Self::of_sections(self.beats.clone(), sections).unwrap_or(self)
    }

    /// The beats from one up to another, with their bars.
    pub fn part(&self, beats: Range<usize>) -> Option<Self> {
        let first = self.section_at(beats.start as f64);
        let (line, metre) = self.sections[first];
        let per_bar = i64::from(metre::beats_per_bar(metre));
        let pickup = (line as i64 - beats.start as i64).rem_euclid(per_bar) as usize;
        let later = self.sections[first + 1..]
            .iter()
            .filter(|it| it.0 < beats.end);
        let mut sections = Vec::from_iter(later.map(|&(beat, metre)| (beat - beats.start, metre)));
        if sections.first().is_none_or(|next| next.0 > pickup) {
            sections.insert(0, (pickup, metre));
        }
        let times = self
            .beats
            .get(beats.start..beats.end.min(self.beats.len()))?;
        Self::of_sections(times.to_vec(), sections)
    }

    /// The same beats, under bars that need not be made of them: 7/8 among bars of 4/4, say.
    pub(crate) fn with_grid_changes(mut self, changes: Vec<(f64, Metre)>) -> Self {
        self.grid = self.grid.with_changes(changes);
        self
    }

    /// The same bars, with their beats at other times. Times that are no beats change nothing.
    pub fn with_beats(&self, beats: Vec<f64>) -> Self {
        Self::of_sections(beats, self.sections.clone()).unwrap_or_else(|| self.clone())
    }

    /// Each downbeat from which on a time signature holds, as an index into the beats.
    pub fn sections(&self) -> &[(usize, Metre)] {
        &self.sections
    }

    pub(crate) fn section_beats(&self) -> impl Iterator<Item = (Range<usize>, Metre)> {
        let ends = self.sections[1..].iter().map(|next| next.0);
        let spans = self.sections.iter().zip(ends.chain([self.beats.len()]));
        spans.map(|(&(start, metre), end)| (start..end, metre))
    }

    /// The same bars, as a grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The time of each beat, and the number of the bar if it begins one.
    pub fn numbered_beats(&self) -> impl Iterator<Item = (f64, Option<usize>)> {
        let (mut next_line, mut bars) = (self.first_downbeat(), 0);
        self.beats.iter().enumerate().map(move |(index, &seconds)| {
            let is_downbeat = index == next_line;
            if is_downbeat {
                let begun = self.sections.partition_point(|section| section.0 <= index);
                next_line += usize::from(metre::beats_per_bar(self.sections[begun - 1].1));
                bars += 1;
            }
            (seconds, is_downbeat.then_some(bars))
        })
    }

    /// The time of each beat, in seconds. There are at least two.
    pub fn beats(&self) -> &[f64] {
        &self.beats
    }

    /// The time signature, as `(6, 8)`. Where it changes, this is the one that holds longest.
    pub fn metre(&self) -> (u8, u8) {
        let mut lengths = BTreeMap::<Metre, usize>::new();
        for (beats, metre) in self.section_beats() {
            *lengths.entry(metre).or_default() += beats.len();
        }
        let longest = lengths.into_iter().max_by_key(|&(_, beats)| beats);
        longest.map_or(self.sections[0].1, |(metre, _)| metre)
    }

    /// How many beats make a bar: two in 6/8.
    pub fn beats_per_bar(&self) -> usize {
        metre::beats_per_bar(self.metre()).into()
    }

    /// The length of the first beats in quarter notes: 1.5 in 6/8. Only a new piece changes it.
    pub fn quarters_per_beat(&self) -> f64 {
        metre::beat_quarters(self.sections[0].1)
    }

    /// The time signature at this beat.
    pub fn metre_at(&self, beat: f64) -> Metre {
        self.grid.metre_at(self.quarters_at(beat))
    }

    /// The beat of the bar line at or before this one.
    pub fn bar_line_before(&self, beat: f64) -> f64 {
        let line = self.grid.bar_start(self.quarters_at(beat));
        self.beat_at_quarters(line).round()
    }

    /// The quarter notes from the first bar line to this beat.
    pub fn quarters_at(&self, beat: f64) -> f64 {
        let section = self.section_at(beat);
        let (first, metre) = self.sections[section];
        self.section_quarters[section] + (beat - first as f64) * metre::beat_quarters(metre)
    }

    fn beat_at_quarters(&self, quarters: f64) -> f64 {
        let section = self.section_quarters[1..].partition_point(|&line| line <= quarters);
        let (first, metre) = self.sections[section];
        first as f64 + (quarters - self.section_quarters[section]) / metre::beat_quarters(metre)
    }

    fn section_at(&self, beat: f64) -> usize {
        self.sections[1..].partition_point(|section| section.0 as f64 <= beat)
    }

    /// How many beats come before the first bar line: fewer than a bar.
    pub fn first_downbeat(&self) -> usize {
        self.sections[0].0
    }

    /// Whether all its beats are equally long. The first may be cut short by the start of the recording.
    pub fn is_steady(&self) -> bool {
        let period = 60.0 / self.bpm();
        self.beats.len() > 2 && intervals(&self.beats[1..]).all(|it| (it - period).abs() < 1e-6)
    }

    /// The median tempo, in beats a minute.
    pub fn bpm(&self) -> f64 {
        60.0 / median(intervals(&self.beats))
    }

    /// How many beats have passed since the first. Outside the beats, the nearest tempo holds.
    pub fn beat_at(&self, seconds: f64) -> f64 {
        self.beat_at_quarters(self.grid.curve.quarters_at(seconds))
    }

    /// The inverse of [`TempoMap::beat_at`].
    pub fn seconds_at(&self, beat: f64) -> f64 {
        self.grid.curve.seconds_at(self.quarters_at(beat))
    }

    /// With every other beat, keeping the first downbeat.
    pub fn halved(&self) -> Self {
        self.halved_through(self.seconds_at(self.first_downbeat() as f64))
    }

    /// With every other beat, keeping the one nearest to this time and making it a downbeat.
    pub(crate) fn halved_through(&self, seconds: f64) -> Self {
        // Within the first bar of the result, which is two bars of this.
        let downbeat = self
            .beat_at(seconds)
            .round()
            .rem_euclid(2.0 * self.beats_per_bar() as f64) as usize;
        let kept = (downbeat % 2..=self.beats.len() + 1).step_by(2);
        let beats = kept.map(|beat| self.seconds_at(beat as f64)).collect();
        self.changed(beats, self.metre(), downbeat / 2)
    }

    /// With a new beat between every two.
    pub fn doubled(&self) -> Self {
        let halves = 0..2 * self.beats.len() - 1;
        let beats = halves.map(|half| self.seconds_at(half as f64 / 2.0));
        self.changed(beats.collect(), self.metre(), 2 * self.first_downbeat())
    }

    /// The same beats in another time signature; but between 3/4 and 6/8 and their like, the same
    /// bars with other beats. One that is no signature, such as 3/5, changes nothing.
    pub fn with_metre(&self, metre: (u8, u8)) -> Self {
        let other = self.changed(self.beats.clone(), metre, self.first_downbeat());
        if !metre::regroups(self.metre(), other.metre()) {
            return other;
        }
        let step = other.quarters_per_beat() / metre::beat_quarters(self.metre());
        let upbeats = (self.first_downbeat() as f64 / step) as usize;
        let first = (self.first_downbeat() as f64 - upbeats as f64 * step).max(0.0);
        let places = (0..).map(|beat| first + f64::from(beat) * step);
        let beats = places
            .take_while(|&place| place < self.beats.len() as f64 + step)
            .map(|place| self.seconds_at(place));
        self.changed(beats.collect(), metre, upbeats)
    }

    /// With a bar line on the beat nearest to this time.
    pub fn with_downbeat_at(&self, seconds: f64) -> Self {
        let beat = self.beat_at(seconds).round();
        let first_downbeat = beat.rem_euclid(self.beats_per_bar() as f64) as usize;
        self.changed(self.beats.clone(), self.metre(), first_downbeat)
    }

    fn changed(&self, beats: Vec<f64>, metre: (u8, u8), first_downbeat: usize) -> Self {
        Self::new(beats, metre, first_downbeat).unwrap_or_else(|| self.clone())
    }
}

//! The beats of a performance.

use std::collections::BTreeMap;

use crate::grid::Grid;
use crate::metre::{self, Metre};
use crate::tempo_curve::{Anchor, TempoCurve};

/// Where the beats and the bars fall in a performance. The metre may change on the way, but a map
/// that is halved, doubled or given another metre or downbeat has one throughout.
#[derive(Debug, Clone, PartialEq)]
pub struct TempoMap {
    beats: Vec<f64>,
    first_downbeat: usize,
    /// Each downbeat from which on a metre holds, the first downbeat among them. All have one beat.
    sections: Vec<(usize, Metre)>,
    /// Made from the above. Its bar 1 begins at the first downbeat.
    grid: Grid,
}

impl TempoMap {
    /// Halving stops at beats this far apart, and doubling at beats this close.
    const BEAT_SECONDS: std::ops::RangeInclusive<f64> = 0.02..=60.0;

    /// From the time of each beat, a time signature and the index of any downbeat. `None` unless
    /// there are two beats or more, from 0 s on and 0.02 to 60 s apart, and the signature is one.
    pub fn new(beats: Vec<f64>, metre: (u8, u8), first_downbeat: usize) -> Option<Self> {
        let is_valid = beats.len() >= 2
            && beats[0] >= 0.0
            && intervals(&beats).all(|interval| Self::BEAT_SECONDS.contains(&interval))
            && metre::is_valid(metre);
        if !is_valid {
            return None;
        }
        let first_downbeat = first_downbeat % usize::from(metre::beats_per_bar(metre));
        let quarters = metre::beat_quarters(metre);
        let anchor = |index: usize| {
            let next = (index + 1).min(beats.len() - 1);
            let tempo = 60.0 * quarters / (beats[next] - beats[next - 1]);
            Anchor::new(
                beats[index],
                (index as f64 - first_downbeat as f64) * quarters,
                tempo,
            )
        };
        let curve = TempoCurve::from_anchors((0..beats.len()).map(anchor).collect())?;
        Some(Self {
            beats,
            first_downbeat,
            sections: vec![(first_downbeat, metre)],
            grid: Grid::new(curve, 0.0, metre),
        })
    }

    /// With bars of this many beats from the bar line at or before this beat on, in place of all
    /// later ones. It changes nothing if no time signature has so many of these beats.
    pub fn with_bars_from(mut self, beat: usize, beats_per_bar: u8) -> Self {
        let Some(metre) = metre::with_beats(self.sections[0].1, beats_per_bar) else {
            return self;
        };
        let quarters = self.quarters_per_beat();
        let place = |beat: usize| (beat as f64 - self.first_downbeat as f64) * quarters;
        let line =
            (self.grid.bar_start(place(beat)) / quarters).round() as usize + self.first_downbeat;
        if line == self.first_downbeat {
            return self.changed(self.beats.clone(), metre, line);
        }
        self.sections.retain(|section| section.0 < line);
        self.sections.push((line, metre));
        self.sections.dedup_by_key(|section| section.1);
        let changes = self.sections[1..]
            .iter()
            .map(|&(beat, metre)| (place(beat), metre));
        self.grid = self.grid.with_changes(changes.collect());
        self
    }

    /// The same beats, under bars that need not be made of them: 7/8 among bars of 4/4, say.
    pub(crate) fn with_grid_changes(mut self, changes: Vec<(f64, Metre)>) -> Self {
        self.grid = self.grid.with_changes(changes);
        self
    }

    /// The same bars, with their beats at other times. Times that are no beats change nothing.
    pub fn with_beats(&self, beats: Vec<f64>) -> Self {
        let first = self.changed(beats, self.sections[0].1, self.first_downbeat);
        let changes = self.sections[1..].iter();
        changes.fold(first, |map, &(beat, metre)| {
            map.with_bars_from(beat, metre::beats_per_bar(metre))
        })
    }

    /// Each downbeat from which on a time signature holds, as an index into the beats.
    pub fn sections(&self) -> &[(usize, Metre)] {
        &self.sections
    }

    /// The same bars, as a grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The time of each beat, and the number of the bar if it begins one.
    pub fn numbered_beats(&self) -> impl Iterator<Item = (f64, Option<usize>)> {
        let (mut next_line, mut bars) = (self.first_downbeat, 0);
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
        let ends = self.sections[1..]
            .iter()
            .map(|next| next.0)
            .chain([self.beats.len()]);
        let mut lengths = BTreeMap::<Metre, usize>::new();
        for (&(start, metre), end) in self.sections.iter().zip(ends) {
            *lengths.entry(metre).or_default() += end.saturating_sub(start);
        }
        let longest = lengths.into_iter().max_by_key(|&(_, beats)| beats);
        longest.map_or(self.sections[0].1, |(metre, _)| metre)
    }

    /// How many beats make a bar: two in 6/8.
    pub fn beats_per_bar(&self) -> usize {
        metre::beats_per_bar(self.metre()).into()
    }

    /// The length of a beat in quarter notes: 1.5 in 6/8.
    pub fn quarters_per_beat(&self) -> f64 {
        metre::beat_quarters(self.sections[0].1)
    }

    /// How many beats come before the first bar line: fewer than a bar.
    pub fn first_downbeat(&self) -> usize {
        self.first_downbeat
    }

    /// The median tempo, in beats a minute.
    pub fn bpm(&self) -> f64 {
        let mut intervals: Vec<_> = intervals(&self.beats).collect();
        intervals.sort_by(f64::total_cmp);
        60.0 / intervals[intervals.len() / 2]
    }

    /// How many beats have passed since the first. Outside the beats, the nearest tempo holds.
    pub fn beat_at(&self, seconds: f64) -> f64 {
        self.first_downbeat as f64 + self.grid.curve.quarters_at(seconds) / self.quarters_per_beat()
    }

    /// The inverse of [`TempoMap::beat_at`].
    pub fn seconds_at(&self, beat: f64) -> f64 {
        self.grid
            .curve
            .seconds_at((beat - self.first_downbeat as f64) * self.quarters_per_beat())
    }

    /// With every other beat, keeping the first downbeat.
    pub fn halved(&self) -> Self {
        self.halved_through(self.seconds_at(self.first_downbeat as f64))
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
        self.changed(beats.collect(), self.metre(), 2 * self.first_downbeat)
    }

    /// The same beats in another time signature; but between 3/4 and 6/8 and their like, the same
    /// bars with other beats. One that is no signature, such as 3/5, changes nothing.
    pub fn with_metre(&self, metre: (u8, u8)) -> Self {
        let other = self.changed(self.beats.clone(), metre, self.first_downbeat);
        if !metre::regroups(self.metre(), other.metre()) {
            return other;
        }
        let step = other.quarters_per_beat() / self.quarters_per_beat();
        let upbeats = (self.first_downbeat as f64 / step) as usize;
        let first = (self.first_downbeat as f64 - upbeats as f64 * step).max(0.0);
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

fn intervals(beats: &[f64]) -> impl Iterator<Item = f64> {
    beats.windows(2).map(|pair| pair[1] - pair[0])
}

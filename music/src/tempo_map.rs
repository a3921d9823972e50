//! The beats of a performance.

use crate::grid::Grid;
use crate::metre;
use crate::note::Transcription;
use crate::quantise::{Division, Quantise};
use crate::tempo_curve::{Anchor, TempoCurve};

/// Where the beats and the bars fall in a performance.
#[derive(Debug, Clone, PartialEq)]
pub struct TempoMap {
    beats: Vec<f64>,
    first_downbeat: usize,
    /// Made from the two above. Its bar 1 begins at the first downbeat.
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
            grid: Grid::new(curve, 0.0, metre),
        })
    }

    /// The same bars, as a grid.
    #[doc(hidden)]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The time of each beat, and the number of the bar if it begins one.
    #[doc(hidden)]
    pub fn numbered_beats(&self) -> impl Iterator<Item = (f64, Option<usize>)> {
        self.beats.iter().enumerate().map(|(index, &seconds)| {
            let beats_in = index.checked_sub(self.first_downbeat);
            let downbeat = beats_in.filter(|beats| beats % self.beats_per_bar() == 0);
            (
                seconds,
                downbeat.map(|beats| beats / self.beats_per_bar() + 1),
            )
        })
    }

    /// The time of each beat, in seconds. There are at least two.
    pub fn beats(&self) -> &[f64] {
        &self.beats
    }

    /// The time signature, as `(6, 8)`.
    pub fn metre(&self) -> (u8, u8) {
        self.grid.metre()
    }

    /// How many beats make a bar: two in 6/8.
    pub fn beats_per_bar(&self) -> usize {
        metre::beats_per_bar(self.metre()).into()
    }

    /// The length of a beat in quarter notes: 1.5 in 6/8.
    pub fn quarters_per_beat(&self) -> f64 {
        metre::beat_quarters(self.metre())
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

    /// Moves each note `strength` (0 to 1) of the way to the nearest division of a beat. It keeps
    /// its length, unless its key is struck again sooner, and the pedal goes along. No divisions move
    /// nothing.
    pub fn quantised(
        &self,
        music: &Transcription,
        divisions_per_beat: u8,
        strength: f32,
    ) -> Transcription {
        let mut music = music.clone();
        Quantise::new(Division::OfBeat(divisions_per_beat), strength).apply(&mut music, &self.grid);
        music
    }

    fn changed(&self, beats: Vec<f64>, metre: (u8, u8), first_downbeat: usize) -> Self {
        Self::new(beats, metre, first_downbeat).unwrap_or_else(|| self.clone())
    }
}

fn intervals(beats: &[f64]) -> impl Iterator<Item = f64> {
    beats.windows(2).map(|pair| pair[1] - pair[0])
}

use crate::Transcription;

/// Where the beats and the bars fall in a performance.
#[derive(Debug, Clone, PartialEq)]
pub struct TempoMap {
    beats: Vec<f64>,
    metre: (u8, u8),
    first_downbeat: usize,
}

impl TempoMap {
    /// Halving stops at beats this far apart, and doubling at beats this close.
    const BEAT_SECONDS: std::ops::RangeInclusive<f64> = 0.02..=60.0;

    /// From the time of each beat, a time signature and the index of any downbeat. `None` unless
    /// there are two beats or more, from 0 s on and 0.02 to 60 s apart, and the signature is one.
    pub fn new(beats: Vec<f64>, metre: (u8, u8), first_downbeat: usize) -> Option<Self> {
        let is_sound = beats.len() >= 2
            && beats[0] >= 0.0
            && intervals(&beats).all(|interval| Self::BEAT_SECONDS.contains(&interval))
            && metre.0 > 0
            && metre.1.is_power_of_two();
        let mut map = is_sound.then_some(Self {
            beats,
            metre,
            first_downbeat,
        })?;
        map.first_downbeat %= map.beats_per_bar();
        Some(map)
    }

    /// The time of each beat, in seconds. There are at least two.
    pub fn beats(&self) -> &[f64] {
        &self.beats
    }

    /// The time signature, as `(6, 8)`.
    pub fn metre(&self) -> (u8, u8) {
        self.metre
    }

    /// How many beats make a bar: two in 6/8.
    pub fn beats_per_bar(&self) -> usize {
        usize::from(self.metre.0 / self.units_per_beat())
    }

    /// The length of a beat in quarter notes: 1.5 in 6/8.
    pub fn quarters_per_beat(&self) -> f64 {
        4.0 * f64::from(self.units_per_beat()) / f64::from(self.metre.1)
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
        let next = self.beats.partition_point(|&beat| beat <= seconds);
        let index = next.clamp(1, self.beats.len() - 1) - 1;
        index as f64 + (seconds - self.beats[index]) / (self.beats[index + 1] - self.beats[index])
    }

    /// The inverse of [`TempoMap::beat_at`].
    pub fn seconds_at(&self, beat: f64) -> f64 {
        let index = (beat as usize).min(self.beats.len() - 2);
        self.beats[index] + (beat - index as f64) * (self.beats[index + 1] - self.beats[index])
    }

    /// With every other beat, keeping the first downbeat.
    pub fn halved(&self) -> Self {
        let kept = (self.first_downbeat % 2..=self.beats.len() + 1).step_by(2);
        let beats = kept.map(|beat| self.seconds_at(beat as f64)).collect();
        self.changed(beats, self.metre, self.first_downbeat / 2)
    }

    /// With a new beat between every two.
    pub fn doubled(&self) -> Self {
        let halves = 0..2 * self.beats.len() - 1;
        let beats = halves.map(|half| self.seconds_at(half as f64 / 2.0));
        self.changed(beats.collect(), self.metre, 2 * self.first_downbeat)
    }

    /// The same beats in another time signature; but between 3/4 and 6/8 and their like, the same
    /// bars with other beats. One that is no signature, such as 3/5, changes nothing.
    pub fn with_metre(&self, metre: (u8, u8)) -> Self {
        let other = self.changed(self.beats.clone(), metre, self.first_downbeat);
        let bar_quarters = |map: &Self| map.quarters_per_beat() * map.beats_per_bar() as f64;
        if bar_quarters(self) != bar_quarters(&other)
            || self.units_per_beat() == other.units_per_beat()
        {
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
        self.changed(self.beats.clone(), self.metre, first_downbeat)
    }

    /// Moves each note `strength` (0 to 1) of the way to the nearest division of a beat. It keeps
    /// its length, unless its key is struck again sooner. No divisions move nothing.
    pub fn quantised(
        &self,
        music: &Transcription,
        divisions_per_beat: u8,
        strength: f32,
    ) -> Transcription {
        let mut music = music.clone();
        if divisions_per_beat == 0 {
            return music;
        }
        let divisions = f64::from(divisions_per_beat);
        for note in &mut music.notes {
            let line = self.seconds_at((self.beat_at(note.onset) * divisions).round() / divisions);
            let shift = (line - note.onset) * f64::from(strength.clamp(0.0, 1.0));
            let shift = shift.max(-note.onset);
            note.onset += shift;
            note.offset += shift;
        }
        crate::notes::untangle(&mut music.notes);
        music
    }

    /// Compound metres count in dotted notes.
    fn units_per_beat(&self) -> u8 {
        let (units, _) = self.metre;
        if units > 3 && units.is_multiple_of(3) {
            3
        } else {
            1
        }
    }

    fn changed(&self, beats: Vec<f64>, metre: (u8, u8), first_downbeat: usize) -> Self {
        Self::new(beats, metre, first_downbeat).unwrap_or_else(|| self.clone())
    }
}

fn intervals(beats: &[f64]) -> impl Iterator<Item = f64> {
    beats.windows(2).map(|pair| pair[1] - pair[0])
}

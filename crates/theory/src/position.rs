//! Where a moment lies among the beats.

use tasto_music::{TempoMap, metre};

#[derive(Clone, Copy)]
pub struct Position {
    /// Since the first beat.
    pub beats: f64,
    pub beat_seconds: f64,
    /// Of the nearest beat: how many come before it in its bar, and how many that bar has.
    pub in_bar: usize,
    pub beats_per_bar: usize,
    pub is_compound: bool,
}

impl Position {
    pub fn of(map: &TempoMap, seconds: f64) -> Self {
        let beats = map.beat_at(seconds);
        let metre = map.metre_at(beats.round());
        Self {
            beats,
            beat_seconds: map.seconds_at(beats.floor() + 1.0) - map.seconds_at(beats.floor()),
            in_bar: (beats.round() - map.bar_line_before(beats.round())) as usize,
            beats_per_bar: metre::beats_per_bar(metre).into(),
            is_compound: metre::is_compound(metre),
        }
    }

    /// 0 on a bar line, 1 in the middle of a bar, 2 on another beat, 3 on a half or a third of a
    /// beat, and 4 elsewhere.
    pub fn strength(&self) -> usize {
        let is_on = |steps: f64| (self.beats - (self.beats * steps).round() / steps).abs() < 0.07;
        match self.in_bar {
            _ if !is_on(1.0) => 4 - usize::from(is_on(self.eighths())),
            0 => 0,
            beat if 2 * beat == self.beats_per_bar => 1,
            _ => 2,
        }
    }

    /// How many a beat has, if it is taken for a quarter note or a dotted one.
    pub fn eighths(&self) -> f64 {
        if self.is_compound { 3.0 } else { 2.0 }
    }

    /// From the nearest place that cuts the beat into so many parts.
    pub fn seconds_from_part(&self, parts: f64) -> f64 {
        (self.beats - (self.beats * parts).round() / parts).abs() * self.beat_seconds
    }
}

//! The bars and beats under a clip: the host's, or those that were found in it.
//! A beat is a quarter note.

use serde::{Deserialize, Serialize};
use tasto_dsp::TempoMap;

use crate::transport::Transport;

/// The grid may differ from the host's by this much before it takes another anchor.
const TOLERANCE_BEATS: f64 = 0.002;
pub(crate) const TEMPOS: std::ops::RangeInclusive<f64> = 5.0..=1000.0;

/// From here to the next anchor the tempo holds.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Anchor {
    seconds: f64,
    beats: f64,
    tempo: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Grid {
    /// Never empty; rising in both seconds and beats.
    anchors: Vec<Anchor>,
    /// Any one bar line.
    bar_line_beats: f64,
    pub metre: (u8, u8),
    /// Otherwise the tempo is the user's to set.
    pub from_host: bool,
}

impl Grid {
    /// The grid on which `transport` is at `seconds`.
    pub fn new(transport: &Transport, seconds: f64) -> Self {
        let beats = transport.beats.unwrap_or(0.0);
        Self {
            anchors: vec![Anchor {
                seconds,
                beats,
                tempo: transport.tempo.unwrap_or(120.0),
            }],
            bar_line_beats: transport.bar_start_beats.unwrap_or(0.0),
            metre: transport.metre.unwrap_or((4, 4)),
            from_host: transport.tempo.is_some(),
        }
    }

    /// The beats that were found in a clip that begins at `start`. The first whole bar is bar 1.
    pub(super) fn found(map: &TempoMap, start: f64) -> Self {
        let quarters = map.quarters_per_beat();
        let anchor = |(index, &seconds): (usize, &f64)| Anchor {
            seconds: start + seconds,
            beats: (index as f64 - map.first_downbeat() as f64) * quarters,
            tempo: 60.0 * quarters / (map.seconds_at(index as f64 + 1.0) - seconds),
        };
        Self {
            anchors: map.beats().iter().enumerate().map(anchor).collect(),
            bar_line_beats: 0.0,
            metre: map.metre(),
            from_host: false,
        }
    }

    /// Takes note of a change of tempo.
    pub(super) fn follow(&mut self, transport: &Transport, seconds: f64) {
        let (Some(beats), Some(tempo)) = (transport.beats, transport.tempo) else {
            return;
        };
        if (self.beats_at(seconds) - beats).abs() > TOLERANCE_BEATS {
            // Keeps those that agree with the new anchor about what comes before and after it.
            self.anchors
                .retain(|other| (other.seconds - seconds) * (other.beats - beats) > 0.0);
            let place = self
                .anchors
                .partition_point(|other| other.seconds < seconds);
            self.anchors.insert(
                place,
                Anchor {
                    seconds,
                    beats,
                    tempo,
                },
            );
        }
    }

    pub(super) fn set_tempo(&mut self, tempo: f64) {
        self.anchors.truncate(1);
        self.anchors[0].tempo = tempo;
    }

    /// Whether a stored grid is one that this code could have made.
    pub(super) fn is_sound(&self) -> bool {
        let sane =
            |a: &Anchor| TEMPOS.contains(&a.tempo) && a.seconds.abs() < 1e9 && a.beats.abs() < 1e9;
        !self.anchors.is_empty()
            && self.anchors.iter().all(sane)
            && self
                .anchors
                .is_sorted_by(|a, b| a.seconds < b.seconds && a.beats < b.beats)
            && self.bar_line_beats.abs() < 1e9
            && self.metre.0 > 0
            && self.metre.1.is_power_of_two()
    }

    fn last_anchor(&self, reached: impl Fn(&Anchor) -> bool) -> Anchor {
        self.anchors[self.anchors.partition_point(reached).saturating_sub(1)]
    }

    pub fn tempo_at(&self, seconds: f64) -> f64 {
        self.last_anchor(|anchor| anchor.seconds <= seconds).tempo
    }

    pub fn beats_at(&self, seconds: f64) -> f64 {
        let anchor = self.last_anchor(|anchor| anchor.seconds <= seconds);
        anchor.beats + (seconds - anchor.seconds) * anchor.tempo / 60.0
    }

    pub fn seconds_at(&self, beats: f64) -> f64 {
        let anchor = self.last_anchor(|anchor| anchor.beats <= beats);
        anchor.seconds + (beats - anchor.beats) * 60.0 / anchor.tempo
    }

    pub fn beats_per_bar(&self) -> f64 {
        4.0 * f64::from(self.metre.0) / f64::from(self.metre.1)
    }

    /// The bar line at or before `beats`. A hair early counts as on it.
    pub fn bar_start(&self, beats: f64) -> f64 {
        let bars = (beats + TOLERANCE_BEATS - self.bar_line_beats) / self.beats_per_bar();
        self.bar_line_beats + bars.floor() * self.beats_per_bar()
    }

    /// Counted from 1, as if the metre had never changed.
    pub fn bar_number(&self, beats: f64) -> i64 {
        (self.bar_start(beats) / self.beats_per_bar()).round() as i64 + 1
    }

    /// The nearest time that is a whole number of `step_beats` into its bar.
    pub fn snap(&self, seconds: f64, step_beats: f64) -> f64 {
        let beats = self.beats_at(seconds);
        let bar = self.bar_start(beats);
        let into_bar = ((beats - bar) / step_beats).round() * step_beats;
        self.seconds_at(bar + into_bar.min(self.beats_per_bar()))
    }
}

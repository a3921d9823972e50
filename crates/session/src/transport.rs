//! Where the host is on its timeline.

use tasto_music::{Anchor, Grid, HostBars, TempoCurve};

/// The host's position at the first sample of a block. The default is "no timeline at all".
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Transport {
    pub(crate) playing: bool,
    pub(crate) seconds: Option<f64>,
    /// In quarter notes, as are all beats here.
    pub(crate) beats: Option<f64>,
    pub(crate) bar_start_beats: Option<f64>,
    pub(crate) tempo: Option<f64>,
    pub(crate) metre: Option<(u8, u8)>,
}

impl Transport {
    /// Leaves out whatever the host reports that makes no sense.
    pub fn from_host(host: &nice_plug::prelude::Transport) -> Self {
        let sane = |value: &f64| value.abs() < 1e8;
        let count = |value: Option<i32>| u8::try_from(value?).ok().filter(|&count| count > 0);
        let beat_unit = count(host.time_sig_denominator).filter(|unit| unit.is_power_of_two());
        Self {
            playing: host.playing,
            seconds: host.pos_seconds().filter(sane),
            beats: host.pos_beats().filter(sane),
            bar_start_beats: host.bar_start_pos_beats().filter(sane),
            tempo: host
                .tempo
                .filter(|tempo| TempoCurve::TEMPOS.contains(tempo)),
            metre: count(host.time_sig_numerator).zip(beat_unit),
        }
    }

    /// Where the playhead is, unless the transport stands still.
    pub fn rolling_seconds(&self) -> Option<f64> {
        self.seconds.filter(|_| self.playing)
    }

    /// In quarter notes a minute.
    pub fn tempo(&self) -> Option<f64> {
        self.tempo
    }

    /// The host's bars, on a clock that reads `seconds` now.
    pub(crate) fn grid(&self, seconds: f64) -> Grid {
        let tempo = self.tempo.unwrap_or(TempoCurve::DEFAULT_TEMPO);
        let curve = TempoCurve::through(Anchor::new(seconds, self.beats.unwrap_or(0.0), tempo));
        Grid::new(
            curve,
            self.bar_start_beats.unwrap_or(0.0),
            self.metre.unwrap_or((4, 4)),
        )
    }

    /// Adds the host's place, tempo and bar line to those so far, on such a clock.
    pub(crate) fn add_to(&self, grid: &mut Grid, bars: &mut HostBars, seconds: f64) {
        if let Some((beats, tempo)) = self.beats.zip(self.tempo) {
            grid.follow(Anchor::new(seconds, beats, tempo));
        }
        if let Some((line, metre)) = self.bar_start_beats.zip(self.metre) {
            bars.add(line, metre);
        }
    }

    pub(crate) fn later_by(mut self, seconds: f64) -> Self {
        if self.playing {
            let beats = seconds * self.tempo.unwrap_or(0.0) / 60.0;
            self.seconds = self.seconds.map(|start| start + seconds);
            self.beats = self.beats.map(|start| start + beats);
        }
        self
    }
}

/// Follows a rolling transport in whole samples, and notices when it starts or jumps.
#[derive(Default)]
pub(crate) struct Playhead {
    expected: Option<i64>,
}

#[derive(Clone, Copy)]
pub(crate) struct Position {
    pub sample: i64,
    /// This block does not continue the one before.
    pub jumped: bool,
}

impl Playhead {
    /// Hosts that count in beats give seconds that wobble by less than this.
    const TOLERANCE_SECONDS: f64 = 0.002;

    /// `None` while the transport stands still.
    pub fn follow(&mut self, transport: &Transport, rate: f64, block: usize) -> Option<Position> {
        let expected = self.expected.take();
        let reported = transport.rolling_seconds()? * rate;
        let tolerance = Self::TOLERANCE_SECONDS * rate;
        let continued = expected.filter(|&sample| (sample as f64 - reported).abs() <= tolerance);
        let sample = continued.unwrap_or(reported.round() as i64);
        self.expected = Some(sample + block as i64);
        Some(Position {
            sample,
            jumped: continued.is_none(),
        })
    }
}

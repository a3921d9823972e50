use std::{fmt, ops::RangeInclusive, str::FromStr};

use crate::{Error, FRAME_SECONDS, HIGHEST_PITCH, LOWEST_PITCH};

/// How the live engine weighs delay against accuracy.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Mode {
    /// A threshold on the activations, with no learned detector.
    Classic,
    /// The learned detector, deciding as early as it can.
    Fast,
    /// The learned detector, quick enough to play through.
    #[default]
    Balanced,
    /// The learned detector, waiting until it is sure.
    Accurate,
}

impl Mode {
    /// Every mode.
    pub const ALL: [Mode; 4] = [Mode::Classic, Mode::Fast, Mode::Balanced, Mode::Accurate];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Mode::Classic => "classic",
            Mode::Fast => "fast",
            Mode::Balanced => "balanced",
            Mode::Accurate => "accurate",
        }
    }

    /// The ages, in frames, between which a note is sent: never sooner, and never later.
    pub(crate) fn decision_ages(self) -> RangeInclusive<f32> {
        match self {
            Mode::Classic => 7.5..=10.0,
            Mode::Fast => 0.0..=12.0,
            Mode::Balanced => 2.5..=12.0,
            Mode::Accurate => 7.5..=19.0,
        }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Mode {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Mode::ALL
            .into_iter()
            .find(|mode| mode.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::UnknownMode(name.to_owned()))
    }
}

/// What the user can set. A value outside its range counts as the nearest one inside.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    /// The live mode. The offline analysis ignores it.
    pub mode: Mode,
    /// From 0 (only certain notes) to 1 (doubtful ones too).
    pub sensitivity: f32,
    /// Sound with an RMS level below this many dBFS is silence: −120 to −20.
    pub gate_db: f32,
    /// Shorter notes are dropped: 0 to 200. Live, a note waits until it has lasted this long.
    pub min_duration_ms: f32,
    /// The lowest MIDI pitch that is reported.
    pub lowest_pitch: u8,
    /// The highest MIDI pitch that is reported.
    pub highest_pitch: u8,
    /// The pitch of A4: 415 to 466.
    pub reference_hz: f32,
    /// Whether to follow the piano's tuning, from 68 cents under the reference to 32 over it.
    pub follow_tuning: bool,
    /// The β of the divergence in `classic` mode: 0 to 2.
    pub beta: f32,
    /// Whether the live engine sends the sustain pedal, and ends each note when its key comes up.
    /// `classic` hears no pedal, and the offline analysis always does.
    pub pedal: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mode: Mode::default(),
            sensitivity: 0.5,
            gate_db: -90.0,
            min_duration_ms: 0.0,
            lowest_pitch: LOWEST_PITCH,
            highest_pitch: HIGHEST_PITCH,
            reference_hz: 440.0,
            follow_tuning: true,
            beta: 0.5,
            pedal: false,
        }
    }
}

impl Settings {
    /// The threshold at full sensitivity.
    pub const LOWEST_THRESHOLD: f32 = -2.5;

    /// The most by which the frame that brings an event ends after the event's true time.
    pub fn longest_delay_seconds(&self) -> f64 {
        let frames = self
            .mode
            .decision_ages()
            .end()
            .max(self.sanitised().min_frames() + 1.0);
        f64::from(frames) * FRAME_SECONDS
    }

    /// With each value brought into its range.
    pub fn sanitised(&self) -> Self {
        let within = |value: f32, least: f32, most: f32, default: f32| {
            if value.is_nan() {
                default
            } else {
                value.clamp(least, most)
            }
        };
        let default = Self::default();
        Self {
            sensitivity: within(self.sensitivity, 0.0, 1.0, default.sensitivity),
            gate_db: within(self.gate_db, -120.0, -20.0, default.gate_db),
            min_duration_ms: within(self.min_duration_ms, 0.0, 200.0, default.min_duration_ms),
            reference_hz: within(self.reference_hz, 415.0, 466.2, default.reference_hz),
            beta: within(self.beta, 0.0, 2.0, default.beta),
            ..*self
        }
    }

    /// The log-odds that evidence of a strike must pass.
    pub(crate) fn threshold(&self) -> f32 {
        (2.0 * self.sensitivity - 1.0) * Self::LOWEST_THRESHOLD
    }

    pub(crate) fn min_frames(&self) -> f32 {
        self.min_duration_ms / (1000.0 * FRAME_SECONDS as f32)
    }

    pub(crate) fn reports(&self, pitch: u8) -> bool {
        (self.lowest_pitch..=self.highest_pitch).contains(&pitch)
    }
}

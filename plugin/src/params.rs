//! The automatable parameters. Their IDs, ranges and the order of their choices are stored in
//! users' projects, so none of them may change.

use std::sync::Arc;

use nice_plug::prelude::*;
use tasto_dsp::{HIGHEST_PITCH, LOWEST_PITCH, Mode, Settings};

use crate::midi::Routing;

pub(crate) const LONGEST_MIN_DURATION_MS: f32 = 200.0;
pub(crate) const CAPTURE_ID: &str = "capture";

#[derive(Enum, Clone, Copy, Debug, PartialEq)]
pub(crate) enum ModeChoice {
    #[id = "classic"]
    Classic,
    #[id = "fast"]
    Fast,
    #[id = "balanced"]
    Balanced,
    #[id = "accurate"]
    Accurate,
}

#[derive(Enum, Clone, Copy, Debug, PartialEq)]
pub(crate) enum Timing {
    /// No reported latency; notes leave as early as possible.
    #[id = "immediate"]
    Immediate,
    /// The audio is delayed and the host told, so that notes sit where they were played.
    #[id = "aligned"]
    Aligned,
}

#[derive(Enum, Clone, Copy, Debug, PartialEq)]
pub(crate) enum InputChannel {
    #[id = "both"]
    Both,
    #[id = "left"]
    Left,
    #[id = "right"]
    Right,
}

#[derive(Params)]
pub(crate) struct TastoParams {
    #[id = "mode"]
    pub mode: EnumParam<ModeChoice>,
    #[id = "timing"]
    pub timing: EnumParam<Timing>,
    #[id = "sensitivity"]
    pub sensitivity: FloatParam,
    #[id = "gate"]
    pub gate: FloatParam,
    #[id = "min_duration"]
    pub min_duration: FloatParam,
    #[id = "lowest_key"]
    pub lowest_key: IntParam,
    #[id = "highest_key"]
    pub highest_key: IntParam,
    #[id = "transpose"]
    pub transpose: IntParam,
    #[id = "reference"]
    pub reference: FloatParam,
    #[id = "follow_tuning"]
    pub follow_tuning: BoolParam,
    #[id = "velocity_curve"]
    pub velocity_curve: FloatParam,
    #[id = "midi_channel"]
    pub midi_channel: IntParam,
    #[id = "input_channel"]
    pub input_channel: EnumParam<InputChannel>,
    #[id = "beta"]
    pub beta: FloatParam,
    #[id = "mute"]
    pub mute: BoolParam,
    #[id = "bypass"]
    pub bypass: BoolParam,
    #[id = "capture"]
    pub capture: BoolParam,
    #[id = "play_clip"]
    pub play_clip: BoolParam,
}

impl Default for TastoParams {
    fn default() -> Self {
        let engine = Settings::default();
        let linear = |min, max| FloatRange::Linear { min, max };
        let whole = |min, max| IntRange::Linear { min, max };
        let with_unit = |name, default, range, unit, digits| {
            FloatParam::new(name, default, range)
                .with_unit(unit)
                .with_value_to_string(formatters::v2s_f32_rounded(digits))
                .with_string_to_value(Arc::new(leading_number))
        };
        let percent = |name, default, range| {
            FloatParam::new(name, default, range)
                .with_unit(" %")
                .with_value_to_string(formatters::v2s_f32_percentage(0))
                .with_string_to_value(Arc::new(|text| Some(leading_number(text)? / 100.0)))
        };
        let key = |name, default: u8| {
            let keyboard = whole(LOWEST_PITCH.into(), HIGHEST_PITCH.into());
            IntParam::new(name, default.into(), keyboard)
                .with_value_to_string(Arc::new(|pitch| pitch_name(pitch as u8)))
                .with_string_to_value(Arc::new(parse_pitch))
        };
        let switch = |name, default| {
            BoolParam::new(name, default).with_string_to_value(Arc::new(parse_switch))
        };
        let durations = linear(0.0, LONGEST_MIN_DURATION_MS);
        Self {
            mode: EnumParam::new("Mode", ModeChoice::Balanced),
            timing: EnumParam::new("Timing", Timing::Immediate),
            sensitivity: percent("Sensitivity", engine.sensitivity, linear(0.0, 1.0)),
            gate: with_unit("Gate", engine.gate_db, linear(-120.0, -20.0), " dB", 0),
            min_duration: with_unit("Min. duration", engine.min_duration_ms, durations, " ms", 0),
            lowest_key: key("Lowest key", LOWEST_PITCH),
            highest_key: key("Highest key", HIGHEST_PITCH),
            transpose: IntParam::new("Transpose", 0, whole(-24, 24)).with_unit(" st"),
            reference: with_unit("Reference pitch", 440.0, linear(415.0, 466.0), " Hz", 1),
            follow_tuning: switch("Follow tuning", engine.follow_tuning),
            velocity_curve: percent("Velocity curve", 0.0, linear(-1.0, 1.0)),
            midi_channel: IntParam::new("MIDI channel", 1, whole(1, 16)),
            input_channel: EnumParam::new("Input channel", InputChannel::Both),
            beta: with_unit("Beta (classic)", engine.beta, linear(0.0, 2.0), "", 2),
            mute: switch("Mute audio", false),
            bypass: switch("Bypass", false).make_bypass(),
            capture: switch("Capture clip", false),
            play_clip: switch("Play clip", false),
        }
    }
}

impl TastoParams {
    pub fn settings(&self) -> Settings {
        let (low, high) = (self.lowest_key.value(), self.highest_key.value());
        let mut settings = Settings::default();
        settings.mode = match self.mode.value() {
            ModeChoice::Classic => Mode::Classic,
            ModeChoice::Fast => Mode::Fast,
            ModeChoice::Balanced => Mode::Balanced,
            ModeChoice::Accurate => Mode::Accurate,
        };
        settings.sensitivity = self.sensitivity.value();
        settings.gate_db = self.gate.value();
        settings.min_duration_ms = self.min_duration.value();
        settings.lowest_pitch = low.min(high) as u8;
        settings.highest_pitch = low.max(high) as u8;
        settings.reference_hz = self.reference.value();
        settings.follow_tuning = self.follow_tuning.value();
        settings.beta = self.beta.value();
        settings
    }

    pub fn routing(&self) -> Routing {
        Routing {
            channel: (self.midi_channel.value() - 1) as u8,
            transpose: self.transpose.value() as i8,
            velocity_curve: self.velocity_curve.value(),
        }
    }
}

/// Middle C, MIDI note 60, is C4.
pub(crate) fn pitch_name(pitch: u8) -> String {
    const NAMES: [&str; 12] = [
        "C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B",
    ];
    let octave = i32::from(pitch / 12) - 1;
    format!("{}{octave}", NAMES[usize::from(pitch % 12)])
}

fn parse_pitch(text: &str) -> Option<i32> {
    let named = (0..=127).find(|&pitch| pitch_name(pitch).eq_ignore_ascii_case(text));
    named.map(i32::from).or_else(|| text.parse().ok())
}

fn parse_switch(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "on" | "true" | "1" => Some(true),
        "off" | "false" | "0" => Some(false),
        _ => None,
    }
}

/// The number in "-60", "-60 dB" or "440,5Hz".
fn leading_number(text: &str) -> Option<f32> {
    let number = text.trim_end_matches(|c: char| !c.is_ascii_digit());
    let value: f32 = number.replace(',', ".").parse().ok()?;
    value.is_finite().then_some(value)
}

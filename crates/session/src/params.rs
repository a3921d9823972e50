//! The automatable parameters. Their IDs, ranges and the order of their choices are stored in
//! users' projects, so none of them may change.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

pub use nice_plug::prelude::Param;
use nice_plug::prelude::*;
use tasto_dsp::{Mode, Settings, ranges};
use tasto_music::Transform;
use tasto_music::pitch::{self, HIGHEST_PITCH, LOWEST_PITCH};
use tasto_perform::MAX_SETUPS;

use crate::error::Error;
use crate::selector::{Selector, SwitchAction};

pub(crate) const CAPTURE_ID: &str = "capture";
/// In `capture_override`: the switch is obeyed. Otherwise that holds a `bool`.
const NO_OVERRIDE: u8 = u8::MAX;

/// A [`Mode`], with the IDs that projects store.
#[derive(Enum, Clone, Copy, Debug, PartialEq)]
pub enum ModeChoice {
    #[id = "classic"]
    Classic,
    #[id = "fast"]
    Fast,
    #[id = "balanced"]
    Balanced,
    #[id = "accurate"]
    Accurate,
}

impl From<Mode> for ModeChoice {
    fn from(mode: Mode) -> Self {
        match mode {
            Mode::Classic => Self::Classic,
            Mode::Fast => Self::Fast,
            Mode::Accurate => Self::Accurate,
            _ => Self::Balanced,
        }
    }
}

/// When a note is sent.
#[derive(Enum, Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    /// No reported latency; notes leave as early as possible.
    #[id = "immediate"]
    Immediate,
    /// The audio is delayed and the host told, so that notes sit where they were played.
    #[id = "aligned"]
    Aligned,
}

/// Which side of a stereo input is listened to.
#[derive(Enum, Clone, Copy, Debug, PartialEq)]
pub enum InputChannel {
    #[id = "both"]
    Both,
    #[id = "left"]
    Left,
    #[id = "right"]
    Right,
}

/// docs/guide/settings.md describes each.
#[derive(Params)]
pub struct Parameters {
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
    /// The switch. What happens is told by [`Parameters::is_capturing`].
    #[id = "capture"]
    pub capture: BoolParam,
    #[id = "play_clip"]
    pub play_clip: BoolParam,
    /// The editor moves it when the user's work changes, since the framework has no other way to
    /// tell a host that its project needs saving.
    #[id = "changes"]
    pub changes: IntParam,
    #[id = "pedal"]
    pub pedal: BoolParam,
    /// This and the next three act when they move, since a footswitch cannot move a parameter.
    #[id = "setup"]
    pub setup: IntParam,
    #[id = "next_setup"]
    pub next_setup: BoolParam,
    #[id = "previous_setup"]
    pub previous_setup: BoolParam,
    #[id = "mute_zones"]
    pub mute_zones: BoolParam,
    #[id = "midi_control"]
    pub midi_control: BoolParam,
    pub(crate) selector: Arc<Selector>,
    /// Whether audio is captured, while a loaded state has the switch the other way.
    capture_override: Arc<AtomicU8>,
}

impl Default for Parameters {
    fn default() -> Self {
        let engine = Settings::default();
        let linear = |range: RangeInclusive<f32>| FloatRange::Linear {
            min: *range.start(),
            max: *range.end(),
        };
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
                .with_value_to_string(Arc::new(|key| pitch::name(key as u8)))
                .with_string_to_value(Arc::new(pitch::parse))
        };
        let switch = |name, default| {
            BoolParam::new(name, default).with_string_to_value(Arc::new(parse_switch))
        };
        let durations = linear(ranges::MIN_DURATION_MS);
        let (down, up) = Transform::TRANSPOSE.into_inner();
        let capture_override = Arc::new(AtomicU8::new(NO_OVERRIDE));
        let overridden = Arc::clone(&capture_override);
        let end_override = move |is_on: bool| {
            let _ = overridden.compare_exchange(is_on.into(), NO_OVERRIDE, SeqCst, SeqCst);
        };
        let selector = Arc::new(Selector::default());
        let button = |name, action| {
            let selector = Arc::clone(&selector);
            switch(name, false).with_callback(Arc::new(move |is_on| {
                if is_on {
                    selector.act(action);
                }
            }))
        };
        let (moved, muted) = (Arc::clone(&selector), Arc::clone(&selector));
        Self {
            mode: EnumParam::new("Mode", ModeChoice::Balanced),
            timing: EnumParam::new("Timing", Timing::Immediate),
            sensitivity: percent(
                "Sensitivity",
                engine.sensitivity,
                linear(ranges::SENSITIVITY),
            ),
            gate: with_unit("Gate", engine.gate_db, linear(ranges::GATE_DB), " dB", 0),
            min_duration: with_unit("Min. duration", engine.min_duration_ms, durations, " ms", 0),
            lowest_key: key("Lowest key", LOWEST_PITCH),
            highest_key: key("Highest key", HIGHEST_PITCH),
            transpose: IntParam::new("Transpose", 0, whole(down.into(), up.into()))
                .with_unit(" st"),
            reference: with_unit(
                "Reference pitch",
                engine.reference_hz,
                linear(ranges::REFERENCE_HZ),
                " Hz",
                1,
            ),
            follow_tuning: switch("Follow tuning", engine.follow_tuning),
            velocity_curve: percent("Velocity curve", 0.0, linear(Transform::VELOCITY_CURVE)),
            midi_channel: IntParam::new("MIDI channel", 1, whole(1, 16)),
            input_channel: EnumParam::new("Input channel", InputChannel::Both),
            beta: with_unit("Beta (classic)", engine.beta, linear(ranges::BETA), "", 2),
            mute: switch("Mute audio", false),
            bypass: switch("Bypass", false).make_bypass(),
            capture: switch("Capture clip", false).with_callback(Arc::new(end_override)),
            play_clip: switch("Play clip", false),
            // Hosts list it: hiding it would make it read-only too, and they take those for meters.
            changes: IntParam::new("Edit counter (ignore)", 0, whole(0, 999)).non_automatable(),
            pedal: switch("Send pedal", engine.pedal),
            setup: IntParam::new("Set-up", 1, whole(1, MAX_SETUPS as i32))
                .with_callback(Arc::new(move |it| moved.go_to((it.max(1) - 1) as usize))),
            next_setup: button("Next set-up", SwitchAction::Next),
            previous_setup: button("Previous set-up", SwitchAction::Previous),
            mute_zones: switch("Mute zones", false)
                .with_callback(Arc::new(move |is_on| muted.set_muted(is_on))),
            midi_control: switch("Obey MIDI input", true),
            selector,
            capture_override,
        }
    }
}

impl Parameters {
    /// Whether the input is being captured. It follows the switch, but for a loaded state's move.
    pub fn is_capturing(&self) -> bool {
        // The switch first: a load sets the override before it moves the switch.
        let is_on = self.capture.value();
        match self.capture_override.load(SeqCst) {
            NO_OVERRIDE => is_on,
            is_capturing => is_capturing != 0,
        }
    }

    /// Puts the switch where a saved state has it, as hosts demand, but neither begins nor ends a
    /// capture: a project must not open recording, and a host's undo must not cut a take short.
    /// The switch is obeyed again once it agrees with what is happening.
    pub(crate) fn restore_capture_switch(&self, is_on: bool) {
        if is_on != self.capture.value() {
            let is_capturing = self.is_capturing();
            self.capture_override.store(is_capturing.into(), SeqCst);
            self.set_normalized(self.capture.as_ptr(), is_on.into());
        }
    }

    /// For the engine.
    pub fn settings(&self) -> Settings {
        let (low, high) = (self.lowest_key.value(), self.highest_key.value());
        Settings {
            mode: match self.mode.value() {
                ModeChoice::Classic => Mode::Classic,
                ModeChoice::Fast => Mode::Fast,
                ModeChoice::Balanced => Mode::Balanced,
                ModeChoice::Accurate => Mode::Accurate,
            },
            sensitivity: self.sensitivity.value(),
            gate_db: self.gate.value(),
            min_duration_ms: self.min_duration.value(),
            lowest_pitch: low.min(high) as u8,
            highest_pitch: low.max(high) as u8,
            reference_hz: self.reference.value(),
            follow_tuning: self.follow_tuning.value(),
            beta: self.beta.value(),
            pedal: self.pedal.value(),
        }
    }

    /// For the notes that are sent.
    pub fn transform(&self) -> Transform {
        Transform::new(self.transpose.value() as i8, self.velocity_curve.value())
    }

    /// From 0.
    pub(crate) fn channel(&self) -> u8 {
        (self.midi_channel.value() - 1) as u8
    }

    /// Takes a program change or a footswitch's message, on any thread.
    pub fn receive_midi(&self, message: &[u8]) {
        if self.midi_control.value() {
            self.selector.receive(message);
        }
    }

    pub(crate) fn find(&self, id: &str) -> Option<ParamPtr> {
        let mut entries = self.param_map().into_iter();
        entries.find(|entry| entry.0 == id).map(|entry| entry.1)
    }

    /// Sets one of these parameters without a host. Any other parameter is left alone.
    pub(crate) fn set_normalized(&self, param: ParamPtr, normalized: f32) {
        if self.param_map().iter().any(|entry| entry.1 == param) {
            // SAFETY: `param` points into `self`, and its value is held in atomics.
            unsafe { param._internal_set_normalized_value(normalized) };
        }
    }

    /// The parameter with this ID, and the normalized value that this text means for it.
    pub(crate) fn parse(&self, id: &str, text: &str) -> Result<(ParamPtr, f32), Error> {
        let param = self
            .find(id)
            .ok_or_else(|| Error::new(format!("there is no parameter \"{id}\"")))?;
        // SAFETY: `param` points into `self`.
        let value = unsafe {
            param.string_to_normalized_value(text).or_else(|| {
                let steps = param.step_count()?;
                let name = |&value: &f32| param.normalized_value_to_string(value, false);
                let mut choices = (0..=steps).map(|step| step as f32 / steps as f32);
                choices.find(|value| name(value).eq_ignore_ascii_case(text))
            })
        };
        let value = value.ok_or_else(|| Error::new(format!("\"{text}\" is no value for {id}")))?;
        Ok((param, value))
    }

    /// The value of the parameter with this ID as it is shown, without its unit.
    pub(crate) fn text(&self, id: &str) -> Option<String> {
        let param = self.find(id)?;
        // SAFETY: `param` points into `self`.
        Some(unsafe {
            param.normalized_value_to_string(param.unmodulated_normalized_value(), false)
        })
    }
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

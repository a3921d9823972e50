//! The engine's settings, as options that several commands share.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, value_parser};
use tasto_dsp::{Mode, Profile, Settings};

use crate::pitch;

/// How the sound is heard.
#[derive(Args, Default)]
#[command(next_help_heading = "Engine")]
pub struct Hearing {
    /// Take sound under this level for silence, -120 to -20 dBFS
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = within(-120.0, -20.0))]
    pub gate: Option<f32>,
    /// The pitch of A4, 415 to 466 [default: 440]
    #[arg(long, value_name = "HZ", value_parser = within(415.0, 466.0))]
    pub reference: Option<f32>,
    /// Keep to the reference pitch instead of following the piano's tuning
    #[arg(long)]
    pub fixed_tuning: bool,
}

impl Hearing {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.gate_db = self.gate.unwrap_or(settings.gate_db);
        settings.reference_hz = self.reference.unwrap_or(settings.reference_hz);
        settings.follow_tuning = !self.fixed_tuning;
        settings
    }
}

/// How the sound is heard, and which notes are reported.
#[derive(Args, Default)]
#[command(next_help_heading = "Engine")]
pub struct Engine {
    /// A piano profile from `tasto learn`, in place of the factory templates
    #[arg(long, value_name = "FILE")]
    pub profile: Option<PathBuf>,
    /// From 0 (certain notes only) to 100 (doubtful ones too) [default: 50]
    #[arg(long, value_name = "PERCENT", value_parser = value_parser!(u8).range(..=100))]
    pub sensitivity: Option<u8>,
    /// Drop notes shorter than this, up to 200 [default: 0]
    #[arg(long, value_name = "MS", value_parser = within(0.0, 200.0))]
    pub min_duration: Option<f32>,
    /// The lowest key to report, as a name or a MIDI number [default: A0]
    #[arg(long, value_name = "KEY", value_parser = pitch::parse_key)]
    pub lowest_key: Option<u8>,
    /// The highest key to report [default: C8]
    #[arg(long, value_name = "KEY", value_parser = pitch::parse_key)]
    pub highest_key: Option<u8>,
    /// The beta of the divergence in classic mode, 0 to 2 [default: 0.5]
    #[arg(long, value_parser = within(0.0, 2.0))]
    pub beta: Option<f32>,
    #[command(flatten)]
    pub hearing: Hearing,
}

impl Engine {
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = self.hearing.settings();
        if let Some(percent) = self.sensitivity {
            settings.sensitivity = f32::from(percent) / 100.0;
        }
        settings.min_duration_ms = self.min_duration.unwrap_or(settings.min_duration_ms);
        settings.lowest_pitch = self.lowest_key.unwrap_or(settings.lowest_pitch);
        settings.highest_pitch = self.highest_key.unwrap_or(settings.highest_pitch);
        settings.beta = self.beta.unwrap_or(settings.beta);
        ensure!(
            settings.lowest_pitch <= settings.highest_pitch,
            "--lowest-key is above --highest-key"
        );
        Ok(settings)
    }

    pub fn load_profile(&self) -> Result<Option<Profile>> {
        Ok(self
            .profile
            .as_ref()
            .map(tasto_media::load_profile)
            .transpose()?)
    }
}

pub fn mode() -> impl TypedValueParser<Value = Mode> {
    PossibleValuesParser::new(Mode::ALL.map(Mode::name)).try_map(|name| name.parse())
}

pub fn within(least: f32, most: f32) -> impl Fn(&str) -> Result<f32, String> + Clone {
    move |text| {
        let number = text
            .parse()
            .ok()
            .filter(|number| (least..=most).contains(number));
        number.ok_or(format!("give a number from {least} to {most}"))
    }
}

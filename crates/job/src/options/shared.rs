//! The options that several commands share.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use tasto_dsp::{Mode, Profile, Settings, ranges};
use tasto_media::{AudioReader, ReadOptions};
use tasto_models::npca::{self, Example};
use tasto_music::Transform;

use crate::usage_error::UsageError;
use crate::values::{self, DECIBELS, HERTZ, MILLISECONDS, PERCENT, SEMITONES, number};

/// How a recording is read.
#[derive(Debug, Clone, Args)]
pub struct Reading {
    /// Which of a file's sound tracks to read, from 1 [default: the one with the piano]
    #[arg(long, value_name = "N", value_parser = values::from_one)]
    track: Option<NonZero<usize>>,
}

impl Reading {
    /// With no way to cancel.
    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            track: self.track.map(NonZero::get),
            ..ReadOptions::default()
        }
    }
}

/// How the sound is heard.
#[derive(Debug, Clone, Args, Default)]
#[command(next_help_heading = "Engine")]
pub struct Input {
    /// Take sound under this level for silence, -120 to -20 dBFS
    #[arg(long, value_name = "DB", allow_hyphen_values = true, value_parser = number(ranges::GATE_DB, DECIBELS))]
    pub gate: Option<f32>,
    /// The pitch of A4, 415 to 466 [default: 440]
    #[arg(long, value_name = "HZ", value_parser = number(ranges::REFERENCE_HZ, HERTZ))]
    pub reference: Option<f32>,
    /// Keep to the reference pitch instead of following the piano's tuning
    #[arg(long)]
    pub fixed_tuning: bool,
}

impl Input {
    /// The rest are the defaults.
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.gate_db = self.gate.unwrap_or(settings.gate_db);
        settings.reference_hz = self.reference.unwrap_or(settings.reference_hz);
        settings.follow_tuning = !self.fixed_tuning;
        settings
    }
}

/// How the sound is heard, and which notes are reported.
#[derive(Debug, Clone, Args, Default)]
#[command(next_help_heading = "Engine")]
pub struct Engine {
    /// A piano profile from `tasto learn`, in place of the factory templates
    #[arg(long, value_name = "FILE")]
    pub profile: Option<PathBuf>,
    /// From 0 (certain notes only) to 100 (doubtful ones too) [default: 50]
    #[arg(long, value_name = "PERCENT", value_parser = number(0..=100u8, PERCENT))]
    pub sensitivity: Option<u8>,
    /// Drop notes shorter than this, up to 200 [default: 0]
    #[arg(long, value_name = "MS", value_parser = values::coarse_number(ranges::MIN_DURATION_MS, MILLISECONDS))]
    pub min_duration: Option<f32>,
    /// The lowest key to report, as a name or a MIDI number [default: A0]
    #[arg(long, value_name = "KEY", value_parser = values::piano_key)]
    pub lowest_key: Option<u8>,
    /// The highest key to report [default: C8]
    #[arg(long, value_name = "KEY", value_parser = values::piano_key)]
    pub highest_key: Option<u8>,
    /// The beta of the divergence in classic mode, 0 to 2 [default: 0.5]
    #[arg(long, value_parser = number(ranges::BETA, &[]), hide_short_help = true)]
    pub beta: Option<f32>,
    /// The gate and the tuning.
    #[command(flatten)]
    pub input: Input,
}

impl Engine {
    /// Refuses an empty range of keys.
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = self.input.settings();
        if let Some(percent) = self.sensitivity {
            settings.sensitivity = f32::from(percent) / 100.0;
        }
        settings.min_duration_ms = self.min_duration.unwrap_or(settings.min_duration_ms);
        settings.lowest_pitch = self.lowest_key.unwrap_or(settings.lowest_pitch);
        settings.highest_pitch = self.highest_key.unwrap_or(settings.highest_pitch);
        settings.beta = self.beta.unwrap_or(settings.beta);
        ensure!(
            settings.lowest_pitch <= settings.highest_pitch,
            UsageError("--lowest-key is above --highest-key".into())
        );
        Ok(settings)
    }

    /// `None` if none was given.
    pub fn load_profile(&self) -> Result<Option<Profile>> {
        Ok(self
            .profile
            .as_ref()
            .map(tasto_media::load_profile)
            .transpose()?)
    }
}

/// What is done to the notes on their way out.
#[derive(Debug, Clone, Args, Default)]
#[command(next_help_heading = "Notes out")]
pub struct Output {
    /// Move the notes by up to 24 semitones
    #[arg(long, value_name = "SEMITONES", allow_hyphen_values = true, value_parser = number(Transform::TRANSPOSE, SEMITONES))]
    pub transpose: Option<i8>,
    /// From -100 (softer) to 100 (louder) [default: 0]
    #[arg(long, value_name = "PERCENT", allow_hyphen_values = true, value_parser = values::fraction(Transform::VELOCITY_CURVE))]
    pub velocity_curve: Option<f32>,
}

impl Output {
    /// Both options at once.
    pub fn transform(&self) -> Transform {
        Transform::new(
            self.transpose.unwrap_or(0),
            self.velocity_curve.unwrap_or(0.0),
        )
    }
}

/// What is known about a repeating backing.
#[derive(Debug, Clone, Args)]
pub struct Backing {
    /// How often the backing repeats, 0.2 to 16 [default: found from the sound]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds(npca::PERIOD_SECONDS))]
    pub period: Option<f64>,
    /// A recording of the backing alone, to learn its sounds from
    #[arg(long, value_name = "FILE")]
    pub backing: Option<PathBuf>,
    /// A recording of the instrument alone, to learn its sounds from
    #[arg(long, value_name = "FILE")]
    pub solo: Option<PathBuf>,
    /// The baseline: as many bases, none of them held to a period
    #[arg(long, hide_short_help = true)]
    pub plain_nmf: bool,
}

impl Backing {
    /// Those that it reads.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.backing.iter().chain(&self.solo)
    }

    /// Reads the files that it names, and adds what is wrong with them to `warnings`.
    pub fn options(&self, warnings: &mut Vec<String>) -> Result<npca::Options> {
        let mut load = |path| load_example(path, warnings);
        Ok(npca::Options {
            period_hint_seconds: self.period,
            backing: self.backing.as_deref().map(&mut load).transpose()?,
            solo: self.solo.as_deref().map(&mut load).transpose()?,
            plain_nmf: self.plain_nmf,
        })
    }
}

fn load_example(path: &Path, warnings: &mut Vec<String>) -> Result<Example> {
    let mut recording = AudioReader::open(path)?;
    let (rate, mut samples) = (recording.sample_rate(), Vec::new());
    while samples.len() < Example::LONGEST_SECONDS * rate as usize {
        let Some(block) = recording.next_block()? else {
            let named = |warning| format!("{}: {warning}", path.display());
            warnings.extend(recording.warnings().into_iter().map(named));
            break;
        };
        samples.extend_from_slice(block);
    }
    Example::new(&samples, rate).with_context(|| path.display().to_string())
}

/// How a batch model is fitted.
#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Fitting a model")]
pub struct Fitting {
    /// Start as the model's paper does, without the detector's notes or any other head start
    #[arg(long, hide_short_help = true)]
    pub cold_start: bool,
    /// How many rounds of its own updates the model makes, up to 10000; 0 skips them
    #[arg(long, value_name = "N", value_parser = number(0..=10_000u16, &[]), hide_short_help = true)]
    pub iterations: Option<u16>,
    /// The seed of the model's random numbers [default: 0]
    #[arg(long, value_name = "N", value_parser = number(0..=u64::MAX, &[]), hide_short_help = true)]
    pub seed: Option<u64>,
}

impl Fitting {
    /// As the models take them.
    pub fn options(&self) -> tasto_models::Fitting {
        tasto_models::Fitting {
            cold_start: self.cold_start,
            iterations: self.iterations.map(usize::from),
            seed: self.seed.unwrap_or_default(),
        }
    }
}

/// Reads the name of a live mode.
pub fn mode() -> impl TypedValueParser<Value = Mode> {
    PossibleValuesParser::new(Mode::ALL.map(Mode::name)).try_map(|name| name.parse())
}

pub(crate) fn check_pedal(is_wanted: bool, mode: Option<Mode>) -> Result<(), UsageError> {
    match is_wanted && mode == Some(Mode::Classic) {
        true => Err(UsageError(
            "--pedal needs a learned mode: classic hears no pedal".into(),
        )),
        false => Ok(()),
    }
}

//! A range of keys, and what it plays. The field names are stored in projects and set-up files.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tasto_music::Transform;
use tasto_music::pitch::{HIGHEST_PITCH, LOWEST_PITCH};
use tasto_synth::BuiltIn;

/// Which of its keys' notes a zone plays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Plays {
    #[default]
    EveryNote,
    /// The lowest note alone.
    Bass,
    /// The top note alone.
    Melody,
    /// The harmony, as a pad.
    Chord,
}

impl Plays {
    pub const ALL: [Self; 4] = [Self::EveryNote, Self::Bass, Self::Melody, Self::Chord];

    pub fn name(self) -> &'static str {
        match self {
            Self::EveryNote => "Every note",
            Self::Bass => "Bass",
            Self::Melody => "Melody",
            Self::Chord => "Chord",
        }
    }
}

/// A sound, as it is stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum SoundChoice {
    BuiltIn(BuiltIn),
    #[serde(rename = "soundfont")]
    SoundFont {
        file: PathBuf,
        #[serde(default)]
        bank: u16,
        /// From 0, as in the file.
        #[serde(default)]
        preset: u8,
    },
}

/// `S` is its sound: as it is stored, or loaded, or left out.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Zone<S = SoundChoice> {
    #[serde(rename = "on")]
    pub is_on: bool,
    pub plays: Plays,
    /// The lowest and the highest pitch that it answers to.
    pub keys: [u8; 2],
    /// Likewise the softest and the hardest stroke.
    pub velocities: [u8; 2],
    /// It waits until the engine is sure of a note, and leaves out the others.
    pub sure_notes_only: bool,
    pub transpose: i8,
    pub velocity_curve: f32,
    pub volume_db: f32,
    pub sound: Option<S>,
    pub sends_midi: bool,
    /// From 1. `None` is the channel of the parameter.
    pub channel: Option<u8>,
    /// From 1.
    pub program: Option<u8>,
    /// The piano's tuning goes out as pitch bend.
    pub sends_tuning: bool,
}

impl<S> Default for Zone<S> {
    fn default() -> Self {
        Self {
            is_on: true,
            plays: Plays::EveryNote,
            keys: [LOWEST_PITCH, HIGHEST_PITCH],
            velocities: [1, 127],
            sure_notes_only: false,
            transpose: 0,
            velocity_curve: 0.0,
            volume_db: 0.0,
            sound: None,
            sends_midi: true,
            channel: None,
            program: None,
            sends_tuning: false,
        }
    }
}

impl Zone {
    pub const KEYS: RangeInclusive<u8> = LOWEST_PITCH..=HIGHEST_PITCH;
    pub const VELOCITIES: RangeInclusive<u8> = 1..=127;
    pub const VOLUME_DB: RangeInclusive<f32> = -36.0..=4.0;
    pub const CHANNELS: RangeInclusive<u8> = 1..=16;
    pub const PROGRAMS: RangeInclusive<u8> = 1..=128;

    /// Says which value is out of its range.
    pub(crate) fn check(&self) -> Result<(), String> {
        fn within<T: PartialOrd + std::fmt::Display>(
            name: &str,
            values: impl IntoIterator<Item = T>,
            range: RangeInclusive<T>,
        ) -> Result<(), String> {
            let (least, most) = (range.start(), range.end());
            match values.into_iter().find(|value| !range.contains(value)) {
                Some(value) => Err(format!("{name} must be {least} to {most}, not {value}")),
                None => Ok(()),
            }
        }
        for (name, [low, high]) in [("keys", self.keys), ("velocities", self.velocities)] {
            if low > high {
                return Err(format!("{name} must have the lower number first"));
            }
        }
        within("keys", self.keys, Self::KEYS)?;
        within("velocities", self.velocities, Self::VELOCITIES)?;
        within("transpose", [self.transpose], Transform::TRANSPOSE)?;
        let curve = [self.velocity_curve];
        within("velocity_curve", curve, Transform::VELOCITY_CURVE)?;
        within("volume_db", [self.volume_db], Self::VOLUME_DB)?;
        within("channel", self.channel, Self::CHANNELS)?;
        within("program", self.program, Self::PROGRAMS)
    }
}

impl<S> Zone<S> {
    pub(crate) fn with_sound<T>(&self, sound: Option<T>) -> Zone<T> {
        Zone {
            is_on: self.is_on,
            plays: self.plays,
            keys: self.keys,
            velocities: self.velocities,
            sure_notes_only: self.sure_notes_only,
            transpose: self.transpose,
            velocity_curve: self.velocity_curve,
            volume_db: self.volume_db,
            sound,
            sends_midi: self.sends_midi,
            channel: self.channel,
            program: self.program,
            sends_tuning: self.sends_tuning,
        }
    }

    pub fn answers_to(&self, pitch: u8, velocity: u8) -> bool {
        let within = |value, [low, high]: [u8; 2]| (low..=high).contains(&value);
        self.is_on && within(pitch, self.keys) && within(velocity, self.velocities)
    }
}

//! The user's choice of how a clip is analysed.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasto_dsp::{Model, ModelOptions, Note, Profile, Settings};

use crate::error::Error;

/// An entry of the menu. The names of the variants are part of the saved state.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    #[default]
    KeysAndPedal,
    SoundingNotes,
    Tempo,
    Chords,
    WithoutBacking,
    OtherInstruments,
}

impl Method {
    pub const ALL: [Self; 6] = [
        Self::KeysAndPedal,
        Self::SoundingNotes,
        Self::Tempo,
        Self::Chords,
        Self::WithoutBacking,
        Self::OtherInstruments,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::KeysAndPedal => "Piano: keys and pedal",
            Self::SoundingNotes => "Piano: notes as they ring",
            Self::Tempo => "Piano: find the tempo",
            Self::Chords => "Piano: name the chords",
            Self::WithoutBacking => "Piano: remove a backing",
            Self::OtherInstruments => "Other instruments",
        }
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::KeysAndPedal => {
                "Notes end when the key comes up, and the sustain pedal is written as CC64."
            }
            Self::SoundingNotes => {
                "Notes last as long as they sound, with no pedal. For instruments that ignore CC64."
            }
            Self::Tempo => {
                "For playing without a click. Finds the beats and bars, and exports a tempo map."
            }
            Self::Chords => "Names the chords above the notes, and exports them as markers.",
            Self::WithoutBacking => {
                "Takes out a drum loop, bass line or metronome, and finds the notes of the rest."
            }
            Self::OtherInstruments => {
                "For guitar, organ, strings or a badly tuned piano. The slowest of the models."
            }
        }
    }

    /// What it is doing while the user waits.
    pub fn task(self) -> &'static str {
        match self {
            Self::Tempo => "Finding the beats",
            Self::Chords => "Finding the chords",
            Self::WithoutBacking => "Taking out the backing",
            Self::KeysAndPedal | Self::SoundingNotes | Self::OtherInstruments => {
                "Finding the notes"
            }
        }
    }

    pub(super) fn model(self) -> Model {
        match self {
            Self::KeysAndPedal | Self::SoundingNotes => Model::Detector,
            Self::Tempo => Model::Beat,
            Self::Chords => Model::Hnds,
            Self::WithoutBacking => Model::Npca,
            Self::OtherInstruments => Model::Cnhf,
        }
    }
}

/// A MIDI file that tells [`Method::Chords`] what notes go together.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Guide {
    pub name: String,
    /// The first release did not save them.
    #[serde(default)]
    notes: Arc<[Note]>,
}

impl Guide {
    pub fn load(path: &Path) -> Result<Self, Error> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let notes = tasto_media::load_sounding_notes(path)?;
        Ok(Self {
            name: name.into_owned(),
            notes: notes.into(),
        })
    }
}

/// A method, and the options of each, which are kept while another is in use.
#[derive(Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recipe {
    #[serde(rename = "model")]
    pub method: Method,
    /// In beats a minute.
    pub tempo_hint: Option<f32>,
    /// In seconds.
    pub period_hint: Option<f32>,
    pub guide: Option<Guide>,
}

impl Recipe {
    /// The same options, for another method.
    pub fn with_method(&self, method: Method) -> Self {
        Self {
            method,
            ..self.clone()
        }
    }

    /// Whether one analysis serves both.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.method.model() == other.method.model()
            && (self.method != Method::Tempo || self.tempo_hint == other.tempo_hint)
            && (self.method != Method::WithoutBacking || self.period_hint == other.period_hint)
            && (self.method != Method::Chords || self.guide == other.guide)
    }

    pub(super) fn options(&self) -> ModelOptions {
        let mut options = ModelOptions::default();
        options.tempo_hint_bpm = self.tempo_hint;
        options.period_hint_seconds = self.period_hint.map(f64::from);
        if let Some(guide) = &self.guide {
            options.guide = guide.notes.to_vec();
        }
        options
    }
}

/// All that an analysis depends on besides its recipe and the audio.
#[derive(Clone, PartialEq)]
pub(crate) struct Hearing {
    pub profile: Profile,
    pub settings: Settings,
}

impl Hearing {
    pub fn new(profile: Profile, live: &Settings) -> Self {
        let mut settings = Settings::default();
        settings.gate_db = live.gate_db;
        settings.reference_hz = live.reference_hz;
        settings.follow_tuning = live.follow_tuning;
        Self { profile, settings }
    }
}

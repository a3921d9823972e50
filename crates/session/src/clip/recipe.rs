//! The user's choice of how a clip is analysed.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasto_dsp::{Model, ModelOptions, Note, Profile, Settings};

use crate::error::Error;

/// A MIDI file that tells the chords' model what notes go together.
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

/// How the notes are found in the sound.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Recipe {
    /// In place of a piano.
    pub other_instruments: bool,
    pub removes_backing: bool,
    /// In seconds. It is kept while no backing is removed.
    pub period_hint: Option<f32>,
    pub guide: Option<Guide>,
}

impl Recipe {
    /// For another piece, which the hint and the guide do not belong to.
    pub(super) fn plain(&self) -> Self {
        Self {
            period_hint: None,
            guide: None,
            ..*self
        }
    }

    /// Whether one analysis serves both.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.models() == other.models()
            && (!self.removes_backing || self.period_hint == other.period_hint)
            && self.guide == other.guide
    }

    /// Besides the detector.
    pub(super) fn models(&self) -> Vec<Model> {
        let models = [
            (Model::Cnhf, self.other_instruments),
            (Model::Npca, self.removes_backing),
            (Model::Hnds, self.guide.is_some()),
        ];
        models
            .into_iter()
            .filter(|it| it.1)
            .map(|it| it.0)
            .collect()
    }

    pub(super) fn options(&self) -> ModelOptions {
        let mut options = ModelOptions::default();
        options.also = self.models();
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

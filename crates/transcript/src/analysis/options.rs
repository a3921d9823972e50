//! All that an analysis depends on besides the sound.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasto_dsp::{Profile, Settings};
use tasto_models::{Fitting, hnds, npca};
use tasto_music::Note;

use super::model::Model;

/// A piece that tells [`Model::Hnds`] what notes go together.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Guide {
    /// What the user calls it.
    pub name: String,
    /// For as long as they sound. Release 0.1 did not save them.
    #[serde(default)]
    pub notes: Arc<[Note]>,
}

/// What the user says of one recording. The default is a piano alone.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct AnalysisOptions {
    /// Besides the detector, or in its place. The options of the others are ignored.
    pub models: BTreeSet<Model>,
    /// For [`Model::Hnds`].
    pub guide: Option<Guide>,
    /// For [`Model::Hnds`].
    pub hnds: hnds::Options,
    /// For [`Model::Npca`].
    pub npca: npca::Options,
    /// For all models.
    pub fitting: Fitting,
    /// The pitch of its A, in place of the reference. See [`AnalysisInputs::with`].
    pub reference_hz: Option<f32>,
}

impl AnalysisOptions {
    /// These models, as they come.
    pub fn of(models: impl IntoIterator<Item = Model>) -> Self {
        Self {
            models: models.into_iter().collect(),
            ..Self::default()
        }
    }

    /// Whether this model was asked for.
    pub fn has(&self, model: Model) -> bool {
        self.models.contains(&model)
    }

    /// Asks for a model, or no longer does.
    pub fn set(&mut self, model: Model, is_wanted: bool) {
        self.models.retain(|&other| other != model);
        self.models.extend(is_wanted.then_some(model));
    }

    /// Asks for [`Model::Hnds`] with this guide, or for neither.
    pub fn set_guide(&mut self, guide: Option<Guide>) {
        self.set(Model::Hnds, guide.is_some());
        self.guide = guide;
    }

    /// Without what belongs to one recording: its guide, its pitch, and what is known of its backing.
    pub fn for_another_recording(&self) -> Self {
        let is_unguided = |model: &Model| *model != Model::Hnds || self.guide.is_none();
        Self::of(self.models.iter().copied().filter(is_unguided))
    }

    /// Whether one analysis serves both.
    pub fn is_like(&self, other: &Self) -> bool {
        (&self.models, self.fitting) == (&other.models, other.fitting)
            && self.reference_hz == other.reference_hz
            && (!self.has(Model::Npca) || self.npca == other.npca)
            && (!self.runs(Model::Hnds) && !other.runs(Model::Hnds)
                || (&self.guide, self.hnds) == (&other.guide, other.hnds))
    }

    pub(super) fn guide_notes(&self) -> &[Note] {
        self.guide.as_ref().map_or(&[], |guide| &guide.notes)
    }

    /// Whether this paper's model runs: by its name, or for its purpose with an option that only it has.
    pub fn runs(&self, model: Model) -> bool {
        let fitting = self.fitting;
        let is_asked = fitting.cold_start || fitting.iterations.is_some_and(|count| count > 0);
        let is_shaped = !self.guide_notes().is_empty() || self.hnds != hnds::Options::default();
        match model {
            Model::Detector | Model::Tempo | Model::Chords => false,
            Model::Beat if self.has(Model::Tempo) && is_asked => true,
            Model::Hnds if self.has(Model::Chords) && (is_asked || is_shaped) => true,
            _ => self.has(model),
        }
    }
}

/// What an analysis takes from the engine's set-up: the profile, the gate and the tuning.
#[derive(Clone, PartialEq)]
pub struct AnalysisInputs {
    pub(super) profile: Profile,
    pub(super) settings: Settings,
}

impl AnalysisInputs {
    /// The other settings choose among the notes afterwards, and so are left out.
    pub fn new(profile: Profile, all: &Settings) -> Self {
        let (all, mut settings) = (all.sanitised(), Settings::default());
        settings.gate_db = all.gate_db;
        // A host gives a value back only nearly as it was set.
        settings.reference_hz = (100.0 * all.reference_hz).round() / 100.0;
        settings.follow_tuning = all.follow_tuning;
        Self { profile, settings }
    }

    /// What to tell the user of a piano with this pitch of A4, if its key is in doubt.
    pub fn tuning_warning(&self, tuning_hz: f32) -> Option<String> {
        tasto_dsp::tuning_warning(tuning_hz, &self.settings)
    }

    /// The pitch that its A4 may have instead.
    pub fn other_tuning_hz(&self, tuning_hz: f32) -> Option<f32> {
        tasto_dsp::other_tuning_hz(tuning_hz, &self.settings)
    }

    /// For a recording that may have a reference pitch of its own.
    pub fn with(&self, options: &AnalysisOptions) -> Self {
        let mut settings = self.settings;
        settings.reference_hz = options.reference_hz.unwrap_or(settings.reference_hz);
        Self::new(self.profile.clone(), &settings)
    }
}

impl Default for AnalysisInputs {
    fn default() -> Self {
        Self::new(Profile::factory(), &Settings::default())
    }
}

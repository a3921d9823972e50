use tasto_theory::BeatHints;

use super::options::{Dynamics, Model, ModelOptions, Transitions};
use crate::{Profile, Settings, ranges};

/// All that an analysis is told besides the sound.
pub(crate) struct Request {
    models: Vec<Model>,
    pub(super) options: ModelOptions,
    pub(super) profile: Profile,
    pub(super) settings: Settings,
}

impl Request {
    pub(crate) fn new(
        model: Model,
        options: &ModelOptions,
        profile: &Profile,
        settings: &Settings,
    ) -> Self {
        Self {
            models: [&[model][..], &options.also].concat(),
            options: options.clone(),
            profile: profile.clone(),
            settings: settings.sanitised(),
        }
    }

    pub(crate) fn has(&self, model: Model) -> bool {
        self.models.contains(&model)
    }

    /// Whether this model's paper has work to do. Theirs add nothing to the beats and little to the
    /// chords (`docs/engineering/models.md`), so those run only for an option that is theirs.
    pub(super) fn runs(&self, model: Model) -> bool {
        let options = &self.options;
        let is_asked = options.cold_start || options.iterations.is_some_and(|count| count > 0);
        let is_shaped = !options.guide.is_empty()
            || (options.dynamics, options.transitions)
                != (Dynamics::default(), Transitions::default());
        self.has(model)
            && match model {
                Model::Detector => false,
                Model::Beat => is_asked,
                Model::Hnds => is_asked || is_shaped,
                Model::Npca | Model::Cnhf => true,
            }
    }

    /// Otherwise the detector can work as the sound comes.
    pub(crate) fn needs_whole_sound(&self) -> bool {
        self.models.iter().any(|&model| self.runs(model))
    }

    pub(crate) fn beat_hints(&self) -> BeatHints {
        let (mut hints, (slowest, fastest)) = (
            self.options.beat_hints.clone(),
            ranges::TEMPO_HINT_BPM.into_inner(),
        );
        let given = self.options.tempo_hint_bpm.filter(|bpm| !bpm.is_nan());
        hints.bpm = given.map(|bpm| bpm.clamp(slowest, fastest)).or(hints.bpm);
        hints
    }
}

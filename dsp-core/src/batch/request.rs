use super::{options::ModelOptions, sound::Sound};
use crate::{Monitor, Profile, Result, Settings, offline::Detection};

/// All that a model is told besides the sound.
pub(super) struct Request {
    pub(super) options: ModelOptions,
    pub(super) profile: Profile,
    pub(super) settings: Settings,
}

impl Request {
    /// The detector's notes and templates, unless the start is to be cold.
    pub(super) fn head_start(&self, sound: &Sound, monitor: &Monitor) -> Result<Option<Detection>> {
        (!self.options.cold_start)
            .then(|| sound.detect(&self.profile, &self.settings, monitor))
            .transpose()
    }
}

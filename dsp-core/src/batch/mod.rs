//! The four published models that analyse a whole recording. Each folder is one model; the files
//! beside them are what the models share.
//!
//! Every matrix has a row for each frame, or for each template.

mod activity;
mod beat;
mod cnhf;
mod constant_q;
mod hnds;
mod nmf;
mod npca;
mod options;
mod sound;
mod spectrogram;
mod stft;

#[cfg(feature = "internals")]
pub use cnhf::{learn_hulls, overtone_weights};
pub use npca::{Separation, separate};
pub use options::{Dynamics, Example, Model, ModelOptions, Transitions};
use sound::{Recorder, Sound};

use crate::{Analysis, Monitor, Profile, Result, Settings, offline::Detection};

/// Seeded, and the same on every platform.
type Random = rand_pcg::Pcg64Mcg;

/// All that a model is told besides the sound.
struct Request {
    options: ModelOptions,
    profile: Profile,
    settings: Settings,
}

impl Request {
    /// The detector's notes and templates, unless the start is to be cold.
    fn head_start(&self, sound: &Sound, monitor: &Monitor) -> Result<Option<Detection>> {
        (!self.options.cold_start)
            .then(|| sound.detect(&self.profile, &self.settings, monitor))
            .transpose()
    }
}

/// Collects sound for one model.
pub(crate) struct Batch {
    model: Model,
    request: Request,
    recorder: Recorder,
}

impl Batch {
    pub(crate) fn new(
        model: Model,
        options: &ModelOptions,
        sample_rate: u32,
        profile: &Profile,
        settings: &Settings,
    ) -> Result<Self> {
        Ok(Self {
            model,
            request: Request {
                options: options.clone(),
                profile: profile.clone(),
                settings: settings.sanitised(),
            },
            recorder: Recorder::new(sample_rate)?,
        })
    }

    pub(crate) fn push(&mut self, samples: &[f32]) -> Result<()> {
        self.recorder.push(samples)
    }

    pub(crate) fn finish(self, monitor: &Monitor) -> Result<Analysis> {
        let (sound, request) = (self.recorder.finish(), &self.request);
        let analysis = match self.model {
            Model::Detector => {
                let detection = sound.detect(&request.profile, &request.settings, monitor)?;
                detection.analysis
            }
            Model::Beat => beat::analyse(sound, request, monitor)?,
            Model::Hnds => hnds::analyse(sound, request, monitor)?,
            Model::Npca => npca::analyse(sound, request, monitor)?,
            Model::Cnhf => cnhf::analyse(sound, request, monitor)?,
        };
        monitor.reach(1, 1)?;
        Ok(analysis)
    }
}

/// `step` runs one update and returns the objective. Rounding may move that by a hair.
#[cfg(test)]
#[track_caller]
fn assert_never_rises(what: &str, iterations: usize, mut step: impl FnMut() -> f64) {
    let objectives: Vec<f64> = (0..iterations).map(|_| step()).collect();
    let fall = objectives[0] - objectives[iterations - 1];
    assert!(fall > 1.0, "{what} does not move: {objectives:?}");
    for (iteration, pair) in objectives.windows(2).enumerate() {
        assert!(
            pair[1] <= pair[0] + 1e-6 * fall,
            "{what} rises after iteration {iteration}: {pair:?}"
        );
    }
}

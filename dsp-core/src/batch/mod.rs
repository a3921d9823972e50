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
mod random;
mod request;
mod sound;
mod spectrogram;
mod stft;

#[cfg(feature = "internals")]
pub use cnhf::{learn_hulls, overtone_weights};
pub use npca::{Separation, separate};
pub use options::{Dynamics, Example, Model, ModelOptions, Transitions};
use request::Request;
use sound::{Sound, SoundBuilder};

use crate::{Analysis, Monitor, Profile, Result, Settings};

/// Collects sound for one model.
pub(crate) struct Batch {
    analyse: fn(Sound, &Request, &Monitor) -> Result<Analysis>,
    request: Request,
    builder: SoundBuilder,
}

impl Batch {
    /// `None` for the detector, which works as the sound comes.
    pub(crate) fn new(
        model: Model,
        options: &ModelOptions,
        sample_rate: u32,
        profile: &Profile,
        settings: &Settings,
    ) -> Result<Option<Self>> {
        let analyse = match model {
            Model::Detector => return Ok(None),
            Model::Beat => beat::analyse,
            Model::Hnds => hnds::analyse,
            Model::Npca => npca::analyse,
            Model::Cnhf => cnhf::analyse,
        };
        Ok(Some(Self {
            analyse,
            request: Request {
                options: options.clone(),
                profile: profile.clone(),
                settings: settings.sanitised(),
            },
            builder: SoundBuilder::new(sample_rate)?,
        }))
    }

    pub(crate) fn push(&mut self, samples: &[f32]) -> Result<()> {
        self.builder.push(samples)
    }

    pub(crate) fn finish(self, monitor: &Monitor) -> Result<Analysis> {
        let analysis = (self.analyse)(self.builder.finish(), &self.request, monitor)?;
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

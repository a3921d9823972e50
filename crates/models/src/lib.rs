//! The four published models that analyse a whole recording. Each folder is one model; the files
//! beside them are what the models share. `docs/engineering/models.md` says which to use when.
//!
//! Every matrix has a row for each frame, or for each template.

mod activity;
pub mod beat;
pub mod cnhf;
mod constant_q;
mod error;
mod fitting;
pub mod hnds;
mod nmf;
pub mod npca;
mod sound;
mod spectrogram;
mod stft;

pub use error::{Error, Result};
pub use fitting::Fitting;
pub use sound::{LONGEST_SECONDS, Sound, SoundBuilder};
pub use spectrogram::Piano;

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

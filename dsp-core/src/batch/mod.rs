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
pub use cnhf::{instrument_features, learn_hulls, overtone_weights};
pub use npca::{Separation, separate};
pub use options::{Dynamics, Example, Model, ModelOptions, Transitions};
pub(crate) use request::Request;
use sound::Sound;
pub(crate) use sound::SoundBuilder;

use crate::offline::Detection;
use crate::{Analysis, Monitor, Result};

/// The notes and all that is asked for, where a paper's model has work to do.
pub(crate) fn analyse(
    sound: SoundBuilder,
    request: &Request,
    monitor: &Monitor,
) -> Result<Analysis> {
    let mut sound = sound.finish();
    let steps = [Model::Npca, Model::Beat, Model::Hnds].map(|model| request.runs(model));
    let (count, mut done) = (1 + steps.iter().filter(|&&runs| runs).count(), 0..);
    let mut next_step = || monitor.part(done.next().unwrap_or(0), count);
    let [removes_backing, settles_beats, hears_harmony] = steps;

    let mut periods = Vec::new();
    if removes_backing {
        periods = npca::remove_backing(&mut sound, &request.options, &next_step())?;
    }
    let mut found = first_notes(&sound, request, &next_step())?;
    if settles_beats {
        beat::settle(&sound, &mut found, request, &next_step())?;
    }
    let support = hears_harmony.then(|| hnds::support(&sound, &mut found, request, &next_step()));
    let support = support.transpose()?;
    let analysis = Analysis {
        periods,
        ..found.analysis
    };
    Ok(add_findings(analysis, request, support.as_ref()))
}

/// The beats and the chords, if they are asked for.
pub(crate) fn add_findings(
    mut analysis: Analysis,
    request: &Request,
    support: Option<&hnds::Support>,
) -> Analysis {
    let (has_beats, has_chords) = (request.has(Model::Beat), request.has(Model::Hnds));
    if has_beats || has_chords {
        if analysis.tempo_map.is_none() {
            analysis.find_beats(&request.beat_hints());
        }
        let heard = support.map(|support| move |from, to| support.between(from, to));
        analysis.find_harmony(heard.as_ref().map(|heard| heard as _));
        analysis.tempo_map.take_if(|_| !has_beats);
        analysis.chords.retain(|_| has_chords);
    }
    analysis
}

/// With a cold start, they are those of plain NMF.
fn first_notes(sound: &Sound, request: &Request, monitor: &Monitor) -> Result<Detection> {
    let is_cold =
        request.options.cold_start && (request.has(Model::Beat) || request.has(Model::Hnds));
    let analysis = if request.has(Model::Cnhf) {
        cnhf::analyse(sound, request, monitor)?
    } else if is_cold {
        beat::plain_notes(sound, request, monitor)?
    } else {
        return sound.detect(&request.profile, &request.settings, monitor);
    };
    let dictionary = request.profile.dictionary().clone();
    Ok(Detection {
        analysis,
        dictionary,
    })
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

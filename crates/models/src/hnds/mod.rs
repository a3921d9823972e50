//! The hierarchical non-negative dynamical system: keys that follow chords that follow one another.
//!
//! It follows Şimşekli, Le Roux and Hershey, "Hierarchical and coupled non-negative dynamical
//! systems with application to audio modeling" (WASPAA 2013).
//!
//! | Paper | Here | Paper | Here |
//! |---|---|---|---|
//! | V | `observed` | A | `transitions` |
//! | W | `templates` | U′, H′ | `guide` |
//! | U | `activations` | α, κ | `smoothness` |
//! | B | `chords` | γ, ν | `coupling` |
//! | H | `states` | λ | `SHRINKAGE` |
//!
//! `system` runs the updates. The chords that it learns are evidence for the names that
//! `tasto-theory` gives.

mod options;
mod system;

use ndarray::{Axis, s};
use rand::SeedableRng;
use tasto_dsp::{Candidate, Monitor, key_of, pitch_of};
use tasto_music::{Note, pitch::KEYS};

use crate::{
    Fitting, Result,
    activity::{Activity, Thresholds, rescore},
    fitting::Random,
    nmf::{Factors, Matrix, normalise},
    sound::Sound,
    spectrogram::{Piano, Spectrogram, piano_templates},
};
pub use options::{Dynamics, Options, Transitions};
use system::System;

const FRAME_STEP: usize = 4;
const ITERATIONS: usize = 40;
/// The share of its power that a guide's note keeps from frame to frame: the paper's δ.
const GUIDE_DAMPING: f32 = 0.9;
const GUIDE_SECONDS: f64 = 600.0;
/// The power of a key that the guide or the detector has silent, against one that sounds.
const SILENT_KEY: f32 = 1e-3;
/// The sum of a loud frame's magnitudes, which `system`'s floors are set against.
const LOUD_FRAME: f32 = 100.0;
const THRESHOLDS: Thresholds = Thresholds {
    struck: 0.05,
    proof_seconds: 0.12,
    restruck: 1.5,
    fallen: 0.14,
    faded: 0.32,
    ring_seconds: 0.08,
    onset_share: 0.5,
};

/// How strongly the model's chords have each pitch class, frame by frame.
pub struct Support(Vec<(f64, [f32; 12])>);

impl Support {
    /// Scaled to a length of 1.
    pub fn between(&self, from: f64, to: f64) -> [f32; 12] {
        let [first, end] = [from, to].map(|edge| self.0.partition_point(|frame| frame.0 < edge));
        let frames = self.0[first..end].iter();
        let sums: [f32; 12] =
            std::array::from_fn(|class| frames.clone().map(|frame| frame.1[class]).sum());
        let length = sums.iter().map(|sum| sum * sum).sum::<f32>().sqrt();
        sums.map(|sum| sum / length.max(1e-9))
    }
}

/// Fits the model, which also has its say on the notes. A `guide` is the sounding notes of any piece
/// with similar chords, of which the first ten minutes are used.
pub fn fit(
    sound: &Sound,
    piano: Piano,
    candidates: &mut Vec<Candidate>,
    guide: &[Note],
    options: Options,
    fitting: &Fitting,
    monitor: &Monitor,
) -> Result<Support> {
    let mut frames = Vec::new();
    sound.in_sections(candidates, monitor, |section, start, own, monitor| {
        let support = fit_section(section, piano, own, guide, options, fitting, monitor)?;
        frames.extend(support.0.iter().map(|frame| (start + frame.0, frame.1)));
        Ok(())
    })?;
    Ok(Support(frames))
}

fn fit_section(
    sound: &Sound,
    piano: Piano,
    candidates: &mut Vec<Candidate>,
    guide: &[Note],
    options: Options,
    fitting: &Fitting,
    monitor: &Monitor,
) -> Result<Support> {
    let spectrogram = Spectrogram::of_piano(sound, FRAME_STEP, piano.settings, monitor)?;
    let power = |magnitude: f32| (LOUD_FRAME * magnitude).powi(2);
    let observed = spectrogram.magnitudes.mapv(power);
    let mut templates = piano_templates(piano.dictionary).mapv(power);
    // An activation of `unit` is a key as loud as the loudest frame.
    let unit = templates.sum_axis(Axis(1));
    normalise(&mut templates);
    let mut factors = Factors::even(&observed, templates);
    if !fitting.cold_start {
        seed_from_notes(&mut factors.activations, candidates, &spectrogram);
    }

    let mut system = System::new(observed, factors, !fitting.cold_start);
    let guide = guide_roll(
        guide,
        spectrogram.clock.step_seconds,
        system.activations.ncols(),
    );
    let mut random = Random::seed_from_u64(fitting.seed);
    system.add_dynamics(
        options.dynamics,
        options.transitions,
        guide,
        &mut random,
        monitor,
    )?;
    let iterations = fitting.iterations.unwrap_or(ITERATIONS);
    for iteration in 0..iterations {
        monitor.reach(iteration, iterations)?;
        system.update();
    }

    // Learning may have changed the templates' scale.
    let unit = unit / system.templates.sum_axis(Axis(1));
    let activity_of = |powers: &Matrix| Activity {
        levels: (powers / &unit).slice(s![.., ..KEYS]).sqrt(),
        first_key: 0,
        spectrogram: &spectrogram,
    };
    let activity = activity_of(&system.activations);
    if fitting.cold_start {
        *candidates = activity.candidates(&THRESHOLDS, sound.seconds());
    } else if iterations > 0 {
        for note in candidates {
            let level = activity.mean(note.key, note.onset, note.onset + 0.15);
            rescore(note, level);
        }
    }
    let harmony = activity_of(&system.harmony()).levels;
    let frames = harmony
        .rows()
        .into_iter()
        .enumerate()
        .map(|(frame, levels)| {
            let mut classes = [0.0; 12];
            for (key, level) in levels.iter().enumerate() {
                classes[usize::from(pitch_of(key) % 12)] += level;
            }
            (spectrogram.clock.seconds_at(frame as f64), classes)
        });
    Ok(Support(frames.collect()))
}

/// Starts each key low wherever the detector has no note on it.
fn seed_from_notes(activations: &mut Matrix, candidates: &[Candidate], spectrogram: &Spectrogram) {
    let mut gains = Matrix::from_elem((activations.nrows(), KEYS), SILENT_KEY);
    let frame = |seconds| (spectrogram.clock.frame_at(seconds) as usize).min(activations.nrows());
    for note in candidates {
        let frames = frame(note.onset)..frame(note.end + 0.2);
        gains.slice_mut(s![frames, note.key]).fill(1.0);
    }
    let mut keys = activations.slice_mut(s![.., ..KEYS]);
    keys *= &gains;
}

/// The guide as activations that decay like a piano's. `None` if it has no note on the piano.
fn guide_roll(notes: &[Note], step_seconds: f64, columns: usize) -> Option<Matrix> {
    let notes = || {
        notes
            .iter()
            .filter_map(|note| Some((key_of(note.pitch)?, note)))
    };
    let start = notes().map(|(_, note)| note.onset).reduce(f64::min)?;
    let frame = |seconds: f64| ((seconds - start).min(GUIDE_SECONDS) / step_seconds) as usize;
    let frames = notes()
        .map(|(_, note)| frame(note.offset.max(note.onset)))
        .max()?
        + 2;
    let mut roll = Matrix::from_elem((frames, columns), SILENT_KEY);
    for (key, note) in notes() {
        let first = frame(note.onset).min(frames - 1);
        for (age, frame) in (first..frame(note.offset).max(first + 1)).enumerate() {
            roll[(frame, key)] += GUIDE_DAMPING.powi(age.min(40) as i32);
        }
    }
    Some(roll)
}

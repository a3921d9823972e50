//! Beat-structured NMF: notes, and the beat grid that their onsets are tied to.
//!
//! It follows Ochiai, Kameoka and Sagayama, "Explicit beat structure modeling for non-negative
//! matrix factorization-based multipitch analysis" (ICASSP 2012). Times are in frames.
//!
//! | Paper | Here | Paper | Here |
//! |---|---|---|---|
//! | Y | `observed` | τ, φ | `onset`, `spread` |
//! | H, H̄ | `templates`, `usual_templates` | ρ | `BeatGrid::frame_of(slot)` |
//! | U | `activations` | Ψ, I | `BeatGrid::beats`, `divisions` |
//! | V | `Object` | ν, σ | `TIMING_FRAMES`, `DRIFT_FRAMES` |
//! | v, w | `energy`, `weights` | λ, p, β, α | `SPARSITY`, ½, `TEMPLATE_PRIOR_WEIGHT`, `SHAPE` |
//!
//! `tracker` finds the first beats in the notes' `pulse`, and `metre` the bars. `model` runs the
//! updates, with `object` for one note and `grid` for the beats.

mod grid;
mod metre;
mod model;
mod object;
mod pulse;
mod tracker;

use ndarray::s;

use super::{
    activity::{Activity, Thresholds},
    nmf::{Factors, Matrix},
    request::Request,
    sound::Sound,
    spectrogram::{FrameClock, Spectrogram, piano_templates},
};
use crate::{Analysis, KEYS, Monitor, Note, Result, Settings, TempoMap, offline::Candidate};
use grid::BeatGrid;
use model::BeatModel;
use object::Object;
use pulse::Pulse;

const FRAME_STEP: usize = 2;
const ITERATIONS: usize = 30;
const COLD_ITERATIONS: usize = 60;
const PLAIN_ITERATIONS: usize = 20;
/// The sum of a loud frame. It sets the weight of the sound against the priors.
const LOUD_FRAME: f32 = 200.0;
/// An object starts at this share of a loud frame or more.
const FAINT: f32 = 0.003;
/// By how long an object's onset, the centre of its first Gaussian, trails its note's.
const OBJECT_LAG_SECONDS: f64 = 0.03;
const THRESHOLDS: Thresholds = Thresholds {
    struck: 0.04,
    proof_seconds: 0.1,
    restruck: 1.3,
    fallen: 0.1,
    ring_seconds: 0.06,
    faded: 0.3,
    onset_share: 0.5,
};

pub(super) fn analyse(sound: Sound, request: &Request, monitor: &Monitor) -> Result<Analysis> {
    let (seconds, settings) = (sound.seconds(), &request.settings);
    let detection = request.head_start(&sound, &monitor.stage(0.0, 0.6))?;
    let mut spectrogram = Spectrogram::of_piano(&sound, FRAME_STEP, settings, monitor)?;
    drop(sound);
    let clock = spectrogram.clock;
    spectrogram.magnitudes *= LOUD_FRAME;
    let observed = &spectrogram.magnitudes;

    let dictionary = (detection.as_ref()).map_or(request.profile.dictionary(), |detection| {
        &detection.dictionary
    });
    let mut plain = Factors::even(observed, piano_templates(dictionary));
    plain.refine(
        observed,
        |_| false,
        PLAIN_ITERATIONS,
        &monitor.stage(0.6, 0.7),
    )?;
    let activity = Activity {
        levels: &plain.activations.slice(s![.., ..KEYS]) / LOUD_FRAME,
        first_key: 0,
        spectrogram: &spectrogram,
    };
    let mut analysis = detection.map_or_else(
        || {
            let candidates = activity.candidates(&THRESHOLDS, seconds);
            Analysis::new(candidates, Vec::new(), spectrogram.tuning_hz)
        },
        |detection| detection.analysis,
    );

    let notes = analysis.transcription(&Settings::default()).notes;
    let pulse = Pulse::new(&notes, seconds);
    let track = tracker::track(&pulse, request.options.tempo_hint_bpm, monitor)?;
    let frames = track.beats.iter().map(|&beat| clock.frame_at(beat));
    let grid = BeatGrid::new(frames.collect(), track.divisions());
    let (objects, usual_iterations) = if request.options.cold_start {
        (objects_on_every_slot(&grid, &activity), COLD_ITERATIONS)
    } else {
        let objects = objects_on_notes(&analysis.candidates, &grid, &activity);
        (objects, ITERATIONS)
    };
    drop(activity);

    let mut model = BeatModel::new(observed, plain, objects, grid);
    let iterations = request.options.iterations.unwrap_or(usual_iterations);
    let mut beats = track.beats;
    for iteration in 0..iterations {
        monitor.stage(0.7, 1.0).reach(iteration, iterations)?;
        model.update();
    }
    if iterations > 0 {
        let lag = if request.options.cold_start {
            let candidates = candidates_of(&model.objects, &spectrogram, seconds);
            analysis = Analysis::new(candidates, Vec::new(), spectrogram.tuning_hz);
            OBJECT_LAG_SECONDS
        } else {
            review(&mut analysis.candidates, &model.objects, clock)
        };
        let refined = model.grid.beats.iter();
        beats = refined
            .map(|&frame| clock.seconds_at(frame) - lag)
            .collect();
    }
    analysis.tempo_map = tempo_map(beats, track.is_compound, &notes);
    Ok(analysis)
}

fn tempo_map(mut beats: Vec<f64>, is_compound: bool, notes: &[Note]) -> Option<TempoMap> {
    const FEWEST_NOTES: usize = 4;
    const NEAR_SECONDS: f64 = 0.08;
    let (first, last) = (
        notes.first()?.onset,
        notes.get(FEWEST_NOTES - 1..)?.last()?.onset,
    );
    // A piece that starts with an upbeat keeps the beat before it, if there is time for one.
    let start = beats.partition_point(|&beat| beat < first + NEAR_SECONDS);
    beats.truncate(beats.partition_point(|&beat| beat < last - NEAR_SECONDS) + 1);
    beats.drain(..start.saturating_sub(1).min(beats.len()));
    beats.retain(|&beat| beat > -NEAR_SECONDS);
    beats.iter_mut().for_each(|beat| *beat = beat.max(0.0));
    let (beats_per_bar, first_downbeat) = metre::bars(&beats, notes, is_compound);
    let metre = if is_compound {
        (3 * beats_per_bar, 8)
    } else {
        (beats_per_bar, 4)
    };
    TempoMap::new(beats, metre, first_downbeat)
}

/// The paper's start: an object for every key on every division of every beat.
fn objects_on_every_slot(grid: &BeatGrid, activity: &Activity) -> Vec<Vec<Object>> {
    let clock = activity.spectrogram.clock;
    let objects_of = |key| {
        let on_slot = |slot| {
            let frame = grid.frame_of(slot);
            let at = clock.seconds_at(frame);
            let level = activity.mean(key, at, at + 0.1);
            let rise = level - activity.mean(key, at - 0.1, at - 0.03);
            // The rest would fade out in the first updates, at many times the cost.
            (level > FAINT).then(|| Object::new(frame, slot, LOUD_FRAME * rise.max(0.05 * level)))
        };
        (0..grid.slots()).filter_map(on_slot).collect()
    };
    (0..KEYS).map(objects_of).collect()
}

fn objects_on_notes(
    candidates: &[Candidate],
    grid: &BeatGrid,
    activity: &Activity,
) -> Vec<Vec<Object>> {
    let mut objects = vec![Vec::new(); KEYS];
    for &Candidate { key, onset, .. } in candidates {
        let frame = activity.spectrogram.clock.frame_at(onset);
        let level = activity.mean(key, onset, onset + 0.1).max(FAINT);
        objects[key].push(Object::new(
            frame,
            grid.nearest_slot(frame),
            LOUD_FRAME * level,
        ));
    }
    objects
}

/// Gives the detector's notes the model's opinion. Returns by how long the objects trail them.
fn review(candidates: &mut [Candidate], objects: &[Vec<Object>], clock: FrameClock) -> f64 {
    let mut objects: Vec<_> = objects.iter().map(|objects| objects.iter()).collect();
    let mut lags = Vec::new();
    for candidate in candidates {
        let object = objects[candidate.key].next().expect("one for each note");
        candidate.rescore(object.level() / LOUD_FRAME);
        if candidate.strike > 0.0 {
            lags.push(clock.seconds_at(object.onset) - candidate.onset);
        }
    }
    lags.sort_by(f64::total_cmp);
    lags.get(lags.len() / 2).copied().unwrap_or(0.0)
}

/// From the sum of each key's objects, since one stroke may be shared among several.
fn candidates_of(
    objects: &[Vec<Object>],
    spectrogram: &Spectrogram,
    seconds: f64,
) -> Vec<Candidate> {
    let mut levels = Matrix::zeros((KEYS, spectrogram.loudness.len()));
    for (objects, mut row) in objects.iter().zip(levels.rows_mut()) {
        let row = row.as_slice_mut().expect("rows are contiguous");
        objects.iter().for_each(|object| object.add_to(row));
    }
    let activity = Activity {
        levels: levels.reversed_axes() / LOUD_FRAME,
        first_key: 0,
        spectrogram,
    };
    activity.candidates(&THRESHOLDS, seconds)
}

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
//! It starts from beats that it is given. `model` runs the updates, with `object` for
//! one note and `grid` for the beats.

mod grid;
mod model;
mod object;

use ndarray::s;
use tasto_dsp::{Candidate, Detection, Monitor};
use tasto_music::{TempoMap, metre, pitch::KEYS};

use crate::{
    Fitting, Result,
    activity::{Activity, Thresholds, rescore},
    nmf::{Factors, Matrix},
    sound::Sound,
    spectrogram::{FrameClock, Piano, Spectrogram, piano_templates},
};
use grid::BeatGrid;
use model::BeatModel;
use object::Object;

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
/// A beat is on a note that begins this near to it.
const ON_NOTE_SECONDS: f64 = 0.035;
const THRESHOLDS: Thresholds = Thresholds {
    struck: 0.04,
    proof_seconds: 0.1,
    restruck: 1.3,
    fallen: 0.1,
    ring_seconds: 0.06,
    faded: 0.3,
    onset_share: 0.5,
};

/// A section, and what plain NMF makes of it.
struct Plain {
    spectrogram: Spectrogram,
    factors: Factors,
}

impl Plain {
    fn new(sound: &Sound, piano: Piano, monitor: &Monitor) -> Result<Self> {
        let mut spectrogram = Spectrogram::of_piano(sound, FRAME_STEP, piano.settings, monitor)?;
        spectrogram.magnitudes *= LOUD_FRAME;
        let mut factors = Factors::even(&spectrogram.magnitudes, piano_templates(piano.dictionary));
        factors.refine(
            &spectrogram.magnitudes,
            |_| false,
            PLAIN_ITERATIONS,
            monitor,
        )?;
        Ok(Self {
            spectrogram,
            factors,
        })
    }

    fn activity(&self) -> Activity<'_> {
        Activity {
            levels: &self.factors.activations.slice(s![.., ..KEYS]) / LOUD_FRAME,
            first_key: 0,
            spectrogram: &self.spectrogram,
        }
    }
}

/// What a cold start has in place of the detector's notes.
pub fn plain_notes(sound: &Sound, piano: Piano, monitor: &Monitor) -> Result<Detection> {
    let (mut candidates, mut tuning_hz) = (Vec::new(), piano.settings.reference_hz);
    sound.in_sections(&mut candidates, monitor, |section, _, own, monitor| {
        let plain = Plain::new(section, piano, monitor)?;
        *own = plain.activity().candidates(&THRESHOLDS, section.seconds());
        tuning_hz = plain.spectrogram.tuning_hz;
        Ok(())
    })?;
    Ok(Detection::new(candidates, Vec::new(), tuning_hz))
}

/// Settles these first beats together with the notes, and returns them.
pub fn settle(
    sound: &Sound,
    piano: Piano,
    candidates: &mut Vec<Candidate>,
    map: &TempoMap,
    fitting: &Fitting,
    monitor: &Monitor,
) -> Result<TempoMap> {
    let (is_cold, is_click) = (fitting.cold_start, map.is_steady());
    let iterations =
        (fitting.iterations).unwrap_or(if is_cold { COLD_ITERATIONS } else { ITERATIONS });
    if iterations == 0 {
        return Ok(map.clone());
    }
    let (mut beats, divisions) = (
        map.beats().to_vec(),
        if metre::is_compound(map.metre()) {
            6
        } else {
            4
        },
    );
    sound.in_sections(
        candidates,
        monitor,
        |section, start, candidates, monitor| {
            let [first, end] = [start, start + section.seconds()]
                .map(|edge| beats.partition_point(|&beat| beat < edge));
            if end < first + 2 {
                return Ok(());
            }
            let plain = Plain::new(section, piano, &monitor.stage(0.0, 0.25))?;
            let clock = plain.spectrogram.clock;
            let mut own = Vec::from_iter(beats[first..end].iter().map(|beat| beat - start));
            if is_cold {
                steady(&mut own);
            }
            let (covering, added) = covering(&own, section.seconds());
            let frames = covering.iter().map(|&beat| clock.frame_at(beat));
            let grid = BeatGrid::new(frames.collect(), divisions);
            let objects = match is_cold {
                true => objects_on_every_slot(&grid, &plain.activity()),
                false => objects_on_notes(candidates, &grid, &plain.activity()),
            };
            let mut model =
                BeatModel::new(&plain.spectrogram.magnitudes, plain.factors, objects, grid);
            for iteration in 0..iterations {
                monitor.stage(0.25, 1.0).reach(iteration, iterations)?;
                model.update();
            }
            let lag = if is_cold {
                *candidates = candidates_of(&model.objects, &plain.spectrogram, section.seconds());
                OBJECT_LAG_SECONDS
            } else {
                review(candidates, &model.objects, clock)
            };
            for (beat, &frame) in beats[first..end].iter_mut().zip(&model.grid.beats[added..]) {
                // The detector dates a note more closely than these frames can, and the paper's
                // smooth tempo would draw a beat off a note that the pianist delayed.
                let is_on = |note: &Candidate| (start + note.onset - *beat).abs() < ON_NOTE_SECONDS;
                let is_played = candidates
                    .iter()
                    .any(|note| note.strike > 0.0 && is_on(note));
                if is_cold || !(is_played || is_click) {
                    *beat = (start + clock.seconds_at(frame) - lag).max(0.0);
                }
            }
            Ok(())
        },
    )?;
    Ok(map.with_beats(beats))
}

/// Plain NMF hears a bass note up to a tenth of a second late, and a beat that went by it is late too.
fn steady(beats: &mut [f64]) {
    for beat in 1..beats.len() - 1 {
        beats[beat] = beats[beat].min(beats[beat - 1].midpoint(beats[beat + 1]));
    }
}

/// Two beats or more, continued to both ends of the sound, because a note outside the grid has no
/// slot. Also gives how many were put in front.
fn covering(beats: &[f64], seconds: f64) -> (Vec<f64>, usize) {
    let (first, last) = (beats[0], beats[beats.len() - 1]);
    let (early, late) = (beats[1] - first, last - beats[beats.len() - 2]);
    let (before, after) = (
        (first / early) as usize,
        ((seconds - last) / late) as usize + 1,
    );
    let front = (1..=before).rev().map(|beat| first - early * beat as f64);
    let back = (1..=after).map(|beat| last + late * beat as f64);
    (
        front.chain(beats.iter().copied()).chain(back).collect(),
        before,
    )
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
        rescore(candidate, object.level() / LOUD_FRAME);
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

//! The updates of section 3.3. None of them lowers the posterior.

use ndarray::{Zip, s};
use rayon::prelude::*;
use tasto_music::pitch::KEYS;

use super::{grid::BeatGrid, object::Object};
use crate::nmf::{Factors, LEAST, Matrix, normalise};

/// The usual templates weigh as much as this much sound.
const TEMPLATE_PRIOR_WEIGHT: f32 = 1000.0;

/// The keys' activations are sums of objects. Those of the noise templates after them are free.
pub(super) struct BeatModel<'a> {
    observed: &'a Matrix,
    factors: Factors,
    usual_templates: Matrix,
    /// For each key.
    pub(super) objects: Vec<Vec<Object>>,
    pub(super) grid: BeatGrid,
}

impl<'a> BeatModel<'a> {
    pub(super) fn new(
        observed: &'a Matrix,
        factors: Factors,
        objects: Vec<Vec<Object>>,
        grid: BeatGrid,
    ) -> Self {
        let mut model = Self {
            observed,
            usual_templates: factors.templates.clone(),
            factors,
            objects,
            grid,
        };
        model.sum_objects();
        model
    }

    pub(super) fn update(&mut self) {
        let (on_activations, on_templates) = self.factors.fit(self.observed).pulls();
        let keys = self.objects.par_iter_mut().enumerate();
        keys.for_each(|(key, objects)| {
            let pulls = on_activations.column(key).to_vec();
            objects.iter_mut().for_each(|object| object.claim(&pulls));
        });
        self.grid.follow(self.objects.iter().flatten());
        for object in self.objects.iter_mut().flatten() {
            object.settle(self.grid.frame_of(object.slot));
        }
        self.sum_objects();

        let noise = s![.., KEYS..];
        (self.factors.activations.slice_mut(noise))
            .zip_mut_with(&on_activations.slice(noise), |activation, pull| {
                *activation = (*activation * pull).max(LEAST)
            });
        // Eq. 21, with the sum of each template held at 1 exactly.
        let keys = s![..KEYS, ..];
        Zip::from(self.factors.templates.slice_mut(keys))
            .and(on_templates.slice(keys))
            .and(self.usual_templates.slice(keys))
            .for_each(|band, pull, usual| *band = *band * pull + TEMPLATE_PRIOR_WEIGHT * usual);
        normalise(&mut self.factors.templates);
    }

    fn sum_objects(&mut self) {
        let frames = self.observed.nrows();
        let mut by_key = Matrix::zeros((KEYS, frames));
        let rows = by_key.as_slice_mut().expect("a new matrix is contiguous");
        (rows.par_chunks_mut(frames).zip(&self.objects))
            .for_each(|(row, objects)| objects.iter().for_each(|object| object.add_to(row)));
        (self.factors.activations.slice_mut(s![.., ..KEYS])).assign(&by_key.t());
    }
}

#[cfg(test)]
mod tests {
    use tasto_dsp::Profile;

    use super::*;
    use crate::{assert_never_rises, spectrogram::piano_templates};

    const FRAMES: usize = 700;

    /// A beat that slows from 25 frames to 33.
    fn true_beats() -> Vec<f64> {
        let beat = |index| 20.0 + 25.0 * index + 0.2 * index * index;
        (0..20).map(f64::from).map(beat).collect()
    }

    fn is_played(key: usize, slot: usize) -> bool {
        slot.is_multiple_of(2) && key == 36 + slot / 2 * 5 % 17
    }

    fn objects(grid: &BeatGrid, level: impl Fn(usize, usize) -> Option<f32>) -> Vec<Vec<Object>> {
        let object = |key, slot| Some(Object::new(grid.frame_of(slot), slot, level(key, slot)?));
        (0..KEYS)
            .map(|key| {
                (0..grid.slots())
                    .filter_map(|slot| object(key, slot))
                    .collect()
            })
            .collect()
    }

    fn templates() -> Matrix {
        piano_templates(Profile::factory().dictionary())
    }

    fn planted() -> Matrix {
        let (silence, grid) = (Matrix::zeros((FRAMES, 1)), BeatGrid::new(true_beats(), 4));
        let objects = objects(&grid, |key, slot| is_played(key, slot).then_some(60.0));
        let model = BeatModel::new(
            &silence,
            Factors::even(&silence, templates()),
            objects,
            grid,
        );
        model.factors.activations.dot(&model.factors.templates) + 1e-3
    }

    /// Faint objects everywhere, on beats that are each up to two frames out.
    fn start(observed: &Matrix) -> BeatModel<'_> {
        let astray = (true_beats().into_iter()).map(|beat| beat + 2.0 * beat.sin());
        let grid = BeatGrid::new(astray.collect(), 4);
        let objects = objects(&grid, |key, _| (30..60).contains(&key).then_some(1.0));
        BeatModel::new(
            observed,
            Factors::even(observed, templates()),
            objects,
            grid,
        )
    }

    fn objective(model: &BeatModel) -> f64 {
        let templates = Zip::from(&model.usual_templates)
            .and(&model.factors.templates)
            .fold(0.0, |sum, usual, band| {
                sum + f64::from(TEMPLATE_PRIOR_WEIGHT * usual)
                    * (f64::from(*usual) / f64::from(*band)).ln()
            });
        let objects = (model.objects.iter().flatten())
            .map(|object| object.penalty(model.grid.frame_of(object.slot)));
        model.factors.fit(model.observed).i_divergence()
            + templates
            + objects.sum::<f64>()
            + model.grid.penalty()
    }

    #[test]
    fn every_update_lowers_the_objective() {
        let observed = planted();
        let mut model = start(&observed);
        assert_never_rises("beat", 40, || {
            model.update();
            objective(&model)
        });
    }

    #[test]
    fn planted_notes_and_a_slowing_beat_are_recovered() {
        let observed = planted();
        let mut model = start(&observed);
        (0..100).for_each(|_| model.update());
        for (key, objects) in model.objects.iter().enumerate() {
            for object in objects {
                let (is_heard, slot) = (object.level() > 20.0, object.slot);
                assert_eq!(is_heard, is_played(key, slot), "key {key}: {object:?}");
            }
        }
        // An object's onset is a frame after the beat that it was made on.
        for (found, planted) in model.grid.beats.iter().zip(true_beats()).take(19) {
            assert!((found - 1.0 - planted).abs() < 0.6, "{found} for {planted}");
        }
    }
}

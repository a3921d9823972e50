//! Templates from playing: NMF in which only the keys known to sound may be active, and the
//! starting templates count as a prior, so that a key seldom played stays near them.

use ndarray::{Array2, ArrayView1, Axis};
use tasto_music::Note;

use crate::{
    FRAME_SECONDS, KEYS,
    front::BANDS,
    key_of,
    nmf::{Dictionary, KeyTemplates, NOISE_TEMPLATES, Solver, TEMPLATES, attack_row},
};

/// Neighbouring frames overlap so much that one in three will do.
pub(super) const FRAME_STEP: usize = 3;
const ROUNDS: usize = 5;
const UPDATES: usize = 6;
/// The prior weighs as much as half a frame of the take's loudest sound.
const PRIOR_WEIGHT: f32 = 0.5;
const ATTACK_FRAMES: usize = 12;
/// The window and the room keep a note in the spectrum after its end.
const RING_FRAMES: usize = 25;

/// The sound credited to each template so far. Its size does not depend on how much was heard.
#[derive(Clone)]
pub(crate) struct Adaptation {
    pub(super) prior: Dictionary,
    heard: Array2<f32>,
}

impl Adaptation {
    pub(crate) fn new(prior: &Dictionary) -> Self {
        Self {
            prior: prior.clone(),
            heard: Array2::zeros((TEMPLATES, BANDS)),
        }
    }

    /// Learns from every `FRAME_STEP`th long spectrum of a take, and the take's sounding notes.
    pub(crate) fn add_take(&mut self, spectra: &[[f32; BANDS]], notes: &[Note]) {
        let earlier = self.heard.clone();
        let mut activations = allowed_activations(spectra, notes);
        let mut misfit = Array2::zeros((spectra.len(), BANDS));
        for _ in 0..ROUNDS {
            let dictionary = self.dictionary();
            let templates = dictionary.templates();
            let mut solver = Solver::new(templates);
            let frames = spectra
                .iter()
                .zip(activations.rows_mut())
                .zip(misfit.rows_mut());
            for ((spectrum, mut activations), mut misfit) in frames {
                let activations = activations.as_slice_mut().expect("rows are contiguous");
                let allowed: [bool; TEMPLATES] = std::array::from_fn(|row| activations[row] > 0.0);
                solver.refine(spectrum, activations, 0.5, UPDATES);
                misfit.fill(1e-9);
                for (row, activation) in activations.iter_mut().enumerate() {
                    if allowed[row] {
                        misfit.scaled_add(*activation, &templates.row(row));
                    } else {
                        *activation = 0.0;
                    }
                }
                misfit.zip_mut_with(&ArrayView1::from(spectrum), |model, value| {
                    *model = value / *model
                });
            }
            // Each template's share of the sound: the Kullback–Leibler update, before normalising.
            self.heard = activations.t().dot(&misfit) * templates + &earlier;
        }
    }

    /// Counts templates that were measured directly as `weight` frames of loud sound.
    pub(crate) fn add_templates(&mut self, key: usize, templates: &KeyTemplates, weight: f32) {
        for (phase, template) in templates.iter().enumerate() {
            self.heard
                .row_mut(attack_row(key) + phase)
                .scaled_add(weight, &ArrayView1::from(template));
        }
    }

    /// Whether enough of a key was heard to move its templates.
    pub(crate) fn has_heard(&self, key: usize) -> bool {
        let rows = attack_row(key)..attack_row(key) + 2;
        self.heard.slice_axis(Axis(0), rows.into()).sum() > 0.2 * PRIOR_WEIGHT
    }

    pub(crate) fn key(&self, key: usize) -> KeyTemplates {
        let mut templates = self.prior.key(key);
        for (phase, template) in templates.iter_mut().enumerate() {
            let heard = self.heard.row(attack_row(key) + phase);
            template
                .iter_mut()
                .zip(heard)
                .for_each(|(band, heard)| *band = PRIOR_WEIGHT * *band + heard);
        }
        templates
    }

    pub(crate) fn dictionary(&self) -> Dictionary {
        Dictionary::new(|key| self.key(key))
    }

    pub(crate) fn heard_keys(&self) -> impl Iterator<Item = usize> {
        (0..KEYS).filter(|&key| self.has_heard(key))
    }
}

/// A starting value for each template that may sound in each spectrum, and zero for the others.
fn allowed_activations(spectra: &[[f32; BANDS]], notes: &[Note]) -> Array2<f32> {
    let mut allowed = Array2::zeros((spectra.len(), TEMPLATES));
    allowed
        .slice_axis_mut(Axis(1), (..NOISE_TEMPLATES).into())
        .fill(0.1);
    let frame_at = |seconds: f64| (seconds / FRAME_SECONDS).min(1e9) as usize;
    for note in notes {
        let Some(key) = key_of(note.pitch) else {
            continue;
        };
        let start = frame_at(note.onset);
        for (phase, end) in [start + ATTACK_FRAMES, frame_at(note.offset) + RING_FRAMES]
            .into_iter()
            .enumerate()
        {
            for index in start.div_ceil(FRAME_STEP)..end.div_ceil(FRAME_STEP).min(spectra.len()) {
                allowed[(index, attack_row(key) + phase)] = 1.0;
            }
        }
    }
    for (mut row, spectrum) in allowed.rows_mut().into_iter().zip(spectra) {
        row *= (spectrum.iter().sum::<f32>() + 1e-9) / row.sum();
    }
    allowed
}

//! What a spectrum is decomposed on: smooth noise, then an attack and a sustain for each key.

use ndarray::{Array2, ArrayView1, ArrayView2};

use super::Solver;
use crate::{KEYS, front::BANDS};

/// The smooth templates that come before the keys'.
pub const NOISE_TEMPLATES: usize = 8;
/// The number of templates in a dictionary.
pub const TEMPLATES: usize = NOISE_TEMPLATES + 2 * KEYS;
const NOISE_WIDTH_BANDS: f32 = 22.0;

/// A key's attack spectrum, then its sustain spectrum.
pub type KeyTemplates = [[f32; BANDS]; 2];

/// The row of a key's attack template. Its sustain template is the next.
pub fn attack_row(key: usize) -> usize {
    NOISE_TEMPLATES + 2 * key
}

/// Templates that each sum to 1.
#[derive(Clone, PartialEq)]
pub struct Dictionary(Array2<f32>);

impl Dictionary {
    /// A dictionary with these templates for each key, at any scale.
    pub(crate) fn new(templates_of: impl Fn(usize) -> KeyTemplates) -> Self {
        let mut templates = Array2::from_shape_fn((TEMPLATES, BANDS), |(row, band)| {
            let centre = (row * BANDS) as f32 / (NOISE_TEMPLATES - 1) as f32;
            (-0.5 * ((band as f32 - centre) / NOISE_WIDTH_BANDS).powi(2))
                .max(-14.0)
                .exp()
        });
        for key in 0..KEYS {
            for (phase, template) in templates_of(key).into_iter().enumerate() {
                templates
                    .row_mut(attack_row(key) + phase)
                    .assign(&ArrayView1::from(&template));
            }
        }
        for mut template in templates.rows_mut() {
            template /= template.sum().max(f32::MIN_POSITIVE);
        }
        Self(templates)
    }

    /// One template in each row.
    pub fn templates(&self) -> ArrayView2<'_, f32> {
        self.0.view()
    }

    pub(crate) fn key(&self, key: usize) -> KeyTemplates {
        [0, 1].map(|phase| std::array::from_fn(|band| self.0[(attack_row(key) + phase, band)]))
    }
}

/// How much of each template a spectrum holds.
#[derive(Clone)]
pub struct Activations(pub [f32; TEMPLATES]);

impl Activations {
    pub(crate) fn attack(&self, key: usize) -> f32 {
        self.0[attack_row(key)]
    }

    pub(crate) fn sustain(&self, key: usize) -> f32 {
        self.0[attack_row(key) + 1]
    }
}

/// Decomposes consecutive spectra, each starting from the one before. Only `new` allocates.
#[derive(Clone)]
pub struct Decomposer {
    solver: Solver,
    activations: Activations,
}

impl Decomposer {
    /// A decomposer on this dictionary.
    pub fn new(dictionary: &Dictionary) -> Self {
        Self {
            solver: Solver::new(dictionary.templates()),
            activations: Activations([0.0; TEMPLATES]),
        }
    }

    pub(crate) fn set_dictionary(&mut self, dictionary: &Dictionary) {
        self.solver.set_templates(dictionary.templates());
    }

    pub(crate) fn reset(&mut self) {
        self.activations.0.fill(0.0);
    }

    /// The activations of the next spectrum.
    pub fn decompose(
        &mut self,
        spectrum: &[f32; BANDS],
        beta: f32,
        updates: usize,
    ) -> &Activations {
        // An update never leaves zero, so every template gets an even share on top.
        let floor = spectrum.iter().sum::<f32>() / TEMPLATES as f32 + 1e-12;
        self.activations
            .0
            .iter_mut()
            .for_each(|activation| *activation += floor);
        self.solver
            .refine(spectrum, &mut self.activations.0, beta, updates);
        &self.activations
    }
}

//! Multiplicative updates for the β-divergence with a fixed dictionary: equation 11 of Dessein,
//! Cont and Lemaitre, "Real-time polyphonic music transcription with non-negative matrix
//! factorization and beta-divergence", ISMIR 2010.
//!
//! | Paper | Here |
//! |---|---|
//! | v | `spectrum` |
//! | W | `templates`, one in each row |
//! | h | `activations` |
//! | Wh | `model` |

use ndarray::ArrayView2;
use tasto_nn::simd::{Arch, PANEL, PackedMatrix, Simd, WithSimd, exp2, log2};

/// Added to the spectrum and the model, whose negative powers must stay finite.
const FLOOR: f32 = 1e-9;
/// An update never leaves zero, and denormals are slow.
const LEAST_ACTIVATION: f32 = 1e-12;

/// Decomposes spectra that sum to about 1 or less. Only `new` allocates.
#[derive(Clone)]
pub struct Solver {
    arch: Arch,
    synthesis: PackedMatrix,
    analysis: PackedMatrix,
    spectrum: Vec<f32>,
    activations: Vec<f32>,
    model: Vec<f32>,
    /// Two rows: (Wh)^(β−2) ⊗ v, and (Wh)^(β−1).
    powers: Vec<f32>,
    /// Two rows: the update's numerator and denominator.
    fraction: Vec<f32>,
}

impl Solver {
    /// A solver for these templates, one in each row.
    pub fn new(templates: ArrayView2<f32>) -> Self {
        // Both products pad alike, so that the output of one is the input of the other.
        let [count, bands] =
            [templates.nrows(), templates.ncols()].map(|size| size.next_multiple_of(PANEL));
        let (synthesis, analysis) = (
            PackedMatrix::zeros(count, bands),
            PackedMatrix::zeros(bands, count),
        );
        let mut solver = Self {
            arch: Arch::new(),
            spectrum: vec![0.0; synthesis.outputs()],
            activations: vec![0.0; analysis.outputs()],
            model: vec![0.0; synthesis.outputs()],
            powers: vec![0.0; 2 * synthesis.outputs()],
            fraction: vec![0.0; 2 * analysis.outputs()],
            synthesis,
            analysis,
        };
        solver.set_templates(templates);
        solver
    }

    /// Swaps in templates of the same shape.
    pub(crate) fn set_templates(&mut self, templates: ArrayView2<f32>) {
        self.synthesis
            .fill(|template, band| templates.get((template, band)).copied());
        self.analysis
            .fill(|band, template| templates.get((template, band)).copied());
    }

    /// Improves `activations`, which must start positive, by this many updates.
    pub fn refine(&mut self, spectrum: &[f32], activations: &mut [f32], beta: f32, updates: usize) {
        for (floored, value) in self.spectrum.iter_mut().zip(spectrum) {
            *floored = value + FLOOR;
        }
        self.activations[..activations.len()].copy_from_slice(activations);
        self.arch.dispatch(Updates {
            solver: self,
            beta,
            updates,
        });
        activations.copy_from_slice(&self.activations[..activations.len()]);
    }

    #[inline(always)]
    fn update<S: Simd>(&mut self, simd: S, beta: f32) {
        self.model.fill(FLOOR);
        self.synthesis
            .accumulate(simd, &self.activations, &mut self.model);
        if beta == 0.5 {
            self.raise(|model| 1.0 / model.sqrt());
        } else {
            self.raise(|model| exp2((beta - 1.0) * log2(model)));
        }
        self.fraction.fill(0.0);
        self.analysis
            .accumulate(simd, &self.powers, &mut self.fraction);
        let (above, below) = self.fraction.split_at(self.activations.len());
        for ((activation, above), below) in self.activations.iter_mut().zip(above).zip(below) {
            *activation =
                (*activation * (above / (below + f32::MIN_POSITIVE))).max(LEAST_ACTIVATION);
        }
    }

    /// Fills `powers`, given x ↦ x^(β−1).
    #[inline(always)]
    fn raise(&mut self, power: impl Fn(f32) -> f32) {
        let (weighted, plain) = self.powers.split_at_mut(self.model.len());
        for (((weighted, plain), &model), &value) in weighted
            .iter_mut()
            .zip(plain)
            .zip(&self.model)
            .zip(&self.spectrum)
        {
            *plain = power(model);
            *weighted = *plain * value / model;
        }
    }
}

struct Updates<'a> {
    solver: &'a mut Solver,
    beta: f32,
    updates: usize,
}

impl WithSimd for Updates<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for _ in 0..self.updates {
            self.solver.update(simd, self.beta);
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2};

    use super::*;
    use crate::Profile;

    const BETAS: [f64; 6] = [0.0, 0.3, 0.5, 1.0, 1.7, 2.0];

    /// The factory templates, and a chord of them with uneven errors.
    fn problem() -> (Array2<f32>, Array1<f32>) {
        let templates = Profile::factory().dictionary().templates().to_owned();
        let chord = &templates.row(40) * 0.5 + &templates.row(91) * 0.3 + &templates.row(120) * 0.2;
        let spectrum = chord
            .iter()
            .enumerate()
            .map(|(band, value)| value * (1.0 + 0.4 * (band as f32).sin()) + 1e-5);
        (templates, spectrum.collect())
    }

    fn divergence(beta: f64, x: f64, y: f64) -> f64 {
        match beta {
            0.0 => x / y - (x / y).ln() - 1.0,
            1.0 => x * (x / y).ln() + y - x,
            _ => {
                (x.powf(beta) + (beta - 1.0) * y.powf(beta) - beta * x * y.powf(beta - 1.0))
                    / (beta * (beta - 1.0))
            }
        }
    }

    #[test]
    fn every_instruction_set_matches_the_plain_formula_in_f64() {
        let (templates, spectrum) = problem();
        let (w, v) = (templates.mapv(f64::from), spectrum.mapv(f64::from));
        for beta in BETAS {
            let mut expected = Array1::from_elem(w.nrows(), 0.01);
            for _ in 0..15 {
                let model = expected.dot(&w);
                expected = expected * w.dot(&(model.powf(beta - 2.0) * &v))
                    / w.dot(&model.powf(beta - 1.0));
            }
            for arch in tasto_nn::simd::available() {
                let mut solver = Solver {
                    arch,
                    ..Solver::new(templates.view())
                };
                let mut found = vec![0.01; w.nrows()];
                solver.refine(&spectrum.to_vec(), &mut found, beta as f32, 15);
                for (&found, expected) in found.iter().zip(&expected) {
                    assert!(
                        (f64::from(found) - expected).abs() < 1e-3 * expected + 1e-9,
                        "β = {beta}, {arch:?}"
                    );
                }
            }
        }
    }

    #[test]
    fn every_update_lowers_the_divergence() {
        let (templates, spectrum) = problem();
        let mut solver = Solver::new(templates.view());
        for beta in BETAS {
            let (mut activations, mut last) = (vec![0.01; templates.nrows()], f64::INFINITY);
            for update in 0..30 {
                solver.refine(&spectrum.to_vec(), &mut activations, beta as f32, 1);
                let model = Array1::from(activations.clone()).dot(&templates);
                let cost = spectrum
                    .iter()
                    .zip(&model)
                    .map(|(&x, &y)| divergence(beta, x.into(), y.into()))
                    .sum();
                assert!(cost < last, "β = {beta}, update {update}");
                last = cost;
            }
        }
    }
}

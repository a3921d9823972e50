//! The detector's input: spectra and activations on a logarithmic scale, a byte each. The trainer
//! reads these very bytes, so training and inference cannot drift apart.

use crate::{
    KEYS,
    front::{BANDS, Spectra},
    nmf::Decomposer,
    simd::{log2, vectorised},
};

/// The long, short, sudden and fresh spectra, then the attack and the sustain activations.
pub const FEATURES: usize = 4 * BANDS + 2 * KEYS;
/// One frame of the detector's input.
pub type Features = [u8; FEATURES];

/// The β and the number of updates that the detector was trained with.
const BETA: f32 = 0.5;
const UPDATES: usize = 4;
/// The scale is linear below these shares of the level, and has steps of 0.4 dB above.
const SPECTRUM_KNEE: f32 = 3e-5;
const ACTIVATION_KNEE: f32 = 3e-4;
const STEPS_PER_DOUBLING: f32 = 16.0;

/// Writes the part that does not depend on the templates.
pub fn write_spectra(spectra: &Spectra, features: &mut Features) {
    let planes = [
        &spectra.long,
        &spectra.short,
        &spectra.sudden,
        &spectra.fresh,
    ];
    for (plane, bytes) in planes.into_iter().zip(features.chunks_exact_mut(BANDS)) {
        compress(plane, SPECTRUM_KNEE, bytes);
    }
}

/// Decomposes the next long spectrum, and writes the part that does.
pub fn write_activations(
    decomposer: &mut Decomposer,
    long: &[f32; BANDS],
    features: &mut Features,
) {
    let activations = decomposer.decompose(long, BETA, UPDATES);
    let (attacks, sustains) = features[4 * BANDS..].split_at_mut(KEYS);
    compress(
        &std::array::from_fn::<_, KEYS, _>(|key| activations.attack(key)),
        ACTIVATION_KNEE,
        attacks,
    );
    compress(
        &std::array::from_fn::<_, KEYS, _>(|key| activations.sustain(key)),
        ACTIVATION_KNEE,
        sustains,
    );
}

/// The long spectrum in decibels at the input's own scale, but for a constant.
pub(crate) fn long_decibels(features: &Features, level: f32) -> [f32; BANDS] {
    let (step, level) = (
        std::f32::consts::LOG10_2 / STEPS_PER_DOUBLING,
        level.log10(),
    );
    std::array::from_fn(|band| 20.0 * (step * f32::from(features[band]) + level))
}

fn compress(values: &[f32], knee: f32, bytes: &mut [u8]) {
    // Adding 2²³ rounds into the low bits; a saturating cast would not vectorise.
    const ROUNDER: f32 = 8_388_608.0;
    let gain = knee.recip();
    vectorised(
        #[inline(always)]
        || {
            for (byte, value) in bytes.iter_mut().zip(values) {
                *byte = ((STEPS_PER_DOUBLING * log2(1.0 + value * gain)).min(255.0) + ROUNDER)
                    .to_bits() as u8;
            }
        },
    );
}

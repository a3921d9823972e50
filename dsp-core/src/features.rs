//! The detector's input: spectra and activations on a logarithmic scale, a byte each. The trainer
//! reads these very bytes, so training and inference cannot drift apart.

use tasto_nn::simd::{ROUNDER, log2, vectorised};

use crate::{
    Framer, KEYS, Profile, Result, Settings,
    front::{BANDS, Spectra, SpectrumAnalyser},
    nmf::Decomposer,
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

/// The part of a frame's analysis that does not depend on the templates.
pub(crate) struct StoredFrame {
    pub(crate) long: [f32; BANDS],
    pub(crate) features: Features,
    pub(crate) level: f32,
    pub(crate) gated: bool,
}

impl StoredFrame {
    pub(crate) fn new(spectra: &Spectra) -> Self {
        let mut features = [0; FEATURES];
        write_spectra(spectra, &mut features);
        Self {
            long: spectra.long,
            features,
            level: spectra.level,
            gated: spectra.gated,
        }
    }
}

/// Calls `visit` with the spectra and the features of each frame, as the live engine has them.
pub fn visit_features(
    samples: &[f32],
    sample_rate: u32,
    profile: &Profile,
    mut visit: impl FnMut(&Spectra, &Features),
) -> Result<()> {
    let mut analyser = SpectrumAnalyser::new(&Settings::default());
    let mut decomposer = Decomposer::new(profile.dictionary());
    let mut features = [0; FEATURES];
    for frame in Framer::new(sample_rate)?.frames(samples) {
        let spectra = analyser.analyse(&frame);
        write_spectra(spectra, &mut features);
        write_activations(&mut decomposer, &spectra.long, &mut features);
        visit(spectra, &features);
    }
    Ok(())
}

/// Writes the part that does not depend on the templates.
pub(crate) fn write_spectra(spectra: &Spectra, features: &mut Features) {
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
pub(crate) fn write_activations(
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

//! The engine's insides, for the training tools and the benchmarks. No promise of stability.

use crate::{Framer, Profile, Result, Settings, features};
pub use crate::{
    features::{FEATURES, Features},
    front::{BANDS, Spectra, SpectrumAnalyser},
    learn::{IsolatedNote, average_pianos},
    nmf::{Activations, Decomposer, Dictionary, Solver, TEMPLATES},
};

/// A profile's templates.
pub fn dictionary(profile: &Profile) -> &Dictionary {
    profile.dictionary()
}

/// Calls `visit` with the spectra and the detector's input of each frame, as the live engine has them.
pub fn visit_features(
    samples: &[f32],
    sample_rate: u32,
    profile: &Profile,
    mut visit: impl FnMut(&Spectra, &Features),
) -> Result<()> {
    let mut analyser = SpectrumAnalyser::new(&Settings::default());
    let mut decomposer = Decomposer::new(profile.dictionary());
    let mut bytes = [0; FEATURES];
    for frame in Framer::new(sample_rate)?.frames(samples) {
        let spectra = analyser.analyse(&frame);
        features::write_spectra(spectra, &mut bytes);
        features::write_activations(&mut decomposer, &spectra.long, &mut bytes);
        visit(spectra, &bytes);
    }
    Ok(())
}

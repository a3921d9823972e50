//! The learned detector: a small network whose weights all 88 keys share, and a gate that spares it
//! the silent ones. `training/detector` defines both, and a test holds the two sides to
//! the same output.

mod backward;
mod causal;
mod exchange;
mod gate;
mod heads;
mod inputs;
mod keys;
mod pace;
mod weights;

pub(crate) use backward::Beliefs;
pub(crate) use causal::CausalNetwork;
pub(crate) use heads::{
    AGES, FrameHeads, LIVE_PEDAL_LAG, LIVE_RELEASE_LAG, LiveHeads, NEVER, OFFLINE_LAG, PedalHeads,
};
pub(crate) use pace::SLOW_STEP;

#[cfg(test)]
mod tests {
    use tasto_nn::{
        Tensors,
        simd::{Arch, Precision},
    };

    use super::{heads::KeyHeads, weights::Weights, *};
    use crate::features::FEATURES;

    const SAMPLE: &[u8] = include_bytes!("../../../templates/assets/detector.sample.safetensors");

    /// `cargo xtask test training` puts its own weights and sample in place of the shipped ones.
    pub(super) fn newly_trained(name: &str) -> Option<&'static [u8]> {
        let folder = std::path::PathBuf::from(std::env::var_os("TASTO_TRAINED")?);
        Some(std::fs::read(folder.join(name)).unwrap().leak())
    }

    struct Sample {
        levels: Vec<f32>,
        features: Vec<u8>,
        opening: f32,
        outputs: Vec<f32>,
    }

    fn read_sample(file: &mut Tensors) -> tasto_nn::Result<Sample> {
        let ([frames], [outputs]) = (file.shape("levels")?, file.shape("outputs")?);
        Ok(Sample {
            levels: file.floats("levels", &[frames])?,
            features: file.bytes("features", &[frames, FEATURES])?,
            opening: file.floats("opening", &[1])?[0],
            outputs: file.floats("outputs", &[outputs])?,
        })
    }

    fn values(heads: KeyHeads) -> [f32; 5] {
        let crate::touch::Touch { loudness, hardness } = heads.touch;
        [heads.strike, heads.sounding, loudness, hardness, heads.held]
    }

    /// In the order of `export.py`, and the strongest stroke.
    fn outputs(weights: &'static Weights, sample: &Sample) -> (Vec<f32>, f32) {
        let mut network = CausalNetwork::new(weights, sample.opening);
        let (mut traces, mut live) = (Vec::new(), Vec::new());
        for (features, &level) in sample.features.as_chunks().0.iter().zip(&sample.levels) {
            network.push(features, level);
            network.step();
            traces.push(network.trace().clone());
            let cells = network.trace().cells.iter();
            let keys = Vec::from_iter(cells.map(|cell| (cell.key, *network.heads(cell.key).0)));
            live.push((network.frame_heads(), keys));
        }
        let (mut found, mut strongest) = (Vec::new(), NEVER);
        for ((frame, keys), offline) in live.into_iter().zip(network.run_backward(traces)) {
            found.extend([frame.pedal.down, frame.pedal.lift, frame.company]);
            found.extend([offline.pedal.down, offline.pedal.lift]);
            for (key, heads) in keys {
                strongest = strongest.max(heads.key.strike);
                found.extend(values(heads.key).into_iter().chain(heads.ages));
                let late = heads.late;
                found.extend([late.strike, late.touch.loudness, late.touch.hardness]);
                found.extend(late.ages);
                found.extend(values(offline.keys[key]));
            }
        }
        (found, strongest)
    }

    #[test]
    fn inference_matches_the_trainer_on_every_instruction_set() {
        let sample = newly_trained("detector.sample.safetensors").unwrap_or(SAMPLE);
        let sample = Tensors::read(sample, read_sample).unwrap();
        let both = |arch| [Precision::Fine, Precision::Coarse].map(|it| (arch, it));
        for (arch, precision) in tasto_nn::simd::available().into_iter().flat_map(both) {
            let weights = Box::new(Weights::embedded().rounded(arch, precision));
            let (found, strongest) = outputs(Box::leak(weights), &sample);
            assert_eq!(
                found.len(),
                sample.outputs.len(),
                "{arch:?} runs other keys"
            );
            // Where there are vectors, the large layers may be rounded to integers.
            let (allowed, usually) = match arch {
                Arch::Scalar => (1e-3, 1e-4),
                _ if precision.is_in_bytes(arch) => (1.0, 0.08),
                _ => (0.02, 2e-3),
            };
            let mut squares = 0.0;
            for (found, expected) in found.iter().zip(&sample.outputs) {
                let error = (found - expected).abs();
                assert!(error < allowed, "{arch:?}: {found} for {expected}");
                squares += error * error;
            }
            let usual = (squares / found.len() as f32).sqrt();
            assert!(usual < usually, "{arch:?}: usually out by {usual}");
            assert!(strongest > 0.0, "the sample should hold a note");
        }
    }
}

//! The learned detector: a small network whose weights all 88 keys share.
//! `templates/training/model.py` defines it, and a test holds the two to the same output.

mod causal;
mod hindsight;
mod layers;
mod weights;

pub(crate) use causal::{AGES, CausalNetwork, LiveHeads};
pub(crate) use hindsight::{Hindsight, OfflineHeads};

/// The width of each key's hidden state.
const NARROW: usize = 64;

/// Log-odds to add for a key at an end of the keyboard. Music so seldom goes there that the
/// detector has learned to doubt it, and a key that is played must work.
pub(crate) fn rarity(key: usize) -> f32 {
    let from_end = key.min(2 * (crate::KEYS - 1 - key));
    1.5 * (1.0 - from_end as f32 / 7.0).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{KEYS, features::FEATURES};

    const SAMPLE: &[u8] = include_bytes!("../../../templates/assets/detector.sample");
    const FRAMES: usize = 40;

    #[test]
    fn inference_matches_the_trainer_on_every_instruction_set() {
        let (features, expected) = SAMPLE.split_at(FRAMES * FEATURES);
        let expected: Vec<f32> = expected
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f32::from_le_bytes(bytes))
            .collect();
        for arch in crate::simd::available() {
            let (mut causal, mut hindsight) = (CausalNetwork::on(arch), Hindsight::on(arch));
            let mut frames = Vec::new();
            for features in features.as_chunks().0 {
                causal.hear(features);
                causal.step();
                frames.push((
                    causal.state().to_vec(),
                    (0..KEYS).map(|key| causal.heads(key)).collect::<Vec<_>>(),
                ));
            }
            let mut strongest = f32::MIN;
            for ((state, live), expected) in frames
                .iter()
                .zip(expected.chunks(expected.len() / FRAMES))
                .rev()
            {
                let offline = hindsight.step_back(state);
                let found = live
                    .iter()
                    .zip(offline)
                    .step_by(3)
                    .flat_map(|(live, offline)| {
                        strongest = strongest.max(live.strike);
                        let OfflineHeads {
                            strike,
                            sounding,
                            touch,
                            held,
                            pedal,
                        } = offline;
                        [
                            live.strike,
                            live.sounding,
                            live.touch.loudness,
                            live.touch.hardness,
                        ]
                        .into_iter()
                        .chain(live.ages)
                        .chain([
                            strike,
                            sounding,
                            touch.loudness,
                            touch.hardness,
                            held,
                            pedal,
                        ])
                    });
                let found: Vec<f32> = found.collect();
                assert_eq!(found.len(), expected.len());
                for (found, expected) in found.iter().zip(expected) {
                    assert!(
                        (found - expected).abs() < 5e-3,
                        "{arch:?}: {found} for {expected}"
                    );
                }
            }
            assert!(strongest > 0.0, "the sample should hold a note");
        }
    }
}

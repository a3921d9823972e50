//! The learned detector: a small network whose weights all 88 keys share, and a gate that spares it
//! the silent ones. `training/detector` defines both, and a test holds the two sides to
//! the same output.

mod causal;
mod exchange;
mod gate;
mod heads;
mod hindsight;
mod inputs;
mod layers;
mod pace;
mod weights;

pub(crate) use causal::CausalNetwork;
pub(crate) use heads::{
    AGES, LIVE_PEDAL_LAG, LIVE_RELEASE_LAG, LiveHeads, NEVER, OFFLINE_LAG, PedalHeads,
};
pub(crate) use hindsight::{Beliefs, hindsight};
pub(crate) use pace::SLOW_STEP;

/// The width of each key's hidden state.
const NARROW: usize = 64;
type Row = [f32; NARROW];
/// Keys go through a layer this many at a time, to stay in the first-level cache.
const ROWS_AT_ONCE: usize = 16;
const RARITY: f32 = 1.0;

/// Log-odds to add for a key at an end of the keyboard. Music so seldom goes there that the
/// detector has learned to doubt it, and a key that is played must work.
pub(crate) fn rarity(key: usize) -> f32 {
    RARITY * seldom_played(key)
}

/// From 0 to 1 for the last few keys at each end.
fn seldom_played(key: usize) -> f32 {
    let from_end = key.min(2 * (crate::KEYS - 1 - key));
    (1.0 - from_end as f32 / 7.0).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::{heads::KeyHeads, *};
    use crate::features::FEATURES;

    const SAMPLE: &[u8] = include_bytes!("../../../templates/assets/detector.sample");
    const FRAMES: usize = 60;
    const OPENING: f32 = 0.5;

    fn values(heads: KeyHeads) -> [f32; 5] {
        let crate::touch::Touch { loudness, hardness } = heads.touch;
        [heads.strike, heads.sounding, loudness, hardness, heads.held]
    }

    /// In the order of `export.py`, and the strongest stroke.
    fn outputs(arch: pulp::Arch, records: &[u8]) -> (Vec<f32>, f32) {
        let mut network = CausalNetwork::on(arch, OPENING);
        let (mut traces, mut live) = (Vec::new(), Vec::new());
        for record in records.chunks(4 + FEATURES) {
            let (level, features) = record.split_first_chunk().unwrap();
            network.hear(features.try_into().unwrap(), f32::from_le_bytes(*level));
            network.step();
            traces.push(network.trace().clone());
            let cells = network.trace().cells.iter();
            let keys = Vec::from_iter(cells.map(|cell| (cell.key, *network.heads(cell.key).0)));
            live.push((network.pedal(), keys));
        }
        let (mut found, mut strongest) = (Vec::new(), NEVER);
        for ((pedal, keys), offline) in live.into_iter().zip(hindsight(arch, traces)) {
            found.extend([
                pedal.down,
                pedal.lift,
                offline.pedal.down,
                offline.pedal.lift,
            ]);
            for (key, heads) in keys {
                strongest = strongest.max(heads.key.strike);
                found.extend(values(heads.key).into_iter().chain(heads.ages));
                found.extend(values(offline.keys[key]));
            }
        }
        (found, strongest)
    }

    #[test]
    fn inference_matches_the_trainer_on_every_instruction_set() {
        let (records, expected) = SAMPLE.split_at(FRAMES * (4 + FEATURES));
        let expected = expected.as_chunks().0;
        for arch in crate::simd::available() {
            let (found, strongest) = outputs(arch, records);
            assert_eq!(found.len(), expected.len(), "{arch:?} runs other keys");
            for (found, expected) in found.iter().zip(expected) {
                let expected = f32::from_le_bytes(*expected);
                assert!(
                    (found - expected).abs() < 5e-3,
                    "{arch:?}: {found} for {expected}"
                );
            }
            assert!(strongest > 0.0, "the sample should hold a note");
        }
    }
}

//! One pass of the detector over a section, in overlapping pieces that run in parallel.

use std::ops::Range;

use rayon::prelude::*;

use crate::{
    KEYS, Monitor, Result,
    features::{self, FEATURES, Features},
    front::{BANDS, Spectra},
    network::{CausalNetwork, Hindsight, OfflineHeads},
    nmf::{Decomposer, Dictionary},
    touch::Touch,
};

const PIECE_FRAMES: usize = 1000;
/// The context that a piece needs on each side to agree with its neighbours.
pub(super) const LOOK_BACK_FRAMES: usize = 150;
pub(super) const LOOK_AHEAD_FRAMES: usize = 60;

/// What the detector believes of every key in one frame.
pub(super) type Beliefs = [OfflineHeads; KEYS];

/// The part of a frame's analysis that does not depend on the templates.
pub(super) struct StoredFrame {
    pub(super) long: [f32; BANDS],
    features: Features,
    level: f32,
    gated: bool,
}

impl StoredFrame {
    pub(super) fn new(spectra: &Spectra) -> Self {
        let mut features = [0; FEATURES];
        features::write_spectra(spectra, &mut features);
        Self {
            long: spectra.long,
            features,
            level: spectra.level,
            gated: spectra.gated,
        }
    }
}

/// The beliefs for `frames[section]`. The frames around the section are its context.
pub(super) fn listen(
    frames: &[StoredFrame],
    section: Range<usize>,
    dictionary: &Dictionary,
    monitor: &Monitor,
) -> Result<Vec<Beliefs>> {
    let mut beliefs = vec![[OfflineHeads::SILENT; KEYS]; section.len()];
    beliefs
        .par_chunks_mut(PIECE_FRAMES)
        .enumerate()
        .try_for_each(|(piece, beliefs)| {
            listen_to_piece(
                frames,
                section.start + piece * PIECE_FRAMES,
                beliefs,
                dictionary,
                monitor,
            )
        })?;
    Ok(beliefs)
}

fn listen_to_piece(
    frames: &[StoredFrame],
    start: usize,
    beliefs: &mut [Beliefs],
    dictionary: &Dictionary,
    monitor: &Monitor,
) -> Result<()> {
    if frames[start..][..beliefs.len()]
        .iter()
        .all(|frame| frame.gated)
    {
        return Ok(());
    }
    let end = frames.len().min(start + beliefs.len() + LOOK_AHEAD_FRAMES);
    let (mut decomposer, mut network) = (Decomposer::new(dictionary), CausalNetwork::new());
    let mut states = Vec::with_capacity((end - start) * network.state().len());
    for (index, frame) in frames[..end]
        .iter()
        .enumerate()
        .skip(start.saturating_sub(LOOK_BACK_FRAMES))
    {
        monitor.check()?;
        let mut features = frame.features;
        features::write_activations(
            decomposer.decompose(&frame.long, features::BETA),
            &mut features,
        );
        network.hear(&features);
        network.step();
        if index >= start {
            states.extend_from_slice(network.state());
        }
    }
    let mut hindsight = Hindsight::new();
    for (index, state) in states.chunks_exact(network.state().len()).enumerate().rev() {
        let (heads, frame) = (hindsight.step_back(state), &frames[start + index]);
        if let Some(beliefs) = beliefs.get_mut(index).filter(|_| !frame.gated) {
            *beliefs = heads.map(|heads| OfflineHeads {
                touch: heads.touch.at_level(frame.level),
                ..heads
            });
        }
    }
    Ok(())
}

/// The two passes err differently, so the first keeps a share.
pub(super) fn blend(first: &Beliefs, second: &Beliefs) -> Beliefs {
    let mix = |first: f32, second: f32| second + 0.2 * (first - second);
    std::array::from_fn(|key| {
        let (a, b) = (first[key], second[key]);
        OfflineHeads {
            strike: mix(a.strike, b.strike),
            sounding: mix(a.sounding, b.sounding),
            touch: Touch {
                loudness: mix(a.touch.loudness, b.touch.loudness),
                hardness: mix(a.touch.hardness, b.touch.hardness),
            },
            held: mix(a.held, b.held),
            pedal: mix(a.pedal, b.pedal),
        }
    })
}

//! One pass of the detector over a section, in overlapping pieces that run in parallel.

use std::ops::Range;

use rayon::prelude::*;

use super::decoder::Decoder;
use crate::{
    Monitor, Note, Result,
    features::{self, FEATURES, Features},
    front::{BANDS, Spectra},
    network::{Beliefs, CausalNetwork, SLOW_STEP, hindsight},
    nmf::{Decomposer, Dictionary},
    profile::Detuning,
};

const PIECE_FRAMES: usize = 1500;
/// The context that a piece needs on each side to agree with its neighbours.
pub(super) const LOOK_BACK_FRAMES: usize = 400;
pub(super) const LOOK_AHEAD_FRAMES: usize = 100;

/// What a pass expects of the piano.
pub(crate) struct Piano {
    pub(crate) dictionary: Dictionary,
    pub(crate) detuning: Detuning,
}

/// The part of a frame's analysis that does not depend on the templates.
pub(crate) struct StoredFrame {
    pub(crate) long: [f32; BANDS],
    features: Features,
    pub(crate) level: f32,
    gated: bool,
}

impl StoredFrame {
    pub(crate) fn new(spectra: &Spectra) -> Self {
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

/// The notes of one pass over all these frames, with their sounding lengths.
pub(crate) fn notes_in(
    frames: &[StoredFrame],
    piano: &Piano,
    monitor: &Monitor,
) -> Result<Vec<Note>> {
    Ok(Decoder::notes_of(&listen(
        frames,
        0..frames.len(),
        piano,
        monitor,
    )?))
}

/// The beliefs for `frames[section]`. The frames around the section are its context.
pub(super) fn listen(
    frames: &[StoredFrame],
    section: Range<usize>,
    piano: &Piano,
    monitor: &Monitor,
) -> Result<Vec<Beliefs>> {
    let mut beliefs = vec![Beliefs::SILENT; section.len()];
    beliefs
        .par_chunks_mut(PIECE_FRAMES)
        .enumerate()
        .try_for_each(|(piece, beliefs)| {
            listen_to_piece(
                frames,
                section.start + piece * PIECE_FRAMES,
                beliefs,
                piano,
                monitor,
            )
        })?;
    Ok(beliefs)
}

fn listen_to_piece(
    frames: &[StoredFrame],
    start: usize,
    beliefs: &mut [Beliefs],
    piano: &Piano,
    monitor: &Monitor,
) -> Result<()> {
    if frames[start..][..beliefs.len()]
        .iter()
        .all(|frame| frame.gated)
    {
        return Ok(());
    }
    let end = frames.len().min(start + beliefs.len() + LOOK_AHEAD_FRAMES);
    let (mut decomposer, mut network) =
        (Decomposer::new(&piano.dictionary), CausalNetwork::offline());
    network.retune(&piano.detuning);
    // By the start, every key that is awake has had its turn.
    let (first_traced, mut traces) = (start.saturating_sub(SLOW_STEP.into()), Vec::new());
    for (index, frame) in frames[..end]
        .iter()
        .enumerate()
        .skip(start.saturating_sub(LOOK_BACK_FRAMES))
    {
        monitor.check()?;
        let mut features = frame.features;
        features::write_activations(&mut decomposer, &frame.long, &mut features);
        network.hear(&features, frame.level);
        network.step();
        if index >= first_traced {
            traces.push(network.trace().clone());
        }
    }
    let found = hindsight(pulp::Arch::new(), traces).into_iter();
    let found = found.skip(start - first_traced).zip(&frames[start..]);
    for (beliefs, (found, frame)) in beliefs.iter_mut().zip(found) {
        if !frame.gated {
            *beliefs = found;
            for key in &mut beliefs.keys {
                key.touch = key.touch.at_level(frame.level);
            }
        }
    }
    Ok(())
}

//! One pass of the detector over a section, in overlapping pieces that run in parallel.

use std::ops::Range;

use rayon::prelude::*;
use tasto_music::Note;
use tasto_nn::simd::Arch;

use super::decoder::Decoder;
use crate::{
    Monitor, Result,
    features::{self, StoredFrame},
    network::{Beliefs, CausalNetwork, SLOW_STEP, run_backward},
    nmf::Decomposer,
    piano::Piano,
};

const PIECE_FRAMES: usize = 1500;
/// The context that a piece needs on each side to agree with its neighbours.
pub(super) const LOOK_BACK_FRAMES: usize = 400;
pub(super) const LOOK_AHEAD_FRAMES: usize = 100;

/// The notes of one pass over all these frames, with their sounding lengths.
pub(crate) fn notes_in(
    frames: &[StoredFrame],
    piano: &Piano,
    monitor: &Monitor,
) -> Result<Vec<Note>> {
    Ok(Decoder::notes_of(&run(
        frames,
        0..frames.len(),
        piano,
        monitor,
    )?))
}

/// The beliefs for `frames[section]`. The frames around the section are its context.
pub(super) fn run(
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
            run_piece(
                frames,
                section.start + piece * PIECE_FRAMES,
                beliefs,
                piano,
                monitor,
            )
        })?;
    Ok(beliefs)
}

fn run_piece(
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
        network.push(&features, frame.level);
        network.step();
        if index >= first_traced {
            traces.push(network.trace().clone());
        }
    }
    let found = run_backward(Arch::new(), traces).into_iter();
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

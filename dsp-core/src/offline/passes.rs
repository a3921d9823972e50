//! One pass of the detector over a section, in overlapping pieces that run in parallel.

use std::ops::Range;

use rayon::prelude::*;
use tasto_music::Note;

use super::decoder::Decoder;
use crate::{
    Monitor, Result,
    features::{self, StoredFrame},
    network::{Beliefs, CausalNetwork, SLOW_STEP},
    nmf::Decomposer,
    piano::Piano,
};

const PIECE_FRAMES: usize = 1500;

/// How hard a pass listens.
pub(super) struct Effort {
    /// The frames that a piece hears on each side of it.
    pub(super) look_back: usize,
    pub(super) look_ahead: usize,
    /// See [`CausalNetwork::offline`].
    opening: f32,
}

impl Effort {
    /// Each piece then agrees with its neighbours.
    pub(super) const FULL: Self = Self {
        look_back: 400,
        look_ahead: 100,
        opening: 2.0,
    };
    /// Enough for the notes that the templates adapt to, which may lack the faintest.
    pub(super) const DRAFT: Self = Self {
        look_back: 100,
        look_ahead: 30,
        opening: 0.0,
    };
}

/// The notes of one pass over all these frames, with their sounding lengths.
pub(crate) fn notes_in(
    frames: &[StoredFrame],
    piano: &Piano,
    monitor: &Monitor,
) -> Result<Vec<Note>> {
    Ok(Decoder::notes_of(&run(
        frames,
        0..frames.len(),
        (piano, &Effort::FULL),
        monitor,
    )?))
}

/// The beliefs for `frames[section]`. The frames around the section are its context.
pub(super) fn run(
    frames: &[StoredFrame],
    section: Range<usize>,
    listener: (&Piano, &Effort),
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
                listener,
                monitor,
            )
        })?;
    Ok(beliefs)
}

fn run_piece(
    frames: &[StoredFrame],
    start: usize,
    beliefs: &mut [Beliefs],
    (piano, effort): (&Piano, &Effort),
    monitor: &Monitor,
) -> Result<()> {
    if frames[start..][..beliefs.len()]
        .iter()
        .all(|frame| frame.gated)
    {
        return Ok(());
    }
    let end = frames.len().min(start + beliefs.len() + effort.look_ahead);
    let (mut decomposer, mut network) = (
        Decomposer::new(&piano.dictionary),
        CausalNetwork::offline(effort.opening),
    );
    network.retune(&piano.detuning);
    // By the start, every key that is awake has had its turn.
    let (first_traced, mut traces) = (start.saturating_sub(SLOW_STEP.into()), Vec::new());
    for (index, frame) in frames[..end]
        .iter()
        .enumerate()
        .skip(start.saturating_sub(effort.look_back))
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
    let found = network.run_backward(traces).into_iter();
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

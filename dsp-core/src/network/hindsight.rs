//! The part of the detector that hears the future: it reads the causal part's traces backwards.

use pulp::{Arch, Simd, WithSimd};

use super::{
    NARROW, Row,
    causal::Trace,
    exchange::{Exchange, REPORT, Reports, post},
    heads::{KeyHeads, NEVER, PedalHeads},
    layers::{Memory, add, rectify, step_keys},
    weights::WEIGHTS,
};
use crate::KEYS;

/// What the detector believes, [`OFFLINE_LAG`](super::OFFLINE_LAG) frames before a frame's end.
#[derive(Clone, Copy)]
pub(crate) struct Beliefs {
    pub(crate) keys: [KeyHeads; KEYS],
    pub(crate) pedal: PedalHeads,
}

impl Beliefs {
    pub(crate) const SILENT: Self = Self {
        keys: [KeyHeads::SILENT; KEYS],
        pedal: PedalHeads::UP,
    };
}

/// The beliefs of each frame. Those of the first few lack the keys that are waiting for their turn.
pub(crate) fn hindsight(arch: Arch, traces: Vec<Trace>) -> Vec<Beliefs> {
    arch.dispatch(Hindsight(traces))
}

struct Hindsight(Vec<Trace>);

impl WithSimd for Hindsight {
    type Output = Vec<Beliefs>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Vec<Beliefs> {
        self.review_keys(simd);
        let futures = self.review_ensemble(simd);
        self.conclude(simd, &futures)
    }
}

impl Hindsight {
    #[inline(always)]
    fn review_keys<S: Simd>(&mut self, simd: S) {
        let (weights, mut memories) = (&*WEIGHTS, vec![Memory::BLANK; KEYS]);
        let layers = (&weights.hindsight, &weights.review_future);
        for Trace { cells, states, .. } in self.0.iter_mut().rev() {
            step_keys(
                simd,
                layers,
                &mut memories,
                cells,
                states,
                #[inline(always)]
                |states, updates| {
                    weights.review_past.accumulate(simd, states, updates);
                    states.copy_from_slice(updates);
                    rectify(states);
                },
            );
            for cell in cells.iter().filter(|cell| cell.elapsed == 0) {
                memories[cell.key] = Memory::BLANK;
            }
        }
    }

    #[inline(always)]
    fn review_ensemble<S: Simd>(&self, simd: S) -> Vec<Row> {
        let (weights, mut reports) = (&*WEIGHTS, Reports::SILENT);
        let mut inputs = vec![[0.0; REPORT + NARROW]; self.0.len()];
        for (all, trace) in inputs.iter_mut().zip(&self.0) {
            let keys = (&trace.cells[..], &trace.awake);
            let pooled = reports.pool(simd, &weights.second_report, keys, &trace.states);
            all[..REPORT].copy_from_slice(&pooled);
            all[REPORT..].copy_from_slice(&trace.ensemble.output);
        }
        let (mut memory, mut futures) = (Memory::BLANK, vec![[0.0; NARROW]; inputs.len()]);
        for (future, all) in futures.iter_mut().zip(&inputs).rev() {
            memory.step(simd, &weights.ensemble_hindsight, all);
            *future = memory.output;
        }
        futures
    }

    #[inline(always)]
    fn conclude<S: Simd>(self, simd: S, futures: &[Row]) -> Vec<Beliefs> {
        let (weights, mut exchange, mut now) = (&*WEIGHTS, Exchange::SILENT, Beliefs::SILENT);
        let mut beliefs = Vec::with_capacity(futures.len());
        for (mut trace, future) in self.0.into_iter().zip(futures) {
            let (keys, states) = ((&trace.cells[..], &trace.awake), &mut trace.states);
            let bias: Row = weights.hindsight_bias.of(simd, future);
            states.iter_mut().for_each(|state| add(state, &bias));
            exchange.run(simd, &weights.second_exchange, keys, states);
            // A stroke belongs to its frame. The other beliefs stand until the key's next run.
            now.keys.iter_mut().for_each(|key| key.strike = NEVER);
            post(
                simd,
                &weights.offline,
                keys,
                states,
                &mut now.keys,
                KeyHeads::of,
            );
            now.pedal = PedalHeads::of(weights.offline_pedal.of(simd, future));
            beliefs.push(now);
        }
        beliefs
    }
}

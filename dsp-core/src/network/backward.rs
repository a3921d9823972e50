//! The part of the detector that hears the future: it reads the causal part's traces backwards.

use tasto_nn::{
    layers::{add, relu},
    simd::{Simd, WithSimd},
};

use super::{
    causal::{CausalNetwork, Trace},
    exchange::{Exchange, Reports},
    heads::{KeyHeads, NEVER, PedalHeads},
    keys::{Memory, add_mlp, post, rows_of, step_keys},
    weights::{REPORT, Row, WIDTH, Weights},
};
use crate::KEYS;

/// What the detector believes, [`OFFLINE_LAG`](super::OFFLINE_LAG) frames before a frame's end.
#[derive(Clone, Copy)]
pub(crate) struct Beliefs {
    pub(crate) keys: [KeyHeads; KEYS],
    pub(crate) pedal: PedalHeads,
    /// As it was believed live.
    pub(crate) has_company: bool,
}

impl Beliefs {
    pub(crate) const SILENT: Self = Self {
        keys: [KeyHeads::SILENT; KEYS],
        pedal: PedalHeads::UP,
        has_company: false,
    };
}

impl CausalNetwork {
    /// The beliefs of each frame that it has traced. Those of the first few lack the keys that are
    /// waiting for their turn.
    pub(crate) fn run_backward(&self, traces: Vec<Trace>) -> Vec<Beliefs> {
        let weights = self.weights;
        weights.arch.dispatch(Backward { weights, traces })
    }
}

struct Backward {
    weights: &'static Weights,
    traces: Vec<Trace>,
}

impl WithSimd for Backward {
    type Output = Vec<Beliefs>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Vec<Beliefs> {
        self.run_keys(simd);
        let futures = self.run_ensemble(simd);
        self.run_heads(simd, &futures)
    }
}

impl Backward {
    #[inline(always)]
    fn run_keys<S: Simd>(&mut self, simd: S) {
        let (weights, mut memories) = (self.weights, vec![Memory::BLANK; KEYS]);
        let layers = (&weights.backward_lstm, &weights.merge_future);
        for Trace { cells, states, .. } in self.traces.iter_mut().rev() {
            step_keys(
                simd,
                layers,
                &mut memories,
                cells,
                states,
                #[inline(always)]
                |states, updates| {
                    weights.merge_past.accumulate(simd, states, updates);
                    states.copy_from_slice(updates);
                    relu(states);
                },
            );
            for cell in cells.iter().filter(|cell| cell.elapsed == 0) {
                memories[cell.key] = Memory::BLANK;
            }
        }
    }

    #[inline(always)]
    fn run_ensemble<S: Simd>(&self, simd: S) -> Vec<Row> {
        let (weights, mut reports) = (self.weights, Reports::SILENT);
        let mut inputs = vec![[0.0; REPORT + WIDTH]; self.traces.len()];
        for (all, trace) in inputs.iter_mut().zip(&self.traces) {
            let keys = (&trace.cells[..], &trace.awake);
            let pooled = reports.pool(simd, &weights.backward_report, keys, &trace.states);
            all[..REPORT].copy_from_slice(&pooled);
            all[REPORT..].copy_from_slice(&trace.ensemble);
        }
        let lstm = &weights.backward_ensemble_lstm;
        let (mut state, mut futures) = (lstm.blank(), vec![[0.0; WIDTH]; inputs.len()]);
        for (future, all) in futures.iter_mut().zip(&inputs).rev() {
            future.copy_from_slice(lstm.step(simd, all, &mut state));
        }
        futures
    }

    #[inline(always)]
    fn run_heads<S: Simd>(self, simd: S, futures: &[Row]) -> Vec<Beliefs> {
        let (weights, mut exchange, mut now) = (self.weights, Exchange::SILENT, Beliefs::SILENT);
        let mut hidden = rows_of(weights.offline_mlp.hidden.outputs());
        let mut beliefs = Vec::with_capacity(futures.len());
        for (mut trace, future) in self.traces.into_iter().zip(futures) {
            let (keys, states) = ((&trace.cells[..], &trace.awake), &mut trace.states);
            let bias: Row = weights.backward_ensemble_to_key.of(simd, future);
            states.iter_mut().for_each(|state| add(state, &bias));
            exchange.run(simd, &weights.backward_exchange, keys, states);
            add_mlp(simd, &weights.offline_mlp, states, &mut hidden);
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
            now.has_company = trace.heads.has_company();
            beliefs.push(now);
        }
        beliefs
    }
}

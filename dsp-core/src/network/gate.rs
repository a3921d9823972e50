//! A tiny network that looks at every key in every frame, and says which deserve the detector.

use tasto_nn::simd::Simd;

use super::{
    inputs::{Inputs, Wiring},
    weights::{GATE_HIDDEN, GATE_INPUTS, GateWeights, Weights},
};
use crate::{KEYS, profile::Detuning};

const KEYS_AT_ONCE: usize = 8;

/// Each is no more than a suspicion.
#[derive(Clone, Copy, Default)]
pub(super) struct Verdict {
    pub(super) struck: bool,
    pub(super) sounding: bool,
}

pub(super) struct Gate {
    weights: &'static GateWeights,
    wiring: Wiring,
    opening: f32,
}

impl Gate {
    pub(super) fn new(weights: &'static Weights, opening: f32) -> Self {
        Self {
            weights: &weights.gate,
            wiring: Wiring::new(&weights.gate_inputs),
            opening,
        }
    }

    pub(super) fn retune(&mut self, detuning: &Detuning) {
        self.wiring.retune(detuning);
    }

    #[inline(always)]
    pub(super) fn judge<S: Simd>(&self, simd: S, inputs: &Inputs) -> [Verdict; KEYS] {
        let weights = self.weights;
        let heads = weights.heads.as_chunks::<GATE_HIDDEN>().0;
        let mut verdicts = [Verdict::default(); KEYS];
        let mut rows = [[0.0; GATE_INPUTS]; KEYS_AT_ONCE];
        let mut hidden = [[0.0; GATE_HIDDEN]; KEYS_AT_ONCE];
        for first in (0..KEYS).step_by(KEYS_AT_ONCE) {
            for (key, row) in (first..).zip(&mut rows) {
                self.wiring.gather(inputs, key, row);
            }
            hidden.copy_from_slice(&weights.key_bias.as_chunks().0[first..][..KEYS_AT_ONCE]);
            (weights.hidden).accumulate(simd, rows.as_flattened(), hidden.as_flattened_mut());
            for (key, hidden) in (first..).zip(&hidden) {
                let (verdict, bias) = (
                    &mut verdicts[key],
                    weights.biases[0] + seldom_played(key) + self.opening,
                );
                verdict.struck = relu_dot(simd, hidden, &heads[0]) + bias > 0.0;
                verdict.sounding = relu_dot(simd, hidden, &heads[1]) + weights.biases[1] > 0.0;
            }
        }
        verdicts
    }
}

#[inline(always)]
fn relu_dot<S: Simd>(simd: S, hidden: &[f32; GATE_HIDDEN], weights: &[f32; GATE_HIDDEN]) -> f32 {
    const { assert!(GATE_HIDDEN.is_multiple_of(S::F32_LANES)) };
    let pairs = (S::as_simd_f32s(hidden).0.iter()).zip(S::as_simd_f32s(weights).0);
    let (zero, mut sums) = (simd.splat_f32s(0.0), simd.splat_f32s(0.0));
    for (&hidden, &weights) in pairs {
        sums = simd.mul_add_e_f32s(simd.max_f32s(hidden, zero), weights, sums);
    }
    simd.reduce_sum_f32s(sums)
}

/// Log-odds from 0 to 1 for the last few keys at each end. Music so seldom goes there that the gate
/// has learned to doubt it, and a key that is played must work.
fn seldom_played(key: usize) -> f32 {
    let from_end = key.min(2 * (KEYS - 1 - key));
    (1.0 - from_end as f32 / 7.0).max(0.0)
}

//! The part of the detector that hears the future: it reads the causal part's states backwards.

use pulp::{Arch, Simd, WithSimd};

use super::{
    NARROW,
    layers::{LstmState, rectify},
    weights::WEIGHTS,
};
use crate::{KEYS, simd::PANEL, touch::Touch};

/// What the detector believes of one key, [`OfflineHeads::LAG_FRAMES`] before the frame's end.
/// All but `touch` are log-odds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OfflineHeads {
    /// That a stroke lies within a frame of this one.
    pub(crate) strike: f32,
    pub(crate) sounding: f32,
    pub(crate) touch: Touch,
    /// If it sounds: that the key is down.
    pub(crate) held: f32,
    /// If it sounds: that the sustain pedal is down.
    pub(crate) pedal: f32,
}

impl OfflineHeads {
    pub(crate) const LAG_FRAMES: usize = 3;
    pub(crate) const SILENT: Self = Self {
        strike: -20.0,
        sounding: -20.0,
        touch: Touch {
            loudness: 0.0,
            hardness: 0.0,
        },
        held: -20.0,
        pedal: 0.0,
    };
}

pub(crate) struct Hindsight {
    arch: Arch,
    future: LstmState<NARROW>,
    both: Vec<f32>,
    reviewed: Vec<f32>,
    heads: Vec<f32>,
}

impl Hindsight {
    pub(crate) fn new() -> Self {
        Self::on(Arch::new())
    }

    pub(super) fn on(arch: Arch) -> Self {
        let rows = |width: usize| vec![0.0; KEYS * width];
        Self {
            arch,
            future: LstmState::new(KEYS),
            both: rows(2 * NARROW),
            reviewed: rows(NARROW),
            heads: rows(PANEL),
        }
    }

    /// Takes the causal state of the frame before the one last taken.
    pub(crate) fn step_back(&mut self, state: &[f32]) -> [OfflineHeads; KEYS] {
        self.arch.dispatch(StepBack(self, state));
        std::array::from_fn(|key| {
            let heads = &self.heads[key * PANEL..][..PANEL];
            let touch = Touch {
                loudness: heads[2],
                hardness: heads[3],
            };
            OfflineHeads {
                strike: heads[0],
                sounding: heads[1],
                touch,
                held: heads[4],
                pedal: heads[5],
            }
        })
    }
}

struct StepBack<'a>(&'a mut Hindsight, &'a [f32]);

impl WithSimd for StepBack<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self(network, past), weights) = (self, &*WEIGHTS);
        network.future.step(simd, &weights.hindsight, past);
        let halves = past
            .chunks_exact(NARROW)
            .zip(network.future.output.chunks_exact(NARROW));
        for (both, (past, future)) in network.both.chunks_exact_mut(2 * NARROW).zip(halves) {
            both[..NARROW].copy_from_slice(past);
            both[NARROW..].copy_from_slice(future);
        }
        weights
            .review
            .apply(simd, &network.both, &mut network.reviewed);
        rectify(&mut network.reviewed);
        weights
            .offline
            .apply(simd, &network.reviewed, &mut network.heads);
    }
}

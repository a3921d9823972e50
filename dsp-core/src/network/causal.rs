//! The part of the detector that hears only the past.

use pulp::{Arch, Simd, WithSimd};

use super::{
    NARROW,
    layers::{LstmState, fill_rows, rectify},
    weights::{WEIGHTS, Weights},
};
use crate::{
    KEYS,
    features::{FEATURES, Features},
    front::BANDS,
    simd::{PANEL, sigmoid},
    touch::Touch,
};

/// The live heads date a stroke from 1 to this many frames back.
pub(crate) const AGES: usize = 12;
const SCENE: usize = 32;
const POOLED_BANDS: usize = 12;
const HISTORY_FRAMES: usize = 8;
/// The layout is in `wiring.py`. A power of two, so that a mask keeps an index in bounds.
const INPUTS: usize = (2 * FEATURES + BANDS + 1).next_power_of_two();
const MESSAGE: usize = 4;
/// After the keys' messages come silence, and the sum over all keys.
const ALL_KEYS: usize = KEYS + 1;
/// The widest layer takes this many keys at a time, to stay in the first-level cache.
const KEYS_AT_ONCE: usize = 8;

/// What the detector believes of one key now. The first two are log-odds.
pub(crate) struct LiveHeads {
    /// That it was struck in the last `AGES` frames.
    pub(crate) strike: f32,
    pub(crate) sounding: f32,
    pub(crate) touch: Touch,
    /// If it was struck, the log-likelihood of each age from 1 frame up.
    pub(crate) ages: [f32; AGES],
}

/// Only `new` allocates.
pub(crate) struct CausalNetwork {
    arch: Arch,
    weights: &'static Weights,
    /// A ring of the latest frame and those before it.
    history: Box<[Features; HISTORY_FRAMES + 1]>,
    latest: usize,
    inputs: Box<[f32; INPUTS]>,
    scene: LstmState<SCENE>,
    memory: LstmState<NARROW>,
    gathered: Vec<f32>,
    embedded: Vec<f32>,
    heard: Vec<f32>,
    state: Vec<f32>,
    update: Vec<f32>,
    heads: Vec<f32>,
}

impl CausalNetwork {
    pub(crate) fn new() -> Self {
        Self::on(Arch::new())
    }

    pub(super) fn on(arch: Arch) -> Self {
        let weights = &*WEIGHTS;
        Self {
            arch,
            weights,
            history: Box::new([[0; FEATURES]; HISTORY_FRAMES + 1]),
            latest: 0,
            inputs: Box::new([0.0; INPUTS]),
            scene: LstmState::new(1),
            memory: LstmState::new(KEYS),
            gathered: vec![0.0; KEYS_AT_ONCE * weights.embed.inputs()],
            embedded: vec![0.0; KEYS_AT_ONCE * weights.embed.outputs()],
            heard: vec![0.0; KEYS * weights.hear.inputs()],
            state: vec![0.0; KEYS * NARROW],
            update: vec![0.0; KEYS * NARROW],
            heads: vec![0.0; KEYS * PANEL],
        }
    }

    pub(crate) fn reset(&mut self) {
        self.history.fill([0; FEATURES]);
        self.scene.reset();
        self.memory.reset();
    }

    /// Takes the next frame. This is cheap; `step` does the work.
    pub(crate) fn hear(&mut self, features: &Features) {
        self.latest = (self.latest + 1) % self.history.len();
        self.history[self.latest] = *features;
    }

    /// Brings `heads` and `state` up to the frame last heard.
    pub(crate) fn step(&mut self) {
        self.arch.dispatch(Step(self));
    }

    pub(crate) fn heads(&self, key: usize) -> LiveHeads {
        let heads = &self.heads[key * PANEL..][..PANEL];
        LiveHeads {
            strike: heads[0],
            sounding: heads[1],
            touch: Touch {
                loudness: heads[2],
                hardness: heads[3],
            },
            ages: std::array::from_fn(|age| heads[4 + age]),
        }
    }

    /// The last hidden layer, which [`Hindsight`](super::Hindsight) reads.
    pub(crate) fn state(&self) -> &[f32] {
        &self.state
    }

    #[inline(always)]
    fn scale_inputs(&mut self) {
        let ago = |frames: usize| {
            &self.history[(self.latest + self.history.len() - frames) % self.history.len()]
        };
        let (values, rest) = self.inputs.split_at_mut(FEATURES);
        let (change, slow_change) = rest.split_at_mut(FEATURES);
        scale_difference(ago(0), &[80; FEATURES], 1.0 / 32.0, values);
        scale_difference(ago(0), ago(2), 1.0 / 16.0, change);
        scale_difference(
            ago(0),
            ago(HISTORY_FRAMES),
            1.0 / 32.0,
            &mut slow_change[..BANDS],
        );
    }

    /// What the whole sound says, as a bias for every key.
    #[inline(always)]
    fn survey<S: Simd>(&mut self, simd: S) -> [f32; NARROW] {
        let mut broad = [0.0; 4 * BANDS / POOLED_BANDS];
        for (mean, bands) in broad
            .iter_mut()
            .zip(self.inputs.as_chunks::<POOLED_BANDS>().0)
        {
            *mean = bands.iter().sum::<f32>() / POOLED_BANDS as f32;
        }
        let (mut surveyed, mut bias) = ([0.0; 2 * SCENE], [0.0; NARROW]);
        self.weights.survey.apply(simd, &broad, &mut surveyed);
        rectify(&mut surveyed);
        self.scene.step(simd, &self.weights.scene, &surveyed);
        self.weights
            .scene_bias
            .apply(simd, &self.scene.output, &mut bias);
        bias
    }

    /// Each key by itself: its partials, its rivals' activations, and its memory.
    #[inline(always)]
    fn listen<S: Simd>(&mut self, simd: S, scene_bias: &[f32; NARROW]) {
        let weights = self.weights;
        let wiring = weights
            .key_inputs
            .chunks(self.gathered.len())
            .zip(weights.key_bias.chunks(self.embedded.len()));
        for ((indices, bias), state) in wiring.zip(self.state.chunks_mut(KEYS_AT_ONCE * NARROW)) {
            gather(&self.inputs, indices, &mut self.gathered);
            self.embedded.copy_from_slice(bias);
            weights
                .embed
                .accumulate(simd, &self.gathered, &mut self.embedded);
            rectify(&mut self.embedded);
            fill_rows(state, scene_bias);
            weights.condense.accumulate(simd, &self.embedded, state);
            rectify(state);
        }
        self.memory.step(simd, &weights.memory, &self.state);
        weights
            .recall
            .apply(simd, &self.memory.output, &mut self.update);
        self.add_update();
        rectify(&mut self.state);
    }

    /// Each key hears the first opinions of the keys that it could be mistaken for.
    #[inline(always)]
    fn confer<S: Simd>(&mut self, simd: S) {
        let weights = self.weights;
        weights.opinion.apply(simd, &self.state, &mut self.heads);
        let mut board = [[0.0; MESSAGE]; ALL_KEYS + 1];
        for (key, opinion) in self.heads.as_chunks::<PANEL>().0.iter().enumerate() {
            let strike = sigmoid(opinion[0]);
            board[key] = [
                strike,
                sigmoid(opinion[1]),
                strike * opinion[2],
                strike * opinion[3],
            ];
            board[ALL_KEYS] =
                std::array::from_fn(|part| board[ALL_KEYS][part] + 0.25 * board[key][part]);
        }
        for (message, &sender) in self
            .heard
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(&weights.key_senders)
        {
            *message = board[usize::from(sender)];
        }
        weights.confer.apply(simd, &self.state, &mut self.update);
        weights.hear.accumulate(simd, &self.heard, &mut self.update);
        rectify(&mut self.update);
        self.add_update();
    }

    #[inline(always)]
    fn add_update(&mut self) {
        self.state
            .iter_mut()
            .zip(&self.update)
            .for_each(|(state, update)| *state += update);
    }
}

struct Step<'a>(&'a mut CausalNetwork);

impl WithSimd for Step<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let network = self.0;
        network.scale_inputs();
        let scene_bias = network.survey(simd);
        network.listen(simd, &scene_bias);
        network.confer(simd);
        network
            .weights
            .live
            .apply(simd, &network.state, &mut network.heads);
    }
}

#[inline(always)]
fn scale_difference(now: &Features, before: &Features, scale: f32, differences: &mut [f32]) {
    for ((difference, &now), &before) in differences.iter_mut().zip(now).zip(before) {
        *difference = (f32::from(now) - f32::from(before)) * scale;
    }
}

/// Not inlined: plain loads beat the gather instructions that the compiler would choose.
#[inline(never)]
fn gather(inputs: &[f32; INPUTS], indices: &[u16], gathered: &mut [f32]) {
    for (value, &index) in gathered.iter_mut().zip(indices) {
        *value = inputs[usize::from(index) % INPUTS];
    }
}

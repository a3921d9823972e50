//! The part of the detector that hears only the past.

use tasto_nn::{
    layers::{LstmState, add, fill_rows, relu},
    simd::{Simd, WithSimd},
};

use super::{
    exchange::{Exchange, Reports},
    gate::Gate,
    heads::{FrameHeads, LiveHeads},
    inputs::{Inputs, Wiring},
    keys::{Memory, ROWS_AT_ONCE, add_mlp, post, rows_of, step_keys},
    pace::{Cell, Pace},
    weights::{REPORT, Row, WIDTH, Weights},
};
use crate::{KEYS, features::Features, profile::Detuning};

/// See [`CausalNetwork::offline`].
const LIVE_OPENING: f32 = 1.5;

/// The keys that ran in one frame, and what the backward part needs of them.
#[derive(Clone)]
pub(crate) struct Trace {
    pub(super) cells: Vec<Cell>,
    /// The last hidden layer of each cell.
    pub(super) states: Vec<Row>,
    pub(super) awake: [bool; KEYS],
    pub(super) ensemble: Row,
    pub(super) heads: FrameHeads,
}

/// Room for the layers whose widths the weights decide.
struct Scratch {
    gathered: Vec<f32>,
    embedding_bias: Vec<f32>,
    embedded: Vec<f32>,
    ensemble_input: Vec<f32>,
    hidden: Vec<f32>,
}

/// It allocates only when it is made.
pub(crate) struct CausalNetwork {
    pub(super) weights: &'static Weights,
    inputs: Inputs,
    wiring: Wiring,
    gate: Gate,
    paces: [Pace; KEYS],
    scene: LstmState,
    key_memories: Vec<Memory>,
    exchange: Box<Exchange>,
    reports: Box<Reports>,
    ensemble: LstmState,
    context_memories: Vec<Memory>,
    scratch: Scratch,
    trace: Trace,
    heads: Vec<LiveHeads>,
}

impl CausalNetwork {
    pub(crate) fn live() -> Self {
        Self::new(Weights::live(), LIVE_OPENING)
    }

    /// The gate opens for a stroke by so many log-odds sooner. More keys then run, and fewer notes are missed.
    pub(crate) fn offline(opening: f32) -> Self {
        Self::new(Weights::offline(), opening)
    }

    pub(super) fn new(weights: &'static Weights, opening: f32) -> Self {
        Self {
            weights,
            inputs: Inputs::new(),
            wiring: Wiring::new(&weights.key_inputs),
            gate: Gate::new(weights, opening),
            paces: [Pace::default(); KEYS],
            scene: weights.scene_lstm.blank(),
            key_memories: vec![Memory::BLANK; KEYS],
            exchange: Box::new(Exchange::SILENT),
            reports: Box::new(Reports::SILENT),
            ensemble: weights.ensemble_lstm.blank(),
            context_memories: vec![Memory::BLANK; KEYS],
            scratch: Scratch {
                gathered: rows_of(weights.embed.inputs()),
                embedding_bias: vec![0.0; weights.embed.outputs()],
                embedded: rows_of(weights.embed.outputs()),
                ensemble_input: vec![0.0; REPORT + weights.scene_to_key.inputs()],
                hidden: rows_of(weights.live_mlp.hidden.outputs()),
            },
            trace: Trace {
                cells: Vec::with_capacity(KEYS),
                states: Vec::with_capacity(KEYS),
                awake: [false; KEYS],
                ensemble: [0.0; WIDTH],
                heads: FrameHeads::SILENT,
            },
            heads: vec![LiveHeads::default(); KEYS],
        }
    }

    pub(crate) fn reset(&mut self) {
        self.inputs.reset();
        self.paces.fill(Pace::default());
        self.heads.fill(LiveHeads::default());
        self.scene.reset();
        self.ensemble.reset();
    }

    pub(crate) fn retune(&mut self, detuning: &Detuning) {
        self.wiring.retune(detuning);
        self.gate.retune(detuning);
    }

    /// Takes the next frame. This is cheap; `step` does the work.
    pub(crate) fn push(&mut self, features: &Features, level: f32) {
        self.inputs.push(features, level);
    }

    /// Brings the heads and the trace up to the frame last pushed.
    pub(crate) fn step(&mut self) {
        self.weights.arch.dispatch(Step(self));
    }

    /// A key's heads, and how many frames ago it gave them.
    pub(crate) fn heads(&self, key: usize) -> (&LiveHeads, u8) {
        (&self.heads[key], self.paces[key].waited.unwrap_or(0))
    }

    pub(crate) fn frame_heads(&self) -> FrameHeads {
        self.trace.heads
    }

    pub(crate) fn trace(&self) -> &Trace {
        &self.trace
    }

    #[inline(always)]
    fn choose_keys<S: Simd>(&mut self, simd: S) {
        let trace = &mut self.trace;
        trace.cells.clear();
        for (key, verdict) in self.gate.judge(simd, &self.inputs).into_iter().enumerate() {
            let runs = self.paces[key].advance(verdict, self.heads[key].key.sounding > 0.0);
            if runs == Some(0) {
                self.key_memories[key] = Memory::BLANK;
                self.context_memories[key] = Memory::BLANK;
            }
            trace
                .cells
                .extend(runs.map(|elapsed| Cell { key, elapsed }));
            trace.awake[key] = self.paces[key].waited.is_some();
        }
        trace.states.resize(trace.cells.len(), [0.0; WIDTH]);
    }

    /// What the whole sound says. Gives a bias for every key's state, and keeps one for its embedding.
    #[inline(always)]
    fn run_scene<S: Simd>(&mut self, simd: S) -> Row {
        let (weights, bias) = (self.weights, &mut self.scratch.embedding_bias);
        let mut input: Row = weights.scene_input.of(simd, &self.inputs.broad());
        relu(&mut input);
        let scene = weights.scene_lstm.step(simd, &input, &mut self.scene);
        bias.fill(0.0);
        weights.scene_to_embedding.accumulate(simd, scene, bias);
        weights.scene_to_key.of(simd, scene)
    }

    /// Each key by itself: its partials, its rivals' activations, and its memory.
    #[inline(always)]
    fn run_keys<S: Simd>(&mut self, simd: S, scene_bias: &Row) {
        let (weights, Trace { cells, states, .. }) = (self.weights, &mut self.trace);
        let (scratch, wired) = (&mut self.scratch, self.wiring.width());
        let (inputs, embedding) = (weights.embed.inputs(), weights.embed.outputs());
        for (cells, states) in (cells.chunks(ROWS_AT_ONCE)).zip(states.chunks_mut(ROWS_AT_ONCE)) {
            for (index, cell) in cells.iter().enumerate() {
                let row = &mut scratch.gathered[index * inputs..];
                self.wiring.gather(&self.inputs, cell.key, row);
                row[wired] = f32::from(cell.elapsed == 0);
                row[wired + 1] = 0.5 * f32::from(cell.elapsed.saturating_sub(1));
                let sums = &mut scratch.embedded[index * embedding..][..embedding];
                sums.copy_from_slice(&weights.key_bias[cell.key * embedding..][..embedding]);
                add(sums, &scratch.embedding_bias);
            }
            let embedded = &mut scratch.embedded[..cells.len() * embedding];
            weights.embed.accumulate(simd, &scratch.gathered, embedded);
            relu(embedded);
            let states = states.as_flattened_mut();
            fill_rows(states, scene_bias);
            weights.project.accumulate(simd, embedded, states);
            relu(states);
        }
        let (layers, memories) = (
            (&weights.key_lstm, &weights.key_output),
            &mut self.key_memories,
        );
        step_keys(simd, layers, memories, cells, states, |it, more| {
            add(it, more)
        });
        relu(states.as_flattened_mut());
    }

    /// All keys together, and then each again in the light of the others.
    #[inline(always)]
    fn run_context<S: Simd>(&mut self, simd: S) {
        let (weights, trace) = (self.weights, &mut self.trace);
        let (keys, states) = ((&trace.cells[..], &trace.awake), &mut trace.states);
        self.exchange.run(simd, &weights.exchange, keys, states);

        let all = &mut self.scratch.ensemble_input;
        all[..REPORT].copy_from_slice(&self.reports.pool(simd, &weights.report, keys, states));
        all[REPORT..].copy_from_slice(self.scene.output());
        let ensemble = weights.ensemble_lstm.step(simd, all, &mut self.ensemble);
        trace.ensemble.copy_from_slice(ensemble);
        trace.heads = FrameHeads::of(weights.live_pedal.of(simd, ensemble));
        let bias: Row = weights.ensemble_to_key.of(simd, ensemble);
        states.iter_mut().for_each(|state| add(state, &bias));

        let layers = (&weights.context_lstm, &weights.context_output);
        let (memories, heads) = (&mut self.context_memories, &mut self.heads);
        step_keys(simd, layers, memories, keys.0, states, |it, more| {
            add(it, more)
        });
        add_mlp(simd, &weights.live_mlp, states, &mut self.scratch.hidden);
        post(simd, &weights.live, keys, states, heads, LiveHeads::of);
    }
}

struct Step<'a>(&'a mut CausalNetwork);

impl WithSimd for Step<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let network = self.0;
        network.inputs.scale();
        network.choose_keys(simd);
        let scene_bias = network.run_scene(simd);
        network.run_keys(simd, &scene_bias);
        network.run_context(simd);
    }
}

//! The part of the detector that hears only the past.

use pulp::{Arch, Simd, WithSimd};

use super::{
    NARROW, ROWS_AT_ONCE, Row,
    exchange::{Exchange, REPORT, Reports, post},
    gate::{Gate, LIVE_OPENING, OFFLINE_OPENING},
    heads::{LiveHeads, PedalHeads},
    inputs::{Inputs, Wiring},
    layers::{Memory, add, fill_rows, rectify, step_keys},
    pace::{Cell, Pace},
    weights::WEIGHTS,
};
use crate::{KEYS, features::Features, profile::Detuning};

const SCENE: usize = 32;
const CELL_INPUTS: usize = 292;
const WIDE: usize = 128;

/// The keys that ran in one frame, and what [`hindsight`](super::hindsight) needs of them.
#[derive(Clone)]
pub(crate) struct Trace {
    pub(super) cells: Vec<Cell>,
    /// The last hidden layer of each cell.
    pub(super) states: Vec<Row>,
    pub(super) awake: [bool; KEYS],
    pub(super) ensemble: Memory<NARROW>,
}

/// It allocates only when it is made.
pub(crate) struct CausalNetwork {
    arch: Arch,
    inputs: Inputs,
    wiring: Wiring,
    gate: Gate,
    paces: [Pace; KEYS],
    scene: Memory<SCENE>,
    memory: Vec<Memory<NARROW>>,
    exchange: Box<Exchange>,
    reports: Box<Reports>,
    reflection: Vec<Memory<NARROW>>,
    trace: Trace,
    heads: Vec<LiveHeads>,
    pedal: PedalHeads,
}

impl CausalNetwork {
    pub(crate) fn live() -> Self {
        Self::on(Arch::new(), LIVE_OPENING)
    }

    pub(crate) fn offline() -> Self {
        Self::on(Arch::new(), OFFLINE_OPENING)
    }

    pub(super) fn on(arch: Arch, opening: f32) -> Self {
        Self {
            arch,
            inputs: Inputs::new(),
            wiring: Wiring::new(&WEIGHTS.key_inputs),
            gate: Gate::new(opening),
            paces: [Pace::default(); KEYS],
            scene: Memory::BLANK,
            memory: vec![Memory::BLANK; KEYS],
            exchange: Box::new(Exchange::SILENT),
            reports: Box::new(Reports::SILENT),
            reflection: vec![Memory::BLANK; KEYS],
            trace: Trace {
                cells: Vec::with_capacity(KEYS),
                states: Vec::with_capacity(KEYS),
                awake: [false; KEYS],
                ensemble: Memory::BLANK,
            },
            heads: vec![LiveHeads::default(); KEYS],
            pedal: PedalHeads::UP,
        }
    }

    pub(crate) fn reset(&mut self) {
        self.inputs.reset();
        self.paces.fill(Pace::default());
        self.heads.fill(LiveHeads::default());
        (self.scene, self.trace.ensemble) = (Memory::BLANK, Memory::BLANK);
    }

    pub(crate) fn retune(&mut self, detuning: &Detuning) {
        self.wiring.retune(detuning);
        self.gate.retune(detuning);
    }

    /// Takes the next frame. This is cheap; `step` does the work.
    pub(crate) fn hear(&mut self, features: &Features, level: f32) {
        self.inputs.push(features, level);
    }

    /// Brings the heads and the trace up to the frame last heard.
    pub(crate) fn step(&mut self) {
        self.arch.dispatch(Step(self));
    }

    /// A key's heads, and how many frames ago it gave them.
    pub(crate) fn heads(&self, key: usize) -> (&LiveHeads, u8) {
        (&self.heads[key], self.paces[key].waited.unwrap_or(0))
    }

    pub(crate) fn pedal(&self) -> PedalHeads {
        self.pedal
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
                (self.memory[key], self.reflection[key]) = (Memory::BLANK, Memory::BLANK);
            }
            trace
                .cells
                .extend(runs.map(|elapsed| Cell { key, elapsed }));
            trace.awake[key] = self.paces[key].waited.is_some();
        }
        trace.states.resize(trace.cells.len(), [0.0; NARROW]);
    }

    /// What the whole sound says, as a bias for every key.
    #[inline(always)]
    fn survey<S: Simd>(&mut self, simd: S) -> Row {
        let mut surveyed: [f32; 2 * SCENE] = WEIGHTS.survey.of(simd, &self.inputs.broad());
        rectify(&mut surveyed);
        self.scene.step(simd, &WEIGHTS.scene, &surveyed);
        WEIGHTS.scene_bias.of(simd, &self.scene.output)
    }

    /// Each key by itself: its partials, its rivals' activations, and its memory.
    #[inline(always)]
    fn listen<S: Simd>(&mut self, simd: S, scene_bias: &Row) {
        let (weights, Trace { cells, states, .. }) = (&*WEIGHTS, &mut self.trace);
        let mut gathered = [[0.0; CELL_INPUTS]; ROWS_AT_ONCE];
        let mut embedded = [[0.0; WIDE]; ROWS_AT_ONCE];
        for (cells, states) in (cells.chunks(ROWS_AT_ONCE)).zip(states.chunks_mut(ROWS_AT_ONCE)) {
            for ((cell, row), embedded) in cells.iter().zip(&mut gathered).zip(&mut embedded) {
                self.wiring.gather(&self.inputs, cell.key, row);
                row[CELL_INPUTS - 2] = f32::from(cell.elapsed == 0);
                row[CELL_INPUTS - 1] = 0.5 * f32::from(cell.elapsed.saturating_sub(1));
                *embedded = weights.key_bias.as_chunks().0[cell.key];
            }
            let embedded = embedded[..cells.len()].as_flattened_mut();
            (weights.embed).accumulate(simd, gathered.as_flattened(), embedded);
            rectify(embedded);
            let states = states.as_flattened_mut();
            fill_rows(states, scene_bias);
            weights.condense.accumulate(simd, embedded, states);
            rectify(states);
        }
        let layers = (&weights.memory, &weights.recall);
        step_keys(simd, layers, &mut self.memory, cells, states, |it, more| {
            add(it, more)
        });
        rectify(states.as_flattened_mut());
    }

    /// All keys together, and then each again in the light of the others.
    #[inline(always)]
    fn reflect<S: Simd>(&mut self, simd: S) {
        let (weights, trace) = (&*WEIGHTS, &mut self.trace);
        let (keys, states) = ((&trace.cells[..], &trace.awake), &mut trace.states);
        self.exchange.run(simd, &weights.exchange, keys, states);

        let mut all = [0.0; REPORT + SCENE];
        all[..REPORT].copy_from_slice(&self.reports.pool(simd, &weights.report, keys, states));
        all[REPORT..].copy_from_slice(&self.scene.output);
        trace.ensemble.step(simd, &weights.ensemble, &all);
        self.pedal = PedalHeads::of(weights.live_pedal.of(simd, &trace.ensemble.output));
        let bias: Row = weights.ensemble_bias.of(simd, &trace.ensemble.output);
        states.iter_mut().for_each(|state| add(state, &bias));

        let layers = (&weights.reflection, &weights.reflect);
        step_keys(
            simd,
            layers,
            &mut self.reflection,
            keys.0,
            states,
            |it, more| add(it, more),
        );
        post(
            simd,
            &weights.live,
            keys,
            states,
            &mut self.heads,
            LiveHeads::of,
        );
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
        let scene_bias = network.survey(simd);
        network.listen(simd, &scene_bias);
        network.reflect(simd);
    }
}

//! The detector's layers, with the names and the sizes of `training/detector/model.py`. The widths
//! that are no constants here come from the shapes of the tensors.

use std::sync::LazyLock;

use tasto_nn::{
    Result, Tensors,
    layers::{Linear, Lstm, read_matrix},
    simd::{Arch, Matrix, PANEL, Precision},
};

use super::{
    heads::{FRAME_HEADS, KEY_HEADS, LIVE_HEADS, PEDAL_HEADS},
    inputs::BROAD_BANDS,
};
use crate::KEYS;

/// Of each key's hidden state.
pub(super) const WIDTH: usize = 64;
pub(super) type Row = [f32; WIDTH];
pub(super) const MESSAGE: usize = 8;
pub(super) const SENDERS: usize = 24;
pub(super) const REPORT: usize = 32;
pub(super) const GATE_INPUTS: usize = 64;
pub(super) const GATE_HIDDEN: usize = 32;
/// After a key's wired inputs: whether it has just woken, and how many frames it has skipped.
const PACE_INPUTS: usize = 2;
/// In minutes of one steady sound, an LSTM's cell could grow far past any that training has seen.
const LARGEST_CELL: f32 = 200.0;

/// They are read once, for all instances. The coarse ones exist only where they are quicker.
static EMBEDDED: LazyLock<(Weights, Option<Weights>)> = LazyLock::new(|| {
    let (plain, arch) = (Weights::embedded(), Arch::new());
    let coarse = (Precision::Coarse.is_in_bytes(arch))
        .then(|| plain.clone().rounded(arch, Precision::Coarse));
    (plain.rounded(arch, Precision::Fine), coarse)
});

#[derive(Clone)]
pub(super) struct GateWeights {
    pub(super) key_bias: Vec<f32>,
    pub(super) hidden: Matrix,
    pub(super) heads: Vec<f32>,
    pub(super) biases: Vec<f32>,
}

#[derive(Clone)]
pub(super) struct ExchangeWeights {
    pub(super) senders: Vec<u16>,
    pub(super) message: Linear,
    pub(super) aggregate: Matrix,
    pub(super) update: Linear,
}

/// Two layers that add to their input. It may have no hidden units.
#[derive(Clone)]
pub(super) struct Mlp {
    pub(super) hidden: Linear,
    pub(super) output: Matrix,
}

#[derive(Clone)]
pub(super) struct Weights {
    /// The instruction set that they are rounded for.
    pub(super) arch: Arch,
    pub(super) key_inputs: Vec<u16>,
    pub(super) gate_inputs: Vec<u16>,
    pub(super) gate: GateWeights,
    pub(super) scene_input: Linear,
    pub(super) scene_lstm: Lstm,
    pub(super) scene_to_embedding: Matrix,
    pub(super) scene_to_key: Linear,
    pub(super) key_bias: Vec<f32>,
    pub(super) embed: Matrix,
    pub(super) project: Matrix,
    pub(super) key_lstm: Lstm,
    pub(super) key_output: Linear,
    pub(super) exchange: ExchangeWeights,
    pub(super) report: Linear,
    pub(super) ensemble_lstm: Lstm,
    pub(super) ensemble_to_key: Linear,
    pub(super) context_lstm: Lstm,
    pub(super) context_output: Linear,
    pub(super) live_mlp: Mlp,
    pub(super) live: Linear,
    pub(super) live_pedal: Linear,
    pub(super) backward_lstm: Lstm,
    pub(super) merge_past: Matrix,
    pub(super) merge_future: Linear,
    pub(super) backward_report: Linear,
    pub(super) backward_ensemble_lstm: Lstm,
    pub(super) backward_ensemble_to_key: Linear,
    pub(super) backward_exchange: ExchangeWeights,
    pub(super) offline_mlp: Mlp,
    pub(super) offline: Linear,
    pub(super) offline_pedal: Linear,
}

impl Weights {
    pub(super) fn live() -> &'static Self {
        EMBEDDED.1.as_ref().unwrap_or(&EMBEDDED.0)
    }

    /// These are fine, so that a recording gives the same notes on any processor.
    pub(super) fn offline() -> &'static Self {
        &EMBEDDED.0
    }

    pub(super) fn embedded() -> Self {
        let bytes = tasto_templates::DETECTOR;
        #[cfg(test)]
        let bytes = super::tests::newly_trained("detector.safetensors").unwrap_or(bytes);
        Tensors::read(bytes, Self::read).expect("the embedded weights fit")
    }

    fn read(file: &mut Tensors) -> Result<Self> {
        let [_, wired] = file.shape("wiring.key_inputs")?;
        let embedding = whole_panels(file.shape::<2>("key_bias")?[1]);
        let scene = whole_panels(file.shape::<2>("scene_to_key.weight")?[1]);
        let senders = file.integers("wiring.key_senders", &[KEYS, SENDERS])?;
        Ok(Self {
            arch: Arch::Scalar,
            key_inputs: file.integers("wiring.key_inputs", &[KEYS, wired])?,
            gate_inputs: file.integers("wiring.gate_inputs", &[KEYS, GATE_INPUTS])?,
            gate: GateWeights {
                key_bias: file.floats("gate.key_bias", &[KEYS, GATE_HIDDEN])?,
                hidden: matrix(file, "gate.hidden", GATE_INPUTS, GATE_HIDDEN)?,
                heads: file.floats("gate.heads.weight", &[2, GATE_HIDDEN])?,
                biases: file.floats("gate.heads.bias", &[2])?,
            },
            scene_input: Linear::read(file, "scene_input", BROAD_BANDS, WIDTH)?,
            scene_lstm: lstm(file, "scene_lstm", WIDTH, scene)?,
            scene_to_embedding: matrix(file, "scene_to_embedding", scene, embedding)?,
            scene_to_key: Linear::read(file, "scene_to_key", scene, WIDTH)?,
            key_bias: file.floats("key_bias", &[KEYS, embedding])?,
            embed: matrix(file, "embed", wired + PACE_INPUTS, embedding)?,
            project: matrix(file, "project", embedding, WIDTH)?,
            key_lstm: lstm(file, "key_lstm", WIDTH, WIDTH)?,
            key_output: Linear::read(file, "key_output", WIDTH, WIDTH)?,
            exchange: exchange(file, "exchange", &senders)?,
            report: Linear::read(file, "report", WIDTH, REPORT)?,
            ensemble_lstm: lstm(file, "ensemble_lstm", REPORT + scene, WIDTH)?,
            ensemble_to_key: Linear::read(file, "ensemble_to_key", WIDTH, WIDTH)?,
            context_lstm: lstm(file, "context_lstm", WIDTH, WIDTH)?,
            context_output: Linear::read(file, "context_output", WIDTH, WIDTH)?,
            live_mlp: mlp(file, "live_mlp")?,
            live: Linear::read(file, "live", WIDTH, LIVE_HEADS)?,
            live_pedal: Linear::read(file, "live_pedal", WIDTH, FRAME_HEADS)?,
            backward_lstm: lstm(file, "backward_lstm", WIDTH, WIDTH)?,
            merge_past: matrix(file, "merge_past", WIDTH, WIDTH)?,
            merge_future: Linear::read(file, "merge_future", WIDTH, WIDTH)?,
            backward_report: Linear::read(file, "backward_report", WIDTH, REPORT)?,
            backward_ensemble_lstm: lstm(file, "backward_ensemble_lstm", REPORT + WIDTH, WIDTH)?,
            backward_ensemble_to_key: Linear::read(file, "backward_ensemble_to_key", WIDTH, WIDTH)?,
            backward_exchange: exchange(file, "backward_exchange", &senders)?,
            offline_mlp: mlp(file, "offline_mlp")?,
            offline: Linear::read(file, "offline", WIDTH, KEY_HEADS)?,
            offline_pedal: Linear::read(file, "offline_pedal", WIDTH, PEDAL_HEADS)?,
        })
    }

    /// The layers that take most of the time multiply in integers.
    pub(super) fn rounded(mut self, arch: Arch, precision: Precision) -> Self {
        for lstm in [
            &mut self.key_lstm,
            &mut self.context_lstm,
            &mut self.backward_lstm,
            &mut self.scene_lstm,
            &mut self.ensemble_lstm,
            &mut self.backward_ensemble_lstm,
        ] {
            lstm.round(arch, precision);
        }
        for exchange in [&mut self.exchange, &mut self.backward_exchange] {
            exchange.aggregate.round(arch, precision);
        }
        for mlp in [&mut self.live_mlp, &mut self.offline_mlp] {
            mlp.hidden.round(arch, precision);
            mlp.output.round(arch, precision);
        }
        for layer in [
            &mut self.key_output,
            &mut self.context_output,
            &mut self.merge_future,
            &mut self.exchange.update,
            &mut self.backward_exchange.update,
        ] {
            layer.round(arch, precision);
        }
        self.merge_past.round(arch, precision);
        self.embed.round(arch, precision);
        self.project.round(arch, precision);
        Self { arch, ..self }
    }
}

/// One layer's padded output is the next one's input, so a tensor of any other width is refused.
fn whole_panels(width: usize) -> usize {
    width.next_multiple_of(PANEL)
}

fn matrix(file: &mut Tensors, name: &str, inputs: usize, outputs: usize) -> Result<Matrix> {
    read_matrix(file, &format!("{name}.weight"), inputs, outputs)
}

fn lstm(file: &mut Tensors, name: &str, inputs: usize, width: usize) -> Result<Lstm> {
    Ok(Lstm::read(file, (name, "l0"), inputs, width)?.limited_to(LARGEST_CELL))
}

fn exchange(file: &mut Tensors, name: &str, senders: &[u16]) -> Result<ExchangeWeights> {
    Ok(ExchangeWeights {
        senders: senders.to_vec(),
        message: Linear::read(file, &format!("{name}.message"), WIDTH, MESSAGE)?,
        aggregate: matrix(file, &format!("{name}.aggregate"), SENDERS * MESSAGE, WIDTH)?,
        update: Linear::read(file, &format!("{name}.update"), WIDTH, WIDTH)?,
    })
}

fn mlp(file: &mut Tensors, name: &str) -> Result<Mlp> {
    let [hidden] = file
        .shape(&format!("{name}.hidden.bias"))?
        .map(whole_panels);
    Ok(Mlp {
        hidden: Linear::read(file, &format!("{name}.hidden"), WIDTH, hidden)?,
        output: matrix(file, &format!("{name}.output"), hidden, WIDTH)?,
    })
}

//! Reads the embedded weights, once for all instances.

use std::{ops::Range, sync::LazyLock};

use tasto_templates::Table;

use super::{
    NARROW,
    exchange::ExchangeWeights,
    layers::{Linear, Lstm, add},
};
use crate::simd::PackedMatrix;

pub(super) static WEIGHTS: LazyLock<Weights> =
    LazyLock::new(|| Weights::read(tasto_templates::DETECTOR));

pub(super) struct GateWeights {
    pub(super) key_bias: Vec<f32>,
    pub(super) hidden: PackedMatrix,
    pub(super) heads: Vec<f32>,
    pub(super) biases: Vec<f32>,
}

/// The names and the order are those of `model.py`.
pub(super) struct Weights {
    pub(super) key_inputs: Vec<u16>,
    pub(super) gate_inputs: Vec<u16>,
    pub(super) key_senders: Vec<u16>,
    pub(super) key_bias: Vec<f32>,
    pub(super) gate: GateWeights,
    pub(super) survey: Linear,
    pub(super) scene: Lstm,
    pub(super) scene_bias: Linear,
    pub(super) embed: PackedMatrix,
    pub(super) condense: PackedMatrix,
    pub(super) memory: Lstm,
    pub(super) recall: Linear,
    pub(super) exchange: ExchangeWeights,
    pub(super) report: Linear,
    pub(super) ensemble: Lstm,
    pub(super) ensemble_bias: Linear,
    pub(super) reflection: Lstm,
    pub(super) reflect: Linear,
    pub(super) live: Linear,
    pub(super) live_pedal: Linear,
    pub(super) hindsight: Lstm,
    /// The two halves of `review`.
    pub(super) review_past: PackedMatrix,
    pub(super) review_future: Linear,
    pub(super) second_report: Linear,
    pub(super) ensemble_hindsight: Lstm,
    pub(super) hindsight_bias: Linear,
    pub(super) second_exchange: ExchangeWeights,
    pub(super) offline: Linear,
    pub(super) offline_pedal: Linear,
}

impl Weights {
    /// The bytes are part of the build, so a fault in them is a bug, and panics.
    fn read(bytes: &[u8]) -> Self {
        let mut tables = Tables(tasto_templates::tables(bytes));
        let review;
        let weights = Self {
            key_inputs: tables.next().integers().collect(),
            gate_inputs: tables.next().integers().collect(),
            key_senders: tables.next().integers().collect(),
            key_bias: tables.floats(),
            gate: GateWeights {
                key_bias: tables.floats(),
                hidden: tables.matrix(),
                heads: tables.floats(),
                biases: tables.floats(),
            },
            survey: tables.linear(),
            scene: tables.lstm(),
            scene_bias: tables.linear(),
            embed: tables.matrix(),
            condense: tables.matrix(),
            memory: tables.lstm(),
            recall: tables.linear(),
            exchange: tables.exchange(),
            report: tables.linear(),
            ensemble: tables.lstm(),
            ensemble_bias: tables.linear(),
            reflection: tables.lstm(),
            reflect: tables.linear(),
            live: tables.linear(),
            live_pedal: tables.linear(),
            hindsight: tables.lstm(),
            review_past: {
                review = tables.next();
                packed(&review, 0..NARROW)
            },
            review_future: tables.with_bias(packed(&review, NARROW..2 * NARROW)),
            second_report: tables.linear(),
            ensemble_hindsight: tables.lstm(),
            hindsight_bias: tables.linear(),
            second_exchange: tables.exchange(),
            offline: tables.linear(),
            offline_pedal: tables.linear(),
        };
        assert!(tables.0.next().is_none(), "{ANOTHER_NETWORK}");
        weights
    }
}

const ANOTHER_NETWORK: &str = "the weights are for another network";

struct Tables<I>(I);

impl<'a, I: Iterator<Item = Table<'a>>> Tables<I> {
    fn next(&mut self) -> Table<'a> {
        self.0.next().expect(ANOTHER_NETWORK)
    }

    fn floats(&mut self) -> Vec<f32> {
        self.next().floats().collect()
    }

    fn matrix(&mut self) -> PackedMatrix {
        let table = self.next();
        packed(&table, 0..table.columns)
    }

    fn with_bias(&mut self, matrix: PackedMatrix) -> Linear {
        let mut bias = self.floats();
        bias.resize(matrix.outputs(), 0.0);
        Linear { matrix, bias }
    }

    fn linear(&mut self) -> Linear {
        let matrix = self.matrix();
        self.with_bias(matrix)
    }

    fn lstm(&mut self) -> Lstm {
        let (from_input, from_state) = (self.matrix(), self.matrix());
        let mut from_input = self.with_bias(from_input);
        add(&mut from_input.bias, &self.floats());
        Lstm {
            from_input,
            from_state,
        }
    }

    fn exchange(&mut self) -> ExchangeWeights {
        ExchangeWeights {
            opinion: self.linear(),
            hear: self.matrix(),
            confer: self.linear(),
        }
    }
}

/// These columns of a table that has a row for each output.
fn packed(table: &Table, inputs: Range<usize>) -> PackedMatrix {
    let values = Vec::from_iter(table.floats());
    let mut matrix = PackedMatrix::zeros(inputs.len(), values.len() / table.columns);
    assert_eq!(matrix.inputs(), inputs.len(), "{ANOTHER_NETWORK}");
    matrix.fill(|input, output| {
        let at = output * table.columns + inputs.start + input;
        values.get(at).copied()
    });
    matrix
}

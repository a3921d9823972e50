//! Reads the embedded weights, once for all instances.

use std::sync::LazyLock;

use super::layers::{Linear, Lstm};
use crate::simd::PackedMatrix;

pub(super) static WEIGHTS: LazyLock<Weights> =
    LazyLock::new(|| Weights::read(tasto_templates::DETECTOR));

/// The names are those of `model.py`.
pub(super) struct Weights {
    pub(super) key_inputs: Vec<u16>,
    pub(super) key_senders: Vec<u16>,
    pub(super) key_bias: Vec<f32>,
    pub(super) survey: Linear,
    pub(super) scene: Lstm,
    pub(super) embed: PackedMatrix,
    pub(super) condense: PackedMatrix,
    pub(super) scene_bias: Linear,
    pub(super) memory: Lstm,
    pub(super) recall: Linear,
    pub(super) opinion: Linear,
    pub(super) hear: PackedMatrix,
    pub(super) confer: Linear,
    pub(super) live: Linear,
    pub(super) hindsight: Lstm,
    pub(super) review: Linear,
    pub(super) offline: Linear,
}

impl Weights {
    /// The bytes are part of the build, so a fault in them is a bug, and panics.
    fn read(bytes: &[u8]) -> Self {
        let mut tables = Tables(bytes.as_chunks().0);
        let weights = Self {
            key_inputs: tables.indices(),
            key_senders: tables.indices(),
            key_bias: tables.next().1,
            survey: tables.linear(),
            scene: tables.lstm(),
            embed: tables.matrix(),
            condense: tables.matrix(),
            scene_bias: tables.linear(),
            memory: tables.lstm(),
            recall: tables.linear(),
            opinion: tables.linear(),
            hear: tables.matrix(),
            confer: tables.linear(),
            live: tables.linear(),
            hindsight: tables.lstm(),
            review: tables.linear(),
            offline: tables.linear(),
        };
        assert!(tables.0.is_empty(), "the weights are for another network");
        weights
    }
}

struct Tables<'a>(&'a [[u8; 4]]);

impl Tables<'_> {
    /// The next table's number of columns, and its values.
    fn next(&mut self) -> (usize, Vec<f32>) {
        let [rows, columns] = [0, 1].map(|word| u32::from_le_bytes(self.0[word]) as usize);
        let (values, rest) = self.0[2..].split_at(rows * columns);
        self.0 = rest;
        (
            columns,
            values
                .iter()
                .map(|&value| f32::from_le_bytes(value))
                .collect(),
        )
    }

    fn indices(&mut self) -> Vec<u16> {
        self.next()
            .1
            .into_iter()
            .map(|index| index as u16)
            .collect()
    }

    fn matrix(&mut self) -> PackedMatrix {
        let (inputs, values) = self.next();
        let mut matrix = PackedMatrix::zeros(inputs, values.len() / inputs);
        assert_eq!(
            matrix.inputs(),
            inputs,
            "a layer's inputs must need no padding"
        );
        matrix.fill(|input, output| values.get(output * inputs + input).copied());
        matrix
    }

    fn linear(&mut self) -> Linear {
        let (matrix, mut bias) = (self.matrix(), self.next().1);
        bias.resize(matrix.outputs(), 0.0);
        Linear { matrix, bias }
    }

    fn lstm(&mut self) -> Lstm {
        Lstm {
            from_input: self.linear(),
            from_state: self.matrix(),
        }
    }
}

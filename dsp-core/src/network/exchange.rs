//! How keys hear of one another. Between its runs a key stands by what it last said, and asleep it
//! says nothing.

use pulp::Simd;

use super::{
    NARROW, ROWS_AT_ONCE, Row,
    layers::{Linear, add, rectify},
    pace::Cell,
    weights::WEIGHTS,
};
use crate::{
    KEYS,
    simd::{PANEL, PackedMatrix, sigmoid},
};

const MESSAGE: usize = 8;
const SENDERS: usize = 24;
/// After the keys' messages come silence, and the sum over all keys.
const ALL_KEYS: usize = KEYS + 1;
pub(super) const REPORT: usize = 32;

pub(super) struct ExchangeWeights {
    pub(super) opinion: Linear,
    pub(super) hear: PackedMatrix,
    pub(super) confer: Linear,
}

/// Each key hears the opinions of the keys that it could be mistaken for.
pub(super) struct Exchange([[f32; MESSAGE]; ALL_KEYS + 1]);

impl Exchange {
    pub(super) const SILENT: Self = Self([[0.0; MESSAGE]; ALL_KEYS + 1]);

    #[inline(always)]
    pub(super) fn run<S: Simd>(
        &mut self,
        simd: S,
        weights: &ExchangeWeights,
        (cells, awake): (&[Cell], &[bool; KEYS]),
        states: &mut [Row],
    ) {
        let board = &mut self.0;
        post(
            simd,
            &weights.opinion,
            (cells, awake),
            states,
            board,
            |it| {
                let likely = [sigmoid(it[0]), sigmoid(it[1])];
                std::array::from_fn(|part| match part {
                    0 | 1 => likely[part],
                    _ => likely[(part - 2) / 3] * it[part],
                })
            },
        );
        board[ALL_KEYS] = sum(&board[..KEYS]).map(|sum| 0.25 * sum);

        let senders = WEIGHTS.key_senders.as_chunks::<SENDERS>().0;
        let mut heard = [[[0.0; MESSAGE]; SENDERS]; ROWS_AT_ONCE];
        let mut updates = [[0.0; NARROW]; ROWS_AT_ONCE];
        for (cells, states) in (cells.chunks(ROWS_AT_ONCE)).zip(states.chunks_mut(ROWS_AT_ONCE)) {
            for (heard, cell) in heard.iter_mut().zip(cells) {
                for (message, &sender) in heard.iter_mut().zip(&senders[cell.key]) {
                    *message = board[usize::from(sender)];
                }
            }
            let updates = updates[..cells.len()].as_flattened_mut();
            weights.confer.apply(simd, states.as_flattened(), updates);
            (weights.hear).accumulate(simd, heard.as_flattened().as_flattened(), updates);
            rectify(updates);
            add(states.as_flattened_mut(), updates);
        }
    }
}

/// What all keys tell the ensemble.
pub(super) struct Reports([[f32; REPORT]; KEYS]);

impl Reports {
    pub(super) const SILENT: Self = Self([[0.0; REPORT]; KEYS]);

    /// Their sum, squashed to lie under 1.
    #[inline(always)]
    pub(super) fn pool<S: Simd>(
        &mut self,
        simd: S,
        report: &Linear,
        keys: (&[Cell], &[bool; KEYS]),
        states: &[Row],
    ) -> [f32; REPORT] {
        post(simd, report, keys, states, &mut self.0, |outputs| {
            outputs.map(|value| value.max(0.0))
        });
        sum(&self.0).map(|sum| sum / (sum + 8.0))
    }
}

/// Puts on the board what each key that runs makes of a layer's outputs, and clears the sleepers'.
#[inline(always)]
pub(super) fn post<S: Simd, T: Default>(
    simd: S,
    layer: &Linear,
    (cells, awake): (&[Cell], &[bool; KEYS]),
    states: &[Row],
    board: &mut [T],
    entry_of: impl Fn(&[f32; PANEL]) -> T,
) {
    for (entry, _) in board.iter_mut().zip(awake).filter(|(_, awake)| !**awake) {
        *entry = T::default();
    }
    let mut outputs = [[0.0; PANEL]; ROWS_AT_ONCE];
    for (cells, states) in cells.chunks(ROWS_AT_ONCE).zip(states.chunks(ROWS_AT_ONCE)) {
        let outputs = &mut outputs[..cells.len()];
        layer.apply(simd, states.as_flattened(), outputs.as_flattened_mut());
        for (cell, outputs) in cells.iter().zip(outputs) {
            board[cell.key] = entry_of(outputs);
        }
    }
}

#[inline(always)]
fn sum<const WIDTH: usize>(rows: &[[f32; WIDTH]]) -> [f32; WIDTH] {
    let mut sums = [0.0; WIDTH];
    rows.iter().for_each(|row| add(&mut sums, row));
    sums
}

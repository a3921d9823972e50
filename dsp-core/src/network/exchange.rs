//! How keys hear of one another. Between its runs a key stands by what it last said, and asleep it
//! says nothing.

use tasto_nn::{
    layers::{Linear, add, relu},
    simd::{Simd, sigmoid},
};

use super::{
    keys::{ROWS_AT_ONCE, post},
    pace::Cell,
    weights::{ExchangeWeights, MESSAGE, REPORT, Row, SENDERS, WIDTH},
};
use crate::KEYS;

/// After the keys' messages come silence, and the sum over all keys.
const ALL_KEYS: usize = KEYS + 1;

/// Each key hears the messages of the keys that it could be mistaken for.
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
            &weights.message,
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

        let senders = weights.senders.as_chunks::<SENDERS>().0;
        let mut heard = [[[0.0; MESSAGE]; SENDERS]; ROWS_AT_ONCE];
        let mut updates = [[0.0; WIDTH]; ROWS_AT_ONCE];
        for (cells, states) in (cells.chunks(ROWS_AT_ONCE)).zip(states.chunks_mut(ROWS_AT_ONCE)) {
            for (heard, cell) in heard.iter_mut().zip(cells) {
                for (message, &sender) in heard.iter_mut().zip(&senders[cell.key]) {
                    *message = board[usize::from(sender)];
                }
            }
            let updates = updates[..cells.len()].as_flattened_mut();
            weights.update.apply(simd, states.as_flattened(), updates);
            (weights.aggregate).accumulate(simd, heard.as_flattened().as_flattened(), updates);
            relu(updates);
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

#[inline(always)]
fn sum<const N: usize>(rows: &[[f32; N]]) -> [f32; N] {
    let mut sums = [0.0; N];
    rows.iter().for_each(|row| add(&mut sums, row));
    sums
}

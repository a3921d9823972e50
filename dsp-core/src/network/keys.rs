//! Layers that work on a row for each key that runs.

use tasto_nn::{
    layers::{Linear, Lstm, relu},
    simd::{PANEL, Simd},
};

use super::{
    pace::Cell,
    weights::{Mlp, Row, WIDTH},
};
use crate::KEYS;

/// Keys go through a layer this many at a time, to stay in the first-level cache.
pub(super) const ROWS_AT_ONCE: usize = 16;

/// The state of one key's LSTM.
#[derive(Clone, Copy)]
pub(super) struct Memory {
    output: Row,
    cell: Row,
}

impl Memory {
    pub(super) const BLANK: Self = Self {
        output: [0.0; WIDTH],
        cell: [0.0; WIDTH],
    };
}

/// Steps the memory of each key that runs on its state. `merge` gets some of the states, and what
/// the layer after the LSTM makes of their memories.
#[inline(always)]
pub(super) fn step_keys<S: Simd>(
    simd: S,
    (lstm, after): (&Lstm, &Linear),
    memories: &mut [Memory],
    cells: &[Cell],
    states: &mut [Row],
    merge: impl Fn(&mut [f32], &mut [f32]),
) {
    let mut gates = [[0.0; 4 * WIDTH]; ROWS_AT_ONCE];
    let [mut outputs, mut updates] = [[[0.0; WIDTH]; ROWS_AT_ONCE]; 2];
    for (cells, states) in (cells.chunks(ROWS_AT_ONCE)).zip(states.chunks_mut(ROWS_AT_ONCE)) {
        for (output, cell) in outputs.iter_mut().zip(cells) {
            *output = memories[cell.key].output;
        }
        let sums = gates[..cells.len()].as_flattened_mut();
        lstm.gates(simd, states.as_flattened(), outputs.as_flattened(), sums);
        for ((output, cell), gates) in outputs.iter_mut().zip(cells).zip(&gates) {
            let memory = &mut memories[cell.key];
            lstm.update(gates, &mut memory.cell, output);
            memory.output = *output;
        }
        let updates = updates[..cells.len()].as_flattened_mut();
        after.apply(simd, outputs.as_flattened(), updates);
        merge(states.as_flattened_mut(), updates);
    }
}

/// `hidden` is room for [`ROWS_AT_ONCE`] rows of the hidden layer.
#[inline(always)]
pub(super) fn add_mlp<S: Simd>(simd: S, mlp: &Mlp, states: &mut [Row], hidden: &mut [f32]) {
    if hidden.is_empty() {
        return;
    }
    for states in states.chunks_mut(ROWS_AT_ONCE) {
        let hidden = &mut hidden[..states.len() * mlp.hidden.outputs()];
        mlp.hidden.apply(simd, states.as_flattened(), hidden);
        relu(hidden);
        (mlp.output).accumulate(simd, hidden, states.as_flattened_mut());
    }
}

/// Room for [`ROWS_AT_ONCE`] rows.
pub(super) fn rows_of(width: usize) -> Vec<f32> {
    vec![0.0; ROWS_AT_ONCE * width]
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

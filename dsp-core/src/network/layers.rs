//! Layers that work on rows: one for each key that runs, or a single one for the whole frame.

use pulp::Simd;

use super::{NARROW, ROWS_AT_ONCE, Row, pace::Cell};
use crate::simd::{PackedMatrix, sigmoid, tanh};

pub(super) struct Linear {
    pub(super) matrix: PackedMatrix,
    pub(super) bias: Vec<f32>,
}

impl Linear {
    #[inline(always)]
    pub(super) fn apply<S: Simd>(&self, simd: S, rows: &[f32], outputs: &mut [f32]) {
        fill_rows(outputs, &self.bias);
        self.matrix.accumulate(simd, rows, outputs);
    }

    /// For a single row.
    #[inline(always)]
    pub(super) fn of<S: Simd, const OUTPUTS: usize>(&self, simd: S, row: &[f32]) -> [f32; OUTPUTS] {
        let mut outputs = [0.0; OUTPUTS];
        self.apply(simd, row, &mut outputs);
        outputs
    }
}

pub(super) struct Lstm {
    pub(super) from_input: Linear,
    pub(super) from_state: PackedMatrix,
}

/// An LSTM's state.
#[derive(Clone, Copy)]
pub(super) struct Memory<const WIDTH: usize> {
    pub(super) output: [f32; WIDTH],
    cells: [f32; WIDTH],
}

impl<const WIDTH: usize> Memory<WIDTH> {
    pub(super) const BLANK: Self = Self {
        output: [0.0; WIDTH],
        cells: [0.0; WIDTH],
    };

    #[inline(always)]
    pub(super) fn step<S: Simd>(&mut self, simd: S, lstm: &Lstm, row: &[f32]) {
        let mut gates = [[0.0; WIDTH]; 4];
        lstm.from_input.apply(simd, row, gates.as_flattened_mut());
        (lstm.from_state).accumulate(simd, &self.output, gates.as_flattened_mut());
        self.update(&gates);
    }

    #[inline(always)]
    fn update(&mut self, [admit, keep, value, show]: &[[f32; WIDTH]; 4]) {
        // Training never sees a cell grow past this, as it could in minutes of one steady sound.
        const LARGEST_CELL: f32 = 200.0;
        for unit in 0..WIDTH {
            let kept = sigmoid(keep[unit]) * self.cells[unit];
            let cell = kept + sigmoid(admit[unit]) * tanh(value[unit]);
            self.cells[unit] = cell.clamp(-LARGEST_CELL, LARGEST_CELL);
        }
        for (unit, output) in self.output.iter_mut().enumerate() {
            *output = sigmoid(show[unit]) * tanh(self.cells[unit]);
        }
    }
}

/// Steps the memory of each key that runs on its state. `merge` gets some of the states, and what
/// the layer after the LSTM makes of their memories.
#[inline(always)]
pub(super) fn step_keys<S: Simd>(
    simd: S,
    (lstm, after): (&Lstm, &Linear),
    memories: &mut [Memory<NARROW>],
    cells: &[Cell],
    states: &mut [Row],
    merge: impl Fn(&mut [f32], &mut [f32]),
) {
    let mut gates = [[[0.0; NARROW]; 4]; ROWS_AT_ONCE];
    let [mut outputs, mut updates] = [[[0.0; NARROW]; ROWS_AT_ONCE]; 2];
    for (cells, states) in (cells.chunks(ROWS_AT_ONCE)).zip(states.chunks_mut(ROWS_AT_ONCE)) {
        for (output, cell) in outputs.iter_mut().zip(cells) {
            *output = memories[cell.key].output;
        }
        let sums = gates[..cells.len()].as_flattened_mut().as_flattened_mut();
        lstm.from_input.apply(simd, states.as_flattened(), sums);
        (lstm.from_state).accumulate(simd, outputs.as_flattened(), sums);
        for ((output, cell), gates) in outputs.iter_mut().zip(cells).zip(&gates) {
            memories[cell.key].update(gates);
            *output = memories[cell.key].output;
        }
        let updates = updates[..cells.len()].as_flattened_mut();
        after.apply(simd, outputs.as_flattened(), updates);
        merge(states.as_flattened_mut(), updates);
    }
}

#[inline(always)]
pub(super) fn fill_rows(rows: &mut [f32], row: &[f32]) {
    rows.chunks_exact_mut(row.len())
        .for_each(|target| target.copy_from_slice(row));
}

#[inline(always)]
pub(super) fn add(sums: &mut [f32], values: &[f32]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}

#[inline(always)]
pub(super) fn rectify(values: &mut [f32]) {
    for value in values {
        *value = if *value > 0.0 { *value } else { 0.0 };
    }
}

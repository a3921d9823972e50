//! Layers that work on rows: one for each key, or a single one for the whole frame.

use pulp::Simd;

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
}

pub(super) struct Lstm {
    pub(super) from_input: Linear,
    pub(super) from_state: PackedMatrix,
}

#[derive(Clone)]
pub(super) struct LstmState<const WIDTH: usize> {
    pub(super) output: Vec<f32>,
    cells: Vec<f32>,
    gates: Vec<f32>,
}

impl<const WIDTH: usize> LstmState<WIDTH> {
    /// Rows go this many at a time, so that their gates stay in the first-level cache.
    const ROWS_AT_ONCE: usize = 8;

    pub(super) fn new(rows: usize) -> Self {
        let gates = vec![0.0; 4 * WIDTH * rows.min(Self::ROWS_AT_ONCE)];
        Self {
            output: vec![0.0; rows * WIDTH],
            cells: vec![0.0; rows * WIDTH],
            gates,
        }
    }

    pub(super) fn reset(&mut self) {
        self.output.fill(0.0);
        self.cells.fill(0.0);
    }

    #[inline(always)]
    pub(super) fn step<S: Simd>(&mut self, simd: S, lstm: &Lstm, rows: &[f32]) {
        let states = self
            .output
            .chunks_mut(Self::ROWS_AT_ONCE * WIDTH)
            .zip(self.cells.chunks_mut(Self::ROWS_AT_ONCE * WIDTH));
        for (rows, (output, cells)) in rows
            .chunks(Self::ROWS_AT_ONCE * lstm.from_input.matrix.inputs())
            .zip(states)
        {
            lstm.from_input.apply(simd, rows, &mut self.gates);
            lstm.from_state.accumulate(simd, output, &mut self.gates);
            let gates = self.gates.as_chunks::<WIDTH>().0.as_chunks::<4>().0;
            let states = output
                .as_chunks_mut::<WIDTH>()
                .0
                .iter_mut()
                .zip(cells.as_chunks_mut::<WIDTH>().0);
            for (gates, (output, cells)) in gates.iter().zip(states) {
                update_cells(gates, cells, output);
            }
        }
    }
}

#[inline(always)]
fn update_cells<const WIDTH: usize>(
    gates: &[[f32; WIDTH]; 4],
    cells: &mut [f32; WIDTH],
    output: &mut [f32; WIDTH],
) {
    // Training never sees a cell grow past this, as it could in minutes of one steady sound.
    const LARGEST_CELL: f32 = 200.0;
    let [admit, keep, value, show] = gates;
    for unit in 0..WIDTH {
        let cell = sigmoid(keep[unit]) * cells[unit] + sigmoid(admit[unit]) * tanh(value[unit]);
        cells[unit] = cell.clamp(-LARGEST_CELL, LARGEST_CELL);
    }
    for unit in 0..WIDTH {
        output[unit] = sigmoid(show[unit]) * tanh(cells[unit]);
    }
}

#[inline(always)]
pub(super) fn fill_rows(rows: &mut [f32], row: &[f32]) {
    rows.chunks_exact_mut(row.len())
        .for_each(|target| target.copy_from_slice(row));
}

#[inline(always)]
pub(super) fn rectify(values: &mut [f32]) {
    for value in values {
        *value = if *value > 0.0 { *value } else { 0.0 };
    }
}

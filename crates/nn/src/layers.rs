//! Layers, with PyTorch's names for their tensors. They work on rows that lie one after another,
//! each padded as its [`Matrix`] says. Only reading them and making a state allocate.

use pulp::{Arch, Simd};

use crate::{
    simd::{Matrix, PackedMatrix, Precision, sigmoid, tanh},
    tensors::{Result, Tensors},
};

/// A matrix that is stored with a row for each output.
pub fn read_matrix(
    tensors: &mut Tensors,
    name: &str,
    inputs: usize,
    outputs: usize,
) -> Result<Matrix> {
    let values = tensors.floats(name, &[outputs, inputs])?;
    let mut matrix = PackedMatrix::zeros(inputs, outputs);
    matrix.fill(|input, output| {
        (input < inputs && output < outputs).then(|| values[output * inputs + input])
    });
    Ok(matrix.into())
}

/// A matrix and a bias.
#[derive(Clone)]
pub struct Linear {
    matrix: Matrix,
    bias: Vec<f32>,
}

impl Linear {
    /// From `NAME.weight` and `NAME.bias`.
    pub fn read(tensors: &mut Tensors, name: &str, inputs: usize, outputs: usize) -> Result<Self> {
        let matrix = read_matrix(tensors, &format!("{name}.weight"), inputs, outputs)?;
        let bias = tensors.floats(&format!("{name}.bias"), &[outputs])?;
        Ok(Self::new(matrix, bias))
    }

    fn new(matrix: Matrix, mut bias: Vec<f32>) -> Self {
        bias.resize(matrix.outputs(), 0.0);
        Self { matrix, bias }
    }

    /// See [`Matrix::round`].
    pub fn round(&mut self, arch: Arch, precision: Precision) {
        self.matrix.round(arch, precision);
    }

    /// The padded length of an input row.
    pub fn inputs(&self) -> usize {
        self.matrix.inputs()
    }

    /// The padded length of an output row.
    pub fn outputs(&self) -> usize {
        self.matrix.outputs()
    }

    /// Fills `outputs`, from as many of the rows.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, rows: &[f32], outputs: &mut [f32]) {
        fill_rows(outputs, &self.bias);
        self.matrix.accumulate(simd, rows, outputs);
    }

    /// For a single row.
    #[inline(always)]
    pub fn of<S: Simd, const OUTPUTS: usize>(&self, simd: S, row: &[f32]) -> [f32; OUTPUTS] {
        let mut outputs = [0.0; OUTPUTS];
        self.apply(simd, row, &mut outputs);
        outputs
    }
}

/// One layer and one direction of an LSTM.
#[derive(Clone)]
pub struct Lstm {
    width: usize,
    from_input: Linear,
    from_state: Matrix,
    largest_cell: f32,
}

impl Lstm {
    /// From `NAME.weight_ih_SUFFIX` and its like. The suffix is `l0`, or `l0_reverse`.
    pub fn read(
        tensors: &mut Tensors,
        (name, suffix): (&str, &str),
        inputs: usize,
        width: usize,
    ) -> Result<Self> {
        let part = |part: &str| format!("{name}.{part}_{suffix}");
        let mut bias = tensors.floats(&part("bias_ih"), &[4 * width])?;
        add(&mut bias, &tensors.floats(&part("bias_hh"), &[4 * width])?);
        let from_input = read_matrix(tensors, &part("weight_ih"), inputs, 4 * width)?;
        Ok(Self {
            width,
            from_input: Linear::new(from_input, bias),
            from_state: read_matrix(tensors, &part("weight_hh"), width, 4 * width)?,
            largest_cell: f32::INFINITY,
        })
    }

    /// Its cells then stay within ± this.
    pub fn limited_to(self, largest_cell: f32) -> Self {
        Self {
            largest_cell,
            ..self
        }
    }

    /// See [`Matrix::round`].
    pub fn round(&mut self, arch: Arch, precision: Precision) {
        self.from_input.round(arch, precision);
        self.from_state.round(arch, precision);
    }

    /// The state before any step.
    pub fn blank(&self) -> LstmState {
        LstmState {
            output: vec![0.0; self.from_state.inputs()],
            cell: vec![0.0; self.width],
            gates: vec![0.0; self.from_state.outputs()],
        }
    }

    /// One step of one sequence. Gives the output.
    #[inline(always)]
    pub fn step<'a, S: Simd>(&self, simd: S, row: &[f32], state: &'a mut LstmState) -> &'a [f32] {
        self.gates(simd, row, &state.output, &mut state.gates);
        self.update(&state.gates, &mut state.cell, &mut state.output);
        &state.output[..self.width]
    }

    /// The first half of a step, for several sequences at once: from a row and the last output of each.
    #[inline(always)]
    pub fn gates<S: Simd>(&self, simd: S, rows: &[f32], outputs: &[f32], gates: &mut [f32]) {
        self.from_input.apply(simd, rows, gates);
        self.from_state.accumulate(simd, outputs, gates);
    }

    /// The second half, for one of them.
    #[inline(always)]
    pub fn update(&self, gates: &[f32], cell: &mut [f32], hidden: &mut [f32]) {
        let (width, largest) = (cell.len(), self.largest_cell);
        let gate = |index: usize| &gates[index * width..][..width];
        let (input, forget, candidate, output) = (gate(0), gate(1), gate(2), gate(3));
        for unit in 0..width {
            let kept = sigmoid(forget[unit]) * cell[unit];
            let sum = kept + sigmoid(input[unit]) * tanh(candidate[unit]);
            // Unlike `clamp`, these become one instruction each.
            let sum = if sum < -largest { -largest } else { sum };
            cell[unit] = if sum > largest { largest } else { sum };
        }
        for (unit, hidden) in hidden[..width].iter_mut().enumerate() {
            *hidden = sigmoid(output[unit]) * tanh(cell[unit]);
        }
    }
}

/// What an [`Lstm`] remembers of one sequence.
pub struct LstmState {
    output: Vec<f32>,
    cell: Vec<f32>,
    gates: Vec<f32>,
}

impl LstmState {
    /// That of the last step.
    pub fn output(&self) -> &[f32] {
        &self.output[..self.cell.len()]
    }

    /// Forgets all steps.
    pub fn reset(&mut self) {
        self.output.fill(0.0);
        self.cell.fill(0.0);
    }
}

/// Makes each row a copy of this one.
#[inline(always)]
pub fn fill_rows(rows: &mut [f32], row: &[f32]) {
    rows.chunks_exact_mut(row.len())
        .for_each(|target| target.copy_from_slice(row));
}

/// Adds each value to its sum.
#[inline(always)]
pub fn add(sums: &mut [f32], values: &[f32]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}

/// Sets what is negative to zero.
#[inline(always)]
pub fn relu(values: &mut [f32]) {
    for value in values {
        *value = value.max(0.0);
    }
}

//! The matrix product in integers: two or four times as many multiplications at once as in floats,
//! from a half or a quarter of the memory.

use std::mem::MaybeUninit;

use pulp::{
    Arch, NullaryFnOnce, Simd, bytemuck, cast,
    x86::{V3, V4},
};

use super::{
    matrix::PackedMatrix,
    panel::PANEL,
    rounding::{Multiplier, RoundedRow, Rounding, Vnni},
};

const MOST_INPUTS: usize = 512;
/// So many rows are rounded, and then meet each panel while it is in the first-level cache.
const MOST_ROWS: usize = 16;

/// For each output of a panel, its weights for as many inputs as fill a lane.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct PanelRow([i32; PANEL]);

/// A matrix that is rounded for one instruction set.
#[derive(Clone)]
pub(super) enum Integers {
    Avx2(IntegerMatrix<V3>),
    Avx512(IntegerMatrix<V4>),
    Vnni(IntegerMatrix<(V4, Vnni)>),
}

impl Integers {
    /// `None` if the instruction set multiplies none, or if there are too many inputs.
    pub fn new(floats: &PackedMatrix, arch: Arch, in_bytes: bool) -> Option<Self> {
        Some(match arch {
            _ if !(1..=MOST_INPUTS).contains(&floats.inputs()) => return None,
            Arch::V4(simd) if in_bytes => {
                Self::Vnni(IntegerMatrix::new((simd, Vnni::try_new()?), floats))
            }
            Arch::V4(simd) => Self::Avx512(IntegerMatrix::new(simd, floats)),
            Arch::V3(simd) => Self::Avx2(IntegerMatrix::new(simd, floats)),
            _ => return None,
        })
    }

    /// Adds `rows` × this matrix to `sums`.
    pub fn accumulate(&self, rows: &[f32], sums: &mut [f32]) {
        match self {
            Self::Avx2(it) => it.multiplier.vectorize(Product::<_, 4, 2>(it, rows, sums)),
            Self::Avx512(it) => it.multiplier.vectorize(Product::<_, 2, 8>(it, rows, sums)),
            Self::Vnni(it) => (it.multiplier.1).vectorize(Product::<_, 2, 8>(it, rows, sums)),
        }
    }
}

#[derive(Clone)]
pub(super) struct IntegerMatrix<M> {
    multiplier: M,
    inputs: usize,
    /// A row for each lane of inputs, panel after panel.
    rows: Vec<PanelRow>,
    /// For each output, what one step of its weights is worth, and their sum in steps.
    steps: Vec<f32>,
    weight_sums: Vec<f32>,
}

impl<M: Multiplier> IntegerMatrix<M> {
    fn new(multiplier: M, floats: &PackedMatrix) -> Self {
        let (inputs, outputs) = (floats.inputs(), floats.outputs());
        let depth = inputs / M::Rounding::PER_LANE;
        let mut rows = vec![PanelRow([0; PANEL]); depth * outputs / PANEL];
        let (mut steps, mut weight_sums) = (Vec::new(), Vec::new());
        for output in 0..outputs {
            let weights = (0..inputs).map(|input| floats.weight(input, output));
            let step = M::Rounding::weight_step(weights.clone());
            let rounded = Vec::from_iter(weights.map(|weight| (weight / step).round()));
            let value = |&it: &f32| M::Rounding::from_low_bits(it as i32 as u32);
            let values = Vec::from_iter(rounded.iter().map(value));
            let lanes: &[[u8; 4]] = bytemuck::cast_slice(&values);
            for (row, &lane) in rows[output / PANEL * depth..].iter_mut().zip(lanes) {
                row.0[output % PANEL] = cast(lane);
            }
            steps.push(step);
            weight_sums.push(rounded.iter().sum());
        }
        Self {
            multiplier,
            inputs,
            rows,
            steps,
            weight_sums,
        }
    }

    /// Adds to one panel of the sums. It is `VECTORS` wide, and `ROWS` rows go at once, from `first`
    /// on. Returns the first row that fills no tile.
    #[inline(always)]
    #[allow(
        clippy::needless_range_loop,
        reason = "constant bounds unroll into registers"
    )]
    fn tiles<const VECTORS: usize, const ROWS: usize>(
        &self,
        panel: usize,
        mut first: usize,
        rows: &[RoundedRow<'_>],
        sums: &mut [f32],
    ) -> usize {
        let (multiplier, simd) = (self.multiplier, self.multiplier.simd());
        let (depth, outputs) = (self.inputs / M::Rounding::PER_LANE, self.steps.len());
        let weights = &self.rows[panel * depth..][..depth];
        let own_steps = M::Simd::as_simd_f32s(&self.steps[panel * PANEL..][..PANEL]).0;
        let own_sums = M::Simd::as_simd_f32s(&self.weight_sums[panel * PANEL..][..PANEL]).0;
        for rows in rows[first..].as_chunks::<ROWS>().0 {
            let values: [_; ROWS] = std::array::from_fn(|row| &rows[row].lanes[..depth]);
            let mut totals = [[simd.splat_i32s(0); VECTORS]; ROWS];
            for lane in 0..depth {
                let weights = M::Simd::as_simd_i32s(&weights[lane].0).0;
                for row in 0..ROWS {
                    let values = simd.splat_i32s(cast(values[row][lane]));
                    for vector in 0..VECTORS {
                        let total = &mut totals[row][vector];
                        *total = multiplier.multiply_add(*total, values, weights[vector]);
                    }
                }
            }
            for row in 0..ROWS {
                let sums = &mut sums[(first + row) * outputs + panel * PANEL..][..PANEL];
                let (sums, scale) = (M::Simd::as_mut_simd_f32s(sums).0, rows[row].scale);
                for vector in 0..VECTORS {
                    let step = simd.mul_f32s(own_steps[vector], simd.splat_f32s(scale.step));
                    let mut total = multiplier.to_floats(totals[row][vector]);
                    if M::Rounding::IS_UNSIGNED {
                        let zero = simd.splat_f32s(-scale.zero);
                        total = simd.mul_add_f32s(own_sums[vector], zero, total);
                    }
                    sums[vector] = simd.mul_add_f32s(total, step, sums[vector]);
                }
            }
            first += ROWS;
        }
        first
    }
}

struct Product<'a, M: Multiplier, const VECTORS: usize, const ROWS: usize>(
    &'a IntegerMatrix<M>,
    &'a [f32],
    &'a mut [f32],
);

impl<M: Multiplier, const VECTORS: usize, const ROWS: usize> NullaryFnOnce
    for Product<'_, M, VECTORS, ROWS>
{
    type Output = ();

    #[inline(always)]
    fn call(self) {
        let Self(matrix, rows, sums) = self;
        let (mut rows, outputs) = (rows.chunks_exact(matrix.inputs), matrix.steps.len());
        // To clear it would take as long as a small product.
        let mut room = [[MaybeUninit::uninit(); MOST_INPUTS]; MOST_ROWS];
        for sums in sums.chunks_mut(MOST_ROWS * outputs) {
            let rounded = &mut [RoundedRow::default(); MOST_ROWS][..sums.len() / outputs];
            for ((rounded, room), row) in rounded.iter_mut().zip(&mut room).zip(&mut rows) {
                *rounded = M::Rounding::round(matrix.multiplier.simd(), row, room);
            }
            for panel in 0..outputs / PANEL {
                let mut first = matrix.tiles::<VECTORS, ROWS>(panel, 0, rounded, sums);
                if ROWS > 4 {
                    first = matrix.tiles::<VECTORS, 4>(panel, first, rounded, sums);
                    first = matrix.tiles::<VECTORS, 2>(panel, first, rounded, sums);
                }
                matrix.tiles::<VECTORS, 1>(panel, first, rounded, sums);
            }
        }
    }
}

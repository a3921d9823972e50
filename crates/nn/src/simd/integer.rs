//! The matrix product in integers: two or four times as many multiplications at once as in floats,
//! from a half or a quarter of the memory.

use std::{marker::PhantomData, mem::MaybeUninit};

use pulp::{
    NullaryFnOnce, Simd, bytemuck, cast,
    x86::{V3, V4},
};

use super::{
    panel::PANEL,
    rounding::{Bytes, Multiplier, RoundedRow, Rounding, Vnni, Words},
};

const MOST_INPUTS: usize = 512;
/// So many rows are rounded, and then meet each panel while it is in the first-level cache.
const MOST_ROWS: usize = 16;

/// For each output of a panel, its weights for as many inputs as fill a lane.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct PanelRow([i32; PANEL]);

#[derive(Clone)]
pub(super) struct IntegerMatrix<R> {
    inputs: usize,
    /// `inputs / R::PER_LANE` rows for each panel.
    rows: Vec<PanelRow>,
    /// For each output, what one step of its weights is worth, and their sum in steps.
    steps: Vec<f32>,
    weight_sums: Vec<f32>,
    rounding: PhantomData<R>,
}

impl IntegerMatrix<Words> {
    /// Adds `rows` × this matrix to `sums`, if vectors of so many floats have the instruction.
    pub fn accumulate(&self, lanes: usize, rows: &[f32], sums: &mut [f32]) -> bool {
        let product = (self, rows, sums);
        match (lanes, V4::try_new(), V3::try_new()) {
            (16, Some(simd), _) => simd.vectorize(Product::<_, 2, 8>(simd, product)),
            (8, _, Some(simd)) => simd.vectorize(Product::<_, 4, 2>(simd, product)),
            _ => return false,
        }
        true
    }
}

impl IntegerMatrix<Bytes> {
    /// The same, where there are vectors of 16 floats and VNNI.
    pub fn accumulate(&self, lanes: usize, rows: &[f32], sums: &mut [f32]) -> bool {
        let (16, Some(simd), Some(vnni)) = (lanes, V4::try_new(), Vnni::try_new()) else {
            return false;
        };
        vnni.vectorize(Product::<_, 2, 8>((simd, vnni), (self, rows, sums)));
        true
    }
}

impl<R: Rounding> IntegerMatrix<R> {
    /// `inputs` fill whole lanes, and `outputs` whole panels. `None` if there are too many inputs.
    pub fn new(
        inputs: usize,
        outputs: usize,
        weight: impl Fn(usize, usize) -> f32,
    ) -> Option<Self> {
        let step = |output| R::weight_step((0..inputs).map(|input| weight(input, output)));
        let steps = Vec::from_iter((0..outputs).map(step));
        let rounded = |input, output: usize| (weight(input, output) / steps[output]).round();
        let lane = |first: usize, output| {
            let value = |input| R::from_low_bits(rounded(input, output) as i32 as u32);
            let values = Vec::from_iter((first..first + R::PER_LANE).map(value));
            bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values))
        };
        let mut rows = Vec::new();
        for panel in (0..outputs).step_by(PANEL) {
            let row = |first| PanelRow(std::array::from_fn(|it| lane(first, panel + it)));
            rows.extend((0..inputs).step_by(R::PER_LANE).map(row));
        }
        let sum = |output| (0..inputs).map(|input| rounded(input, output)).sum();
        let weight_sums = (0..outputs).map(sum).collect();
        (1..=MOST_INPUTS).contains(&inputs).then_some(Self {
            inputs,
            rows,
            steps,
            weight_sums,
            rounding: PhantomData,
        })
    }

    /// Adds to one panel of the sums. It is `VECTORS` wide, and `ROWS` rows go at once, from `first`
    /// on. Returns the first row that fills no tile.
    #[inline(always)]
    #[allow(
        clippy::needless_range_loop,
        reason = "constant bounds unroll into registers"
    )]
    fn tiles<M: Multiplier, const VECTORS: usize, const ROWS: usize>(
        &self,
        multiplier: M,
        (panel, mut first): (usize, usize),
        rows: &[RoundedRow<'_>],
        sums: &mut [f32],
    ) -> usize {
        let simd = multiplier.simd();
        let (depth, outputs) = (self.inputs / R::PER_LANE, self.steps.len());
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
                    let total = multiplier.to_floats(totals[row][vector]);
                    let total =
                        simd.mul_add_f32s(own_sums[vector], simd.splat_f32s(-scale.zero), total);
                    sums[vector] = simd.mul_add_f32s(total, step, sums[vector]);
                }
            }
            first += ROWS;
        }
        first
    }
}

struct Product<'a, M: Multiplier, const VECTORS: usize, const ROWS: usize>(
    M,
    (&'a IntegerMatrix<M::Rounding>, &'a [f32], &'a mut [f32]),
);

impl<M: Multiplier, const VECTORS: usize, const ROWS: usize> NullaryFnOnce
    for Product<'_, M, VECTORS, ROWS>
{
    type Output = ();

    #[inline(always)]
    fn call(self) {
        let Self(by, (matrix, rows, sums)) = self;
        let (mut rows, outputs) = (rows.chunks_exact(matrix.inputs), matrix.steps.len());
        // To clear it would take as long as a small product.
        let mut room = [[MaybeUninit::uninit(); MOST_INPUTS]; MOST_ROWS];
        for sums in sums.chunks_mut(MOST_ROWS * outputs) {
            let rounded = &mut [RoundedRow::default(); MOST_ROWS][..sums.len() / outputs];
            for ((rounded, room), row) in rounded.iter_mut().zip(&mut room).zip(&mut rows) {
                *rounded = M::Rounding::round(by.simd(), row, room);
            }
            for panel in 0..outputs / PANEL {
                let mut first = matrix.tiles::<M, VECTORS, ROWS>(by, (panel, 0), rounded, sums);
                if ROWS > 4 {
                    first = matrix.tiles::<M, VECTORS, 4>(by, (panel, first), rounded, sums);
                    first = matrix.tiles::<M, VECTORS, 2>(by, (panel, first), rounded, sums);
                }
                matrix.tiles::<M, VECTORS, 1>(by, (panel, first), rounded, sums);
            }
        }
    }
}

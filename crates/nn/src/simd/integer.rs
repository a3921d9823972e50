//! The matrix product in 16-bit integers, which x86 multiplies in pairs: twice as many at once, from
//! half the memory.
//!
//! Each row and each column is scaled to one length before it is rounded. So no sum can overflow,
//! and the error is about that of weights with 11 bits, which is how they are stored.

use pulp::{
    NullaryFnOnce, Simd, bytemuck, cast,
    x86::{V3, V4},
};

use super::panel::PANEL;

const LENGTH: f32 = 32_000.0;
const MOST_INPUTS: usize = 512;

/// For each output of a panel, its weights for two inputs.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct PanelRow([[i16; 2]; PANEL]);

#[derive(Clone)]
pub(super) struct IntegerMatrix {
    inputs: usize,
    /// `inputs / 2` rows for each panel.
    rows: Vec<PanelRow>,
    /// For each output, what one step of its weights is worth.
    steps: Vec<f32>,
}

impl IntegerMatrix {
    /// `inputs` is even, and `outputs` whole panels. `None` if there are too many inputs.
    pub fn new(
        inputs: usize,
        outputs: usize,
        weight: impl Fn(usize, usize) -> f32,
    ) -> Option<Self> {
        let step = |output| step_for((0..inputs).map(|it| weight(it, output).powi(2)).sum());
        let steps = Vec::from_iter((0..outputs).map(step));
        let row = |first: usize, input: usize| {
            let rounded = |input, output| (weight(input, output) / steps[output]).round() as i16;
            PanelRow(std::array::from_fn(|lane| {
                [0, 1].map(|it| rounded(input + it, first + lane))
            }))
        };
        let panels = (0..outputs).step_by(PANEL);
        let rows = panels.flat_map(|first| (0..inputs).step_by(2).map(move |it| (first, it)));
        let rows = rows.map(|(first, input)| row(first, input)).collect();
        (1..=MOST_INPUTS).contains(&inputs).then_some(Self {
            inputs,
            rows,
            steps,
        })
    }

    /// Adds `rows` × this matrix to `sums`, if vectors of so many floats have the instruction.
    pub fn accumulate(&self, lanes: usize, rows: &[f32], sums: &mut [f32]) -> bool {
        match (lanes, V4::try_new(), V3::try_new()) {
            (16, Some(simd), _) => simd.vectorize(Product::<_, 2, 4>(simd, self, rows, sums)),
            (8, _, Some(simd)) => simd.vectorize(Product::<_, 4, 2>(simd, self, rows, sums)),
            _ => return false,
        }
        true
    }

    /// A panel is `VECTORS` wide, and `ROWS` rows go at once. Returns the rows and the sums that fill no tile.
    #[inline(always)]
    #[allow(
        clippy::needless_range_loop,
        reason = "constant bounds unroll into registers"
    )]
    fn tiles<'a, S: Pairs, const VECTORS: usize, const ROWS: usize>(
        &self,
        simd: S,
        (mut rows, sums): (&'a [f32], &'a mut [f32]),
    ) -> (&'a [f32], &'a mut [f32]) {
        let (inputs, outputs) = (self.inputs, self.steps.len());
        let mut tiles = sums.chunks_exact_mut(ROWS * outputs);
        if tiles.len() == 0 {
            return (rows, tiles.into_remainder());
        }
        let (mut rounded, mut steps) = ([[0_i32; MOST_INPUTS / 2]; ROWS], [0.0; ROWS]);
        for sums in &mut tiles {
            for row in 0..ROWS {
                steps[row] = round(
                    simd,
                    &rows[..inputs],
                    bytemuck::cast_slice_mut(&mut rounded[row]),
                );
                rows = &rows[inputs..];
            }
            for (panel, weights) in self.rows.chunks_exact(inputs / 2).enumerate() {
                let mut totals = [[simd.splat_i32s(0); VECTORS]; ROWS];
                for (pair, weights) in (0..MOST_INPUTS / 2).zip(weights) {
                    let weights = S::as_simd_i32s(bytemuck::cast_slice(weights.0.as_flattened())).0;
                    for row in 0..ROWS {
                        let values = simd.splat_i32s(rounded[row][pair]);
                        for vector in 0..VECTORS {
                            let total = &mut totals[row][vector];
                            *total =
                                simd.add_i32s(*total, simd.multiply_pairs(values, weights[vector]));
                        }
                    }
                }
                let own_steps = S::as_simd_f32s(&self.steps[panel * PANEL..][..PANEL]).0;
                for row in 0..ROWS {
                    let sums =
                        S::as_mut_simd_f32s(&mut sums[row * outputs + panel * PANEL..][..PANEL]).0;
                    for vector in 0..VECTORS {
                        let step = simd.mul_f32s(own_steps[vector], simd.splat_f32s(steps[row]));
                        sums[vector] = simd.mul_add_f32s(
                            simd.to_floats(totals[row][vector]),
                            step,
                            sums[vector],
                        );
                    }
                }
            }
        }
        (rows, tiles.into_remainder())
    }
}

struct Product<'a, S, const VECTORS: usize, const ROWS: usize>(
    S,
    &'a IntegerMatrix,
    &'a [f32],
    &'a mut [f32],
);

impl<S: Pairs, const VECTORS: usize, const ROWS: usize> NullaryFnOnce
    for Product<'_, S, VECTORS, ROWS>
{
    type Output = ();

    #[inline(always)]
    fn call(self) {
        let Self(simd, matrix, rows, sums) = self;
        matrix.tiles::<S, VECTORS, 1>(simd, matrix.tiles::<S, VECTORS, ROWS>(simd, (rows, sums)));
    }
}

/// Gives what one step is worth.
#[inline(always)]
fn round<S: Simd>(simd: S, row: &[f32], rounded: &mut [i16]) -> f32 {
    // Adding 1.5 × 2²³ rounds to a whole number and leaves it in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let (vectors, rest) = S::as_simd_f32s(row);
    let mut squares = simd.splat_f32s(0.0);
    for &vector in vectors {
        squares = simd.mul_add_f32s(vector, vector, squares);
    }
    let step = step_for(simd.reduce_sum_f32s(squares) + rest.iter().map(|it| it * it).sum::<f32>());
    let scale = step.recip();
    for (rounded, value) in rounded.iter_mut().zip(row) {
        *rounded = (value * scale + ROUNDER).to_bits() as i16;
    }
    step
}

/// From a row's or a column's sum of squares. The floor keeps products of two from being denormal.
#[inline(always)]
fn step_for(squares: f32) -> f32 {
    (squares + 1e-12).sqrt() / LENGTH
}

trait Pairs: Simd {
    /// Each lane of each holds two integers. It gets the sum of their two products.
    fn multiply_pairs(self, a: Self::i32s, b: Self::i32s) -> Self::i32s;
    fn to_floats(self, integers: Self::i32s) -> Self::f32s;
}

impl Pairs for V3 {
    #[inline(always)]
    fn multiply_pairs(self, a: Self::i32s, b: Self::i32s) -> Self::i32s {
        self.multiply_wrapping_add_adjacent_i16x16(cast(a), cast(b))
    }

    #[inline(always)]
    fn to_floats(self, integers: Self::i32s) -> Self::f32s {
        self.convert_i32x8_to_f32x8(integers)
    }
}

impl Pairs for V4 {
    #[inline(always)]
    fn multiply_pairs(self, a: Self::i32s, b: Self::i32s) -> Self::i32s {
        self.multiply_wrapping_add_adjacent_i16x32(cast(a), cast(b))
    }

    #[inline(always)]
    fn to_floats(self, integers: Self::i32s) -> Self::f32s {
        self.convert_i32x16_to_f32x16(integers)
    }
}

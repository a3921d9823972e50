//! The matrix product in 16-bit integers, which x86 multiplies in pairs: twice as many at once, from
//! half the memory.
//!
//! Each row and each column is scaled to one length before it is rounded. So no sum can overflow,
//! and the error is about that of weights with 11 bits, which is how they are stored.

use std::mem::MaybeUninit;

use pulp::{
    NullaryFnOnce, Simd, bytemuck, cast,
    x86::{V3, V4},
};

use super::panel::PANEL;

const LENGTH: f32 = 32_000.0;
const MOST_INPUTS: usize = 512;
/// So many rows are rounded, and then meet each panel while it is in the first-level cache.
const MOST_ROWS: usize = 16;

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
        let product = (self, rows, sums);
        match (lanes, V4::try_new(), V3::try_new()) {
            (16, Some(simd), _) => match Vnni::try_new() {
                Some(vnni) => vnni.vectorize(Product::<_, 2, 8>(simd, product)),
                None => simd.vectorize(Product::<_, 2, 8>(simd, product)),
            },
            (8, _, Some(simd)) => simd.vectorize(Product::<_, 4, 2>(simd, product)),
            _ => return false,
        }
        true
    }

    /// Adds to one panel of the sums. It is `VECTORS` wide, and `ROWS` rows go at once, from `first`
    /// on. Returns the first row that fills no tile.
    #[inline(always)]
    #[allow(
        clippy::needless_range_loop,
        reason = "constant bounds unroll into registers"
    )]
    fn tiles<S: Pairs, const VECTORS: usize, const ROWS: usize>(
        &self,
        simd: S,
        (panel, mut first): (usize, usize),
        rows: &[RoundedRow<'_>],
        sums: &mut [f32],
    ) -> usize {
        let (pairs, outputs) = (self.inputs / 2, self.steps.len());
        let weights = &self.rows[panel * pairs..][..pairs];
        let own_steps = S::as_simd_f32s(&self.steps[panel * PANEL..][..PANEL]).0;
        for rows in rows[first..].as_chunks::<ROWS>().0 {
            let values: [_; ROWS] = std::array::from_fn(|row| &rows[row].pairs[..pairs]);
            let mut totals = [[simd.splat_i32s(0); VECTORS]; ROWS];
            for pair in 0..pairs {
                let weights =
                    S::as_simd_i32s(bytemuck::cast_slice(weights[pair].0.as_flattened())).0;
                for row in 0..ROWS {
                    let values = simd.splat_i32s(cast(values[row][pair]));
                    for vector in 0..VECTORS {
                        let total = &mut totals[row][vector];
                        *total =
                            simd.add_i32s(*total, simd.multiply_pairs(values, weights[vector]));
                    }
                }
            }
            for row in 0..ROWS {
                let sums = &mut sums[(first + row) * outputs + panel * PANEL..][..PANEL];
                let sums = S::as_mut_simd_f32s(sums).0;
                for vector in 0..VECTORS {
                    let step = simd.mul_f32s(own_steps[vector], simd.splat_f32s(rows[row].step));
                    let total = simd.to_floats(totals[row][vector]);
                    sums[vector] = simd.mul_add_f32s(total, step, sums[vector]);
                }
            }
            first += ROWS;
        }
        first
    }
}

pulp::simd_type! {
    /// With this, the compiler joins a multiplication and its addition into one instruction.
    struct Vnni {
        vnni: "avx512vnni",
        words: "avx512bw",
        quadwords: "avx512dq",
        halves: "avx512vl",
    }
}

#[derive(Clone, Copy, Default)]
struct RoundedRow<'a> {
    pairs: &'a [[i16; 2]],
    /// What one step is worth.
    step: f32,
}

struct Product<'a, S, const VECTORS: usize, const ROWS: usize>(
    S,
    (&'a IntegerMatrix, &'a [f32], &'a mut [f32]),
);

impl<S: Pairs, const VECTORS: usize, const ROWS: usize> NullaryFnOnce
    for Product<'_, S, VECTORS, ROWS>
{
    type Output = ();

    #[inline(always)]
    fn call(self) {
        let Self(simd, (matrix, rows, sums)) = self;
        let (mut rows, outputs) = (rows.chunks_exact(matrix.inputs), matrix.steps.len());
        // To clear it would take as long as a small product.
        let mut room = [[MaybeUninit::uninit(); MOST_INPUTS]; MOST_ROWS];
        for sums in sums.chunks_mut(MOST_ROWS * outputs) {
            let rounded = &mut [RoundedRow::default(); MOST_ROWS][..sums.len() / outputs];
            for ((rounded, room), row) in rounded.iter_mut().zip(&mut room).zip(&mut rows) {
                *rounded = round(simd, row, room);
            }
            for panel in 0..outputs / PANEL {
                let mut first = matrix.tiles::<S, VECTORS, ROWS>(simd, (panel, 0), rounded, sums);
                if ROWS > 4 {
                    first = matrix.tiles::<S, VECTORS, 4>(simd, (panel, first), rounded, sums);
                    first = matrix.tiles::<S, VECTORS, 2>(simd, (panel, first), rounded, sums);
                }
                matrix.tiles::<S, VECTORS, 1>(simd, (panel, first), rounded, sums);
            }
        }
    }
}

#[inline(always)]
fn round<'a, S: Simd>(simd: S, row: &[f32], room: &'a mut [MaybeUninit<i16>]) -> RoundedRow<'a> {
    // Adding 1.5 × 2²³ rounds to a whole number and leaves it in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let (vectors, rest) = S::as_simd_f32s(row);
    let mut squares = simd.splat_f32s(0.0);
    for &vector in vectors {
        squares = simd.mul_add_f32s(vector, vector, squares);
    }
    let step = step_for(simd.reduce_sum_f32s(squares) + rest.iter().map(|it| it * it).sum::<f32>());
    let (scale, room) = (step.recip(), &mut room[..row.len()]);
    for (rounded, value) in room.iter_mut().zip(row) {
        rounded.write((value * scale + ROUNDER).to_bits() as i16);
    }
    // SAFETY: `room` is as long as the row, so all of it has just been written.
    let pairs = unsafe { room.assume_init_ref() }.as_chunks().0;
    RoundedRow { pairs, step }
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

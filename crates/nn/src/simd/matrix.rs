//! The matrix product in floats.

use pulp::{Simd, WithSimd};

use super::panel::PANEL;

/// Inputs are taken in groups of this many, and input rows are padded to a multiple of it.
const GROUP: usize = 4;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct PanelRow([f32; PANEL]);

/// An inputs × outputs matrix, laid out so that a product reads it once, in order, with the sums
/// kept in registers.
#[derive(Clone)]
pub struct PackedMatrix {
    inputs: usize,
    /// `inputs` rows for each panel.
    rows: Vec<PanelRow>,
    outputs: usize,
}

impl PackedMatrix {
    /// Of at least this size.
    pub fn zeros(inputs: usize, outputs: usize) -> Self {
        let (inputs, panels) = (inputs.next_multiple_of(GROUP), outputs.div_ceil(PANEL));
        Self {
            inputs,
            rows: vec![PanelRow([0.0; PANEL]); inputs * panels],
            outputs: panels * PANEL,
        }
    }

    /// Sets every weight, without allocating. `weight(input, output)` is `None` in the padding.
    pub fn fill(&mut self, weight: impl Fn(usize, usize) -> Option<f32>) {
        for (panel, rows) in self.rows.chunks_exact_mut(self.inputs.max(1)).enumerate() {
            for (input, row) in rows.iter_mut().enumerate() {
                row.0 =
                    std::array::from_fn(|lane| weight(input, panel * PANEL + lane).unwrap_or(0.0));
            }
        }
    }

    /// The weight from an input to an output.
    pub fn weight(&self, input: usize, output: usize) -> f32 {
        self.rows[output / PANEL * self.inputs + input].0[output % PANEL]
    }

    /// The padded length of an input row.
    #[inline]
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The padded length of an output row.
    #[inline]
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// Adds `rows` × this matrix to `sums`.
    #[inline(always)]
    pub fn accumulate<S: Simd>(&self, simd: S, rows: &[f32], sums: &mut [f32]) {
        // One copy for each instruction set: inlined into every layer, it would swamp the cache.
        out_of_line(simd, Product(self, rows, sums));
    }

    #[inline(always)]
    fn in_tiles<S: Simd>(&self, simd: S, rows: &[f32], sums: &mut [f32]) {
        let left = (rows, sums);
        // Each shape keeps 8 to 16 independent sums in flight, within the set's registers.
        match S::F32_LANES {
            16 => {
                let left = self.tiles::<S, 2, 8, 1>(simd, left);
                self.tiles::<S, 2, 1, 4>(simd, self.tiles::<S, 2, 2, 2>(simd, left))
            }
            8 => self.tiles::<S, 4, 1, 2>(simd, self.tiles::<S, 4, 2, 1>(simd, left)),
            4 => self.tiles::<S, 8, 1, 2>(simd, self.tiles::<S, 8, 2, 1>(simd, left)),
            _ => self.tiles::<S, PANEL, 1, 1>(simd, left),
        };
    }

    /// A panel is `VECTORS` wide. `ROWS` rows go at once, each with `CHAINS` interleaved sums.
    /// Returns the rows and the sums that fill no tile.
    #[inline(always)]
    #[allow(
        clippy::needless_range_loop,
        reason = "constant bounds unroll into registers"
    )]
    fn tiles<'a, S: Simd, const VECTORS: usize, const ROWS: usize, const CHAINS: usize>(
        &self,
        simd: S,
        (rows, sums): (&'a [f32], &'a mut [f32]),
    ) -> (&'a [f32], &'a mut [f32]) {
        let (stride, outputs) = (self.inputs, self.outputs());
        let count = sums.len() / (ROWS * outputs) * ROWS;
        let (sums, sums_left) = sums.split_at_mut(count * outputs);
        assert_eq!(VECTORS * S::F32_LANES, PANEL);
        for (panel, weights) in self.rows.chunks_exact(stride).enumerate() {
            for (tile, sums) in sums.chunks_exact_mut(ROWS * outputs).enumerate() {
                let values = &rows[tile * ROWS * stride..][..ROWS * stride];
                let mut totals = [[[simd.splat_f32s(0.0); VECTORS]; ROWS]; CHAINS];
                for (group, weights) in weights.as_chunks::<CHAINS>().0.iter().enumerate() {
                    for chain in 0..CHAINS {
                        let weights = S::as_simd_f32s(&weights[chain].0).0;
                        for row in 0..ROWS {
                            // SAFETY: row < ROWS and group × CHAINS + chain < stride,
                            // and `values` was cut to ROWS × stride.
                            let value = unsafe {
                                *values.get_unchecked(row * stride + group * CHAINS + chain)
                            };
                            let value = simd.splat_f32s(value);
                            for vector in 0..VECTORS {
                                let total = &mut totals[chain][row][vector];
                                *total = simd.mul_add_e_f32s(value, weights[vector], *total);
                            }
                        }
                    }
                }
                for row in 0..ROWS {
                    let sums =
                        S::as_mut_simd_f32s(&mut sums[row * outputs + panel * PANEL..][..PANEL]).0;
                    for chain in 0..CHAINS {
                        for vector in 0..VECTORS {
                            sums[vector] = simd.add_f32s(sums[vector], totals[chain][row][vector]);
                        }
                    }
                }
            }
        }
        (&rows[count * stride..], sums_left)
    }
}

#[inline(never)]
fn out_of_line<S: Simd>(simd: S, product: Product) {
    simd.vectorize(product);
}

struct Product<'a>(&'a PackedMatrix, &'a [f32], &'a mut [f32]);

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.0.in_tiles(simd, self.1, self.2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_and_tile_shape_matches_the_plain_product() {
        let weight = |i: usize, o: usize| ((i * 7 + o) as f32).sin();
        let mut matrix = PackedMatrix::zeros(45, 70);
        matrix.fill(|i, o| (i < 45 && o < 70).then(|| weight(i, o)));
        for arch in crate::simd::available() {
            for count in [0, 1, 2, 3, 6, 11, 16] {
                let rows: Vec<f32> = (0..count * 48).map(|i| (i as f32).cos()).collect();
                let mut sums = vec![1.0; count * matrix.outputs()];
                arch.dispatch(Product(&matrix, &rows, &mut sums));
                for (row, sums) in rows.chunks(48).zip(sums.chunks(matrix.outputs())) {
                    for (o, &sum) in sums[..70].iter().enumerate() {
                        let plain: f64 = (0..45)
                            .map(|i| f64::from(row[i]) * f64::from(weight(i, o)))
                            .sum();
                        assert!(
                            (f64::from(sum) - 1.0 - plain).abs() < 1e-5,
                            "{arch:?}, {count} rows"
                        );
                    }
                }
            }
        }
    }
}

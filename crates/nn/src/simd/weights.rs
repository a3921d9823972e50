//! A layer's matrix. It never changes, so it can be rounded to integers where those are quicker.

use pulp::{Arch, Simd};

#[cfg(target_arch = "x86_64")]
use super::integer::Integers;
use super::matrix::PackedMatrix;

/// How far a sum of a rounded matrix may be out, as a share of what it is usually worth.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Precision {
    /// A thousandth.
    Fine,
    /// A hundredth, where that makes it quicker still.
    Coarse,
}

impl Precision {
    /// Whether this instruction set then multiplies in 8 bits, and not in 16 or 32.
    pub fn is_in_bytes(self, arch: Arch) -> bool {
        match arch {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(_) => self == Self::Coarse && super::rounding::Vnni::is_available(),
            _ => false,
        }
    }
}

/// An inputs × outputs matrix, whose rows are padded as those of a [`PackedMatrix`].
#[derive(Clone)]
pub struct Matrix {
    inputs: usize,
    outputs: usize,
    values: Values,
}

#[derive(Clone)]
enum Values {
    Floats(PackedMatrix),
    #[cfg(target_arch = "x86_64")]
    Integers(Integers),
}

impl From<PackedMatrix> for Matrix {
    fn from(floats: PackedMatrix) -> Self {
        Self {
            inputs: floats.inputs(),
            outputs: floats.outputs(),
            values: Values::Floats(floats),
        }
    }
}

impl Matrix {
    /// From now on it multiplies in integers, if that is quicker on this instruction set. Small values
    /// beside large ones are then lost.
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub fn round(&mut self, arch: Arch, precision: Precision) {
        #[cfg(target_arch = "x86_64")]
        if let Values::Floats(floats) = &self.values
            && let Some(integers) = Integers::new(floats, arch, precision.is_in_bytes(arch))
        {
            self.values = Values::Integers(integers);
        }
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
        match &self.values {
            Values::Floats(floats) => floats.accumulate(simd, rows, sums),
            #[cfg(target_arch = "x86_64")]
            Values::Integers(integers) => integers.accumulate(rows, sums),
        }
    }
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;

    #[test]
    fn rounded_it_stays_near_the_plain_product_and_never_overflows() {
        // The first output and the first row are alike, which gives the greatest sum that there can be.
        let weight = |i: usize, o: usize| {
            if o == 0 {
                3.0
            } else {
                ((i * 7 + o) as f32).sin()
            }
        };
        let mut plain = PackedMatrix::zeros(372, 64);
        plain.fill(|i, o| Some(weight(i, o)));
        let plain = Matrix::from(plain);
        let both = |arch| [Precision::Fine, Precision::Coarse].map(|it| (arch, it));
        for (arch, precision) in crate::simd::available().into_iter().flat_map(both) {
            let mut rounded = plain.clone();
            rounded.round(arch, precision);
            for (count, gain) in [(1, 1.0), (2, 1e4), (7, 1e-3), (16, 0.0)] {
                let value = |i: usize| gain * if i < 372 { 1.0 } else { (i as f32).cos() };
                let rows = Vec::from_iter((0..count * 372).map(value));
                let [expected, found] = [&plain, &rounded].map(|matrix| {
                    let mut sums = vec![gain; count * 64];
                    matrix.accumulate(Scalar, &rows, &mut sums);
                    sums
                });
                for (found, expected) in found.iter().zip(expected) {
                    let allowed = match precision.is_in_bytes(arch) {
                        true => 0.3 * gain + 1e-2 * expected.abs(),
                        false => 0.02 * gain + 1e-3 * expected.abs(),
                    };
                    assert!(
                        (found - expected).abs() <= allowed,
                        "{arch:?}: {found} for {expected}"
                    );
                }
            }
        }
    }
}

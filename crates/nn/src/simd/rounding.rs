//! The two kinds of integers that x86 multiplies several to a lane, and how floats become them.

use std::mem::MaybeUninit;

use pulp::{
    Simd, bytemuck, cast,
    x86::{V3, V4},
};

use super::approx::ROUNDER;

/// Keeps the product of two steps from being denormal.
const LEAST_SIZE: f32 = 1e-6;

pub(super) trait Rounding {
    type Value: bytemuck::Pod;
    const PER_LANE: usize = 4 / size_of::<Self::Value>();
    /// Whether a row's values have no sign, so that some other number stands for zero.
    const IS_UNSIGNED: bool;

    /// What one step of these weights is worth.
    fn weight_step(weights: impl Iterator<Item = f32>) -> f32;
    fn scale<S: Simd>(simd: S, row: &[f32]) -> Scale;
    fn from_low_bits(bits: u32) -> Self::Value;

    #[inline(always)]
    fn round<'a, S: Simd>(
        simd: S,
        row: &[f32],
        room: &'a mut [MaybeUninit<Self::Value>],
    ) -> RoundedRow<'a> {
        let (scale, room) = (Self::scale(simd, row), &mut room[..row.len()]);
        let (gain, offset) = (scale.step.recip(), ROUNDER + scale.zero);
        for (rounded, value) in room.iter_mut().zip(row) {
            rounded.write(Self::from_low_bits((value * gain + offset).to_bits()));
        }
        // SAFETY: `room` is as long as the row, so all of it has just been written.
        let lanes = bytemuck::cast_slice(unsafe { room.assume_init_ref() });
        RoundedRow { lanes, scale }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Scale {
    /// What one step is worth.
    pub step: f32,
    /// The whole number that stands for zero.
    pub zero: f32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct RoundedRow<'a> {
    pub lanes: &'a [[u8; 4]],
    pub scale: Scale,
}

/// 16 bits. Each row and each column is scaled to one length, so that no sum can overflow.
pub(super) struct Words;

impl Words {
    #[inline(always)]
    fn step(squares: f32) -> f32 {
        (squares + LEAST_SIZE * LEAST_SIZE).sqrt() * (1.0 / 32_000.0)
    }
}

impl Rounding for Words {
    type Value = u16;
    const IS_UNSIGNED: bool = false;

    fn weight_step(weights: impl Iterator<Item = f32>) -> f32 {
        Self::step(weights.map(|it| it * it).sum())
    }

    #[inline(always)]
    fn scale<S: Simd>(simd: S, row: &[f32]) -> Scale {
        let (vectors, rest) = S::as_simd_f32s(row);
        let mut squares = simd.splat_f32s(0.0);
        for &vector in vectors {
            squares = simd.mul_add_f32s(vector, vector, squares);
        }
        let squares = simd.reduce_sum_f32s(squares) + rest.iter().map(|it| it * it).sum::<f32>();
        Scale {
            step: Self::step(squares),
            zero: 0.0,
        }
    }

    #[inline(always)]
    fn from_low_bits(bits: u32) -> u16 {
        bits as u16
    }
}

/// 8 bits. Weights have a sign, and a row's bytes reach from its least value to its greatest.
pub(super) struct Bytes;

impl Rounding for Bytes {
    type Value = u8;
    const IS_UNSIGNED: bool = true;

    fn weight_step(weights: impl Iterator<Item = f32>) -> f32 {
        weights.map(f32::abs).fold(LEAST_SIZE, f32::max) / 127.0
    }

    #[inline(always)]
    fn scale<S: Simd>(simd: S, row: &[f32]) -> Scale {
        let (vectors, rest) = S::as_simd_f32s(row);
        let [mut least, mut most] = [simd.splat_f32s(0.0); 2];
        for &vector in vectors {
            (least, most) = (simd.min_f32s(least, vector), simd.max_f32s(most, vector));
        }
        let least = (rest.iter().copied()).fold(simd.reduce_min_f32s(least), f32::min);
        let most = (rest.iter().copied()).fold(simd.reduce_max_f32s(most), f32::max);
        // One step is kept back, since the zero is rounded too.
        let step = (most - least + LEAST_SIZE) * (1.0 / 254.0);
        let zero = (ROUNDER - least * step.recip()) - ROUNDER;
        Scale { step, zero }
    }

    #[inline(always)]
    fn from_low_bits(bits: u32) -> u8 {
        bits as u8
    }
}

/// An instruction set that multiplies one kind.
pub(super) trait Multiplier: Copy {
    type Rounding: Rounding;
    type Simd: Simd;

    fn simd(self) -> Self::Simd;
    /// Adds to each lane of `totals` the products of the integers in that lane of the other two.
    fn multiply_add(
        self,
        totals: Lanes<Self>,
        row: Lanes<Self>,
        weights: Lanes<Self>,
    ) -> Lanes<Self>;
    fn to_floats(self, totals: Lanes<Self>) -> <Self::Simd as Simd>::f32s;
}

type Lanes<M> = <<M as Multiplier>::Simd as Simd>::i32s;

impl Multiplier for V3 {
    type Rounding = Words;
    type Simd = Self;

    #[inline(always)]
    fn simd(self) -> Self {
        self
    }

    #[inline(always)]
    fn multiply_add(self, totals: Lanes<Self>, a: Lanes<Self>, b: Lanes<Self>) -> Lanes<Self> {
        let products = self.multiply_wrapping_add_adjacent_i16x16(cast(a), cast(b));
        self.add_i32s(totals, products)
    }

    #[inline(always)]
    fn to_floats(self, totals: Lanes<Self>) -> pulp::f32x8 {
        self.convert_i32x8_to_f32x8(totals)
    }
}

impl Multiplier for V4 {
    type Rounding = Words;
    type Simd = Self;

    #[inline(always)]
    fn simd(self) -> Self {
        self
    }

    #[inline(always)]
    fn multiply_add(self, totals: Lanes<Self>, a: Lanes<Self>, b: Lanes<Self>) -> Lanes<Self> {
        let products = self.multiply_wrapping_add_adjacent_i16x32(cast(a), cast(b));
        self.add_i32s(totals, products)
    }

    #[inline(always)]
    fn to_floats(self, totals: Lanes<Self>) -> pulp::f32x16 {
        self.convert_i32x16_to_f32x16(totals)
    }
}

pulp::simd_type! {
    pub(super) struct Vnni {
        vnni: "avx512vnni",
        words: "avx512bw",
        quadwords: "avx512dq",
        halves: "avx512vl",
    }
}

impl Multiplier for (V4, Vnni) {
    type Rounding = Bytes;
    type Simd = V4;

    #[inline(always)]
    fn simd(self) -> V4 {
        self.0
    }

    #[inline(always)]
    fn multiply_add(self, totals: Lanes<Self>, a: Lanes<Self>, b: Lanes<Self>) -> Lanes<Self> {
        // SAFETY: there is a `Vnni` only where the processor has the instruction.
        cast(unsafe { std::arch::x86_64::_mm512_dpbusd_epi32(cast(totals), cast(a), cast(b)) })
    }

    #[inline(always)]
    fn to_floats(self, totals: Lanes<Self>) -> pulp::f32x16 {
        self.0.to_floats(totals)
    }
}

//! Branch-free elementary functions, which the compiler can vectorise where it cannot `f32::exp`.

use std::f32::consts::{LN_2, LOG2_E};

/// Adding 1.5 × 2²³ rounds to a whole number and leaves it in the low bits. A cast would not vectorise.
pub const ROUNDER: f32 = 12_582_912.0;

/// 2ˣ, with a relative error under 5e-6. Saturates outside ±126.
#[inline(always)]
pub fn exp2(x: f32) -> f32 {
    let x = x.clamp(-126.0, 126.0);
    let rounded = x + ROUNDER;
    let y = (x - (rounded - ROUNDER)) * LN_2;
    let series =
        1.0 + y * (1.0 + y * (0.5 + y * (1.0 / 6.0 + y * (1.0 / 24.0 + y * (1.0 / 120.0)))));
    f32::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 23))
}

/// log₂ x for normal, positive x, with an absolute error under 1e-5.
#[inline(always)]
pub fn log2(x: f32) -> f32 {
    const SQRT_HALF_BITS: i32 = 0x3f35_04f3;
    let exponent = (x.to_bits() as i32).wrapping_sub(SQRT_HALF_BITS) >> 23;
    let mantissa = f32::from_bits((x.to_bits() as i32).wrapping_sub(exponent << 23) as u32);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    exponent as f32 + 2.0 * LOG2_E * s * (1.0 + s * s * (1.0 / 3.0 + s * s * 0.2))
}

/// 1 / (1 + e⁻ˣ).
#[inline(always)]
pub fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + exp2(-LOG2_E * x))
}

/// With an absolute error under 1e-5.
#[inline(always)]
pub fn tanh(x: f32) -> f32 {
    2.0 * sigmoid(2.0 * x) - 1.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_stays_within_its_stated_error() {
        for step in -6000..6000 {
            let x = step as f32 * 0.0173;
            let power = f64::from(x).exp2();
            assert!((f64::from(exp2(x)) / power - 1.0).abs() < 5e-6, "exp2({x})");
            assert!((log2(power as f32) - x).abs() < 1e-5, "log2 of 2^{x}");
            assert!((tanh(x) - x.tanh()).abs() < 1e-5, "tanh({x})");
        }
        assert!(sigmoid(-1e9) < 1e-30 && sigmoid(1e9) == 1.0);
    }
}

//! Reading sound between its samples, for listening. The analysis has a resampler of its own.

/// The Catmull–Rom cubic through four samples in a row, `t` (0 to 1) of the way from the second
/// to the third.
#[inline]
pub fn cubic([a, b, c, d]: [f32; 4], t: f32) -> f32 {
    b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
}

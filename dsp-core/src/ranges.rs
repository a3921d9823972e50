//! What users may choose for each option of [`Settings`](crate::Settings).
//! The flags, the parameters and the editor all read these.
//!
//! Hosts store automation as a fraction of a parameter's range, so they are fixed.

use std::ops::RangeInclusive;

/// From only certain notes to doubtful ones too.
pub const SENSITIVITY: RangeInclusive<f32> = 0.0..=1.0;
/// In dBFS.
pub const GATE_DB: RangeInclusive<f32> = -120.0..=-20.0;
/// Of the shortest note that is kept.
pub const MIN_DURATION_MS: RangeInclusive<f32> = 0.0..=200.0;
/// The pitch of A4.
pub const REFERENCE_HZ: RangeInclusive<f32> = 415.0..=466.0;
/// Of the divergence in `classic` mode.
pub const BETA: RangeInclusive<f32> = 0.0..=2.0;

/// The nearest value within `range`.
pub fn clamp(value: f32, range: RangeInclusive<f32>) -> f32 {
    value.clamp(*range.start(), *range.end())
}

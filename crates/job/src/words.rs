//! Figures as reports give them.

/// A number for a JSON report, without digits that mean nothing.
pub fn rounded(number: f64) -> f64 {
    (number * 1e4).round() / 1e4
}

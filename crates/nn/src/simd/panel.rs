//! What both kinds of matrix are cut into.

/// Outputs computed together. Output rows are padded to a multiple of this.
pub const PANEL: usize = 32;

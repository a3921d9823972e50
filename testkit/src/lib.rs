//! What Tasto's tests and measurements share. Nothing that ships depends on it.

pub mod allocator;
pub mod fluidsynth;

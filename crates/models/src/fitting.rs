//! What every model's fitting has in common.

/// How a model starts, and how long it goes on.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Fitting {
    /// Starts as the paper does, without the detector's notes or any other head start.
    pub cold_start: bool,
    /// How often the model's own updates run, in place of its default. Zero skips them.
    pub iterations: Option<usize>,
    /// For random starts, and the sampler of `cnhf`.
    pub seed: u64,
}

/// Seeded, and the same on every platform.
pub(crate) type Random = rand_pcg::Pcg64Mcg;

/// Seeded, and the same on every platform.
pub(super) type Random = rand_pcg::Pcg64Mcg;

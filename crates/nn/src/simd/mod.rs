//! The SIMD kernels. `pulp` picks AVX-512, AVX2, NEON or portable code at run time.
//!
//! Only code inlined into a `WithSimd::with_simd` is compiled for the chosen instruction set,
//! hence `#[inline(always)]` on everything that the kernels call.

mod approx;
#[cfg(target_arch = "x86_64")]
mod integer;
mod matrix;
mod panel;
#[cfg(target_arch = "x86_64")]
mod rounding;
mod weights;

pub use approx::{ROUNDER, exp2, log2, sigmoid, tanh};
pub use matrix::PackedMatrix;
pub use panel::PANEL;
pub use pulp::{Arch, Simd, WithSimd};
pub use weights::{Matrix, Precision};

/// Runs plain loops compiled for the best instruction set. Mark `work` `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(work)
}

/// The name of the instruction set that is used on this processor.
pub fn instruction_set() -> &'static str {
    match Arch::new() {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V4(_) => "AVX-512",
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(_) => "NEON",
        _ => "portable",
    }
}

/// Every instruction set that this processor has, so that tests cover more than the best one.
pub fn available() -> Vec<Arch> {
    let sets = [Arch::Scalar, Arch::new()].into_iter();
    #[cfg(target_arch = "x86_64")]
    let sets = sets.chain(pulp::x86::V3::try_new().map(Arch::V3));
    sets.collect()
}

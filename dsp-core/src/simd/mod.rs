//! The SIMD kernels. `pulp` picks AVX-512, AVX2, NEON or portable code at run time.
//!
//! Only code inlined into a `WithSimd::with_simd` is compiled for the chosen instruction set,
//! hence `#[inline(always)]` on everything that the kernels call.

mod approx;
mod matrix;

pub use approx::sigmoid;
pub(crate) use approx::{exp2, log2, tanh};
pub(crate) use matrix::{PANEL, PackedMatrix};

/// Runs plain loops compiled for the best instruction set. Mark `work` `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// The name of the instruction set that the engine uses on this processor.
pub fn instruction_set() -> &'static str {
    match pulp::Arch::new() {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        pulp::Arch::V4(_) => "AVX-512",
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        pulp::Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        pulp::Arch::Neon(_) => "NEON",
        _ => "portable",
    }
}

/// Makes this thread treat denormal numbers as zero, since some processors are very slow on them.
/// Call it only on a thread of your own.
pub fn flush_denormals() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: sets only MXCSR's flush-to-zero and denormals-are-zero bits, through a live local.
    unsafe {
        let mut control = 0u32;
        std::arch::asm!(
            "stmxcsr [{0}]", "or dword ptr [{0}], 0x8040", "ldmxcsr [{0}]",
            in(reg) &raw mut control, options(nostack)
        );
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: sets only FPCR's flush-to-zero bit.
    unsafe {
        std::arch::asm!(
            "mrs {0}, fpcr", "orr {0}, {0}, #0x1000000", "msr fpcr, {0}",
            out(reg) _, options(nomem, nostack)
        );
    }
}

/// Every instruction set that this processor has, so that tests cover more than the best one.
#[cfg(test)]
pub(crate) fn available() -> Vec<pulp::Arch> {
    let sets = [pulp::Arch::Scalar, pulp::Arch::new()].into_iter();
    #[cfg(target_arch = "x86_64")]
    let sets = sets.chain(pulp::x86::V3::try_new().map(pulp::Arch::V3));
    sets.collect()
}

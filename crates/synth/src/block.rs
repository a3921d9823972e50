//! The unit of work, and the arithmetic that all voices share.

/// Envelopes, filters and pitch move once in this many samples, and notes begin on its multiples.
pub const BLOCK: usize = 32;
/// No partial begins above this share of the sample rate. Retuned by a tone, it is still under half.
const HIGHEST_SHARE: f32 = 0.44;
const HIGHEST_HZ: f32 = 16_000.0;
/// Added where a signal feeds back, so that it never decays into slow denormal numbers.
pub const ANTI_DENORMAL: f32 = 1e-18;

pub type Mono = [f32; BLOCK];
pub type Stereo = [Mono; 2];

pub const SILENCE: Stereo = [[0.0; BLOCK]; 2];

/// The highest partial that a note may have.
pub fn highest_hz(rate: f32) -> f32 {
    (HIGHEST_SHARE * rate).min(HIGHEST_HZ)
}

pub fn hz_of(pitch: f32) -> f32 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

pub fn gain_of(db: f32) -> f32 {
    (db * (std::f32::consts::LOG2_10 / 20.0)).exp2()
}

pub fn peak(block: &Stereo) -> f32 {
    let samples = block.as_flattened().iter();
    samples.fold(0.0, |peak, sample| sample.abs().max(peak))
}

/// A phase goes once round in 2³².
pub fn phase_of(turns: f32) -> u32 {
    (turns * 4_294_967_296.0) as i64 as u32
}

/// With an error under 2e-5, in a form that the compiler vectorises.
#[inline(always)]
pub fn sine(phase: u32) -> f32 {
    const A: f32 = std::f32::consts::PI - 5.69e-5;
    const B: f32 = -2.024_973_6;
    const C: f32 = 0.518_119_5;
    const D: f32 = -0.064_217_65;
    let x = phase as i32 as f32 / 2_147_483_648.0;
    let square = x * x;
    x * (1.0 - square) * (A + square * (B + square * (C + square * D)))
}

/// The value at each sample of a block, on a line that ends at `to`.
#[inline(always)]
pub fn ramp(from: f32, to: f32) -> Mono {
    let step = (to - from) / BLOCK as f32;
    std::array::from_fn(|index| from + step * (index as i32 + 1) as f32)
}

//! From sound to spectra. [`Downmix`] and [`Framer`] run on the audio thread, the rest on the worker.

mod downmix;
mod filterbank;
mod framer;
mod level;
mod resampler;
mod spectrum;
mod surprise;
mod tuning;
mod votes;

pub use downmix::Downmix;
pub use filterbank::BANDS;
pub(crate) use filterbank::CENTS_PER_BAND;
pub(crate) use framer::Windows;
pub use framer::{Frame, Framer};
pub(crate) use level::LEAST_LEVEL;
pub use resampler::Resampler;
pub(crate) use resampler::dot;
pub use spectrum::{OPENING_FRAMES, Spectra, SpectrumAnalyser};
pub(crate) use tuning::{KnownTuning, Players, cents_between, likeliest_cents};
pub use tuning::{other_tuning_hz, tuning_warning};

/// All sound is analysed at this sample rate.
pub const ANALYSIS_RATE: u32 = 16_000;
/// From one frame to the next, at that rate.
pub const HOP_SAMPLES: usize = 160;
/// The sound that is new in a frame.
pub type Hop = [f32; HOP_SAMPLES];
pub(crate) const FFT_SIZE: usize = 2048;
/// The FFT's bins, less the one at the Nyquist frequency.
const BINS: usize = FFT_SIZE / 2;
const BIN_HZ: f32 = ANALYSIS_RATE as f32 / FFT_SIZE as f32;

/// 60 dB over full scale: no real signal is louder, and squares of it stay far from overflow.
const LOUDEST_SAMPLE: f32 = 1000.0;

/// 300 dB under full scale. Sums on anything fainter come to denormal numbers, on which some
/// processors are very slow.
const FAINTEST_SAMPLE: f32 = 1e-15;

/// Silence in place of NaN, infinities and values that cannot be sound.
pub fn sanitise_sample(sample: f32) -> f32 {
    if (FAINTEST_SAMPLE..=LOUDEST_SAMPLE).contains(&sample.abs()) {
        sample
    } else {
        0.0
    }
}

/// Zero in place of a decaying value that would otherwise become denormal.
fn flushed(value: f32) -> f32 {
    if value.abs() < 1e-25 { 0.0 } else { value }
}

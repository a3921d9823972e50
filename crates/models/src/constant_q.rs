//! The constant-Q transform: Gabor wavelets, under which every partial is a Gaussian of the same
//! width in cents. Each bin is a slice of one long FFT, turned back into time at the frame rate.

use std::ops::Range;

use ndarray::s;
use rayon::prelude::*;
use realfft::{RealFftPlanner, num_complex::Complex32};
use tasto_dsp::{Monitor, Settings};

use crate::{
    Result,
    nmf::Matrix,
    sound::RATE,
    spectrogram::{FrameClock, Spectrogram},
};

pub(crate) const CENTS_PER_BIN: f32 = 20.0;
/// The first bin, as 100 × a MIDI pitch: just under D1.
const LOWEST_CENTS: f32 = 2600.0;
/// Up to 7 kHz.
pub(crate) const BINS: usize = 455;
pub(crate) const HOP_SAMPLES: usize = 320;
/// High wavelets are shorter than a hop, so a frame is the mean of this many instants.
const INSTANTS: usize = 2;
const PIECE_FRAMES: usize = 1024;
/// Enough for the longest wavelet.
const MARGIN_FRAMES: usize = 32;

/// The standard deviation of a partial. The bass gets some hertz on top, or it would smear in time.
#[derive(Clone, Copy)]
pub(crate) struct Width {
    cents: f32,
    least_hz: f32,
}

impl Width {
    /// It tells pitches apart.
    pub(crate) const NARROW: Self = Self {
        cents: 22.0,
        least_hz: 1.0,
    };
    /// It tells when they begin.
    pub(crate) const WIDE: Self = Self {
        cents: 60.0,
        least_hz: 7.0,
    };
}

/// Where a bin lies, as 100 × a MIDI pitch.
pub(crate) fn cents_of(bin: usize) -> f32 {
    LOWEST_CENTS + bin as f32 * CENTS_PER_BIN
}

/// The bin nearest to a pitch. It may lie off either end.
pub(crate) fn bin_of(cents: f32) -> isize {
    ((cents - LOWEST_CENTS) / CENTS_PER_BIN).round() as isize
}

/// The bins within `reach` cents of a pitch.
pub(crate) fn bins_around(cents: f32, reach: f32) -> Range<usize> {
    let bin = |cents: f32| (((cents - LOWEST_CENTS) / CENTS_PER_BIN).ceil() as usize).min(BINS);
    bin(cents - reach)..bin(cents + reach)
}

/// Of sound at [`RATE`]. It uses the gate and the reference pitch.
pub(crate) fn transform(
    samples: &[f32],
    width: Width,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Spectrogram> {
    // A short sound needs no whole piece.
    let frames = samples.len() / HOP_SAMPLES + 1;
    let piece_frames = PIECE_FRAMES.min((frames + 2 * MARGIN_FRAMES).next_power_of_two());
    let size = piece_frames * HOP_SAMPLES;
    let forward = RealFftPlanner::new().plan_fft_forward(size);
    let inverse = rustfft::FftPlanner::new().plan_fft_inverse(piece_frames * INSTANTS);
    let mut magnitudes = Matrix::zeros((frames, BINS));
    let kept_frames = piece_frames - 2 * MARGIN_FRAMES;
    for first in (0..magnitudes.nrows()).step_by(kept_frames) {
        monitor.reach(first, magnitudes.nrows())?;
        let start = (first as isize - MARGIN_FRAMES as isize) * HOP_SAMPLES as isize;
        let sample = |at: isize| samples.get(at as usize).copied().unwrap_or(0.0);
        let mut piece: Vec<f32> = (start..).take(size).map(sample).collect();
        let mut spectrum = forward.make_output_vec();
        (forward.process(&mut piece, &mut spectrum)).expect("the plan made the buffer");

        let end = magnitudes.nrows().min(first + kept_frames);
        let mut rows = magnitudes.slice_mut(s![first..end, ..]);
        let columns: Vec<_> = rows.columns_mut().into_iter().enumerate().collect();
        columns.into_par_iter().for_each(|(bin, mut column)| {
            let hz = settings.reference_hz * ((cents_of(bin) - 6900.0) / 1200.0).exp2();
            let width_hz = (hz * ((width.cents / 1200.0).exp2() - 1.0)).hypot(width.least_hz);
            let mut wavelet = fold(&spectrum, hz, width_hz, inverse.len());
            inverse.process(&mut wavelet);
            let frames = wavelet.chunks(INSTANTS).skip(MARGIN_FRAMES);
            for (magnitude, instants) in column.iter_mut().zip(frames) {
                *magnitude = instants.iter().map(|value| value.norm()).sum::<f32>() / size as f32;
            }
        });
    }
    apply_gate(&mut magnitudes, samples, settings.gate_db);
    let step_seconds = HOP_SAMPLES as f64 / f64::from(RATE);
    let clock = FrameClock {
        first_seconds: step_seconds * (INSTANTS - 1) as f64 / (2 * INSTANTS) as f64,
        step_seconds,
    };
    Ok(Spectrogram::new(magnitudes, clock, settings.reference_hz))
}

/// A Gaussian slice of the spectrum, wrapped into `length` bins, which samples it `length` times.
fn fold(spectrum: &[Complex32], hz: f32, width_hz: f32, length: usize) -> Vec<Complex32> {
    let bins_per_hz = 2.0 * (spectrum.len() - 1) as f32 / RATE as f32;
    let (centre, width) = (hz * bins_per_hz, width_hz * bins_per_hz);
    let mut folded = vec![Complex32::default(); length];
    let bins = spectrum.iter().enumerate();
    for (bin, value) in
        (bins.take((centre + 4.0 * width) as usize)).skip((centre - 4.0 * width) as usize)
    {
        folded[bin % length] += value * (-0.5 * ((bin as f32 - centre) / width).powi(2)).exp();
    }
    folded
}

fn apply_gate(magnitudes: &mut Matrix, samples: &[f32], gate_db: f32) {
    for (frame, mut row) in magnitudes.rows_mut().into_iter().enumerate() {
        let end = samples.len().min((frame + 1) * HOP_SAMPLES);
        let around = &samples[frame.saturating_sub(1) * HOP_SAMPLES..end];
        let energy: f32 = around.iter().map(|sample| sample * sample).sum();
        if 10.0 * (energy / (2 * HOP_SAMPLES) as f32).log10() < gate_db {
            row.fill(0.0);
        }
    }
}

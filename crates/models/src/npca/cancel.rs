//! A loop from a sequencer repeats its very waveform. The mean of its turns can then be subtracted,
//! which leaves the rest untouched even where the two share a frequency. No filter can do that.
//!
//! This is not in the paper. What does not repeat so exactly averages to nothing, and is left to the model.

use ndarray::ArrayView1;
use rayon::prelude::*;
use realfft::{RealFftPlanner, num_complex::Complex32};

use crate::stft::Stft;

/// How often each turn is weighed anew, by how little else sounds in it.
const REWEIGHINGS: usize = 5;
/// No turn counts as nearer to the mean than this share of their spread.
const LEAST_DISTANCE: f32 = 0.1;
/// Under this autocorrelation, cancelling is not worth a try.
const LEAST_CORRELATION: f32 = 0.02;
/// Turns start between samples, and some may be louder or left out. So each gets its own mixture of
/// the mean turn moved by these samples.
const SHIFTS: [isize; 5] = [0, -1, 1, -2, 2];

/// A loop's length in samples, to a small part of one, from a guess that is right to a few ms.
/// `None` if the waveform does not repeat.
pub(super) fn exact_period(samples: &[f32], guess: f64, hop: usize) -> Option<f64> {
    let correlation = whitened_autocorrelation(samples);
    let turns = (0.75 * samples.len() as f64 / guess) as usize;
    let strength = |period: f64| {
        let at = |turn: usize| {
            correlation
                .get((turn as f64 * period).round() as usize)
                .unwrap_or(&0.0)
        };
        (1..=turns).map(at).sum::<f32>()
    };
    // Each step moves the last turn by a quarter of a sample, up to two frames either way.
    let steps = 8 * hop as isize;
    let periods = (-steps..=steps).map(|step| guess + step as f64 / (4 * turns.max(1)) as f64);
    let (best, period) =
        (periods.map(|period| (strength(period), period))).max_by(|a, b| a.0.total_cmp(&b.0))?;
    (best > LEAST_CORRELATION * turns as f32).then_some(period)
}

/// Every frequency counts alike, which makes the peaks a sample wide.
fn whitened_autocorrelation(samples: &[f32]) -> Vec<f32> {
    const BAND_BINS: usize = 2048;
    let size = (2 * samples.len()).next_power_of_two();
    // A plan is larger than the sound, so there is one at a time.
    let forward = RealFftPlanner::new().plan_fft_forward(size);
    let mut padded: Vec<_> = samples.to_vec();
    padded.resize(size, 0.0);
    let mut spectrum = forward.make_output_vec();
    (forward.process(&mut padded, &mut spectrum)).expect("the plan made the buffer");
    drop(forward);
    // Bands that hold next to nothing are not raised all the way.
    let floor = 1e-3 * spectrum.iter().map(|bin| bin.norm_sqr()).sum::<f32>() / size as f32;
    for band in spectrum.chunks_mut(BAND_BINS) {
        let mean = band.iter().map(|bin| bin.norm_sqr()).sum::<f32>() / band.len() as f32;
        (band.iter_mut()).for_each(|bin| *bin = (bin.norm_sqr() / (mean + floor + 1e-30)).into());
    }
    let inverse = RealFftPlanner::new().plan_fft_inverse(size);
    (inverse.process(&mut spectrum, &mut padded)).expect("the power is real");
    let whole = padded[0].max(f32::MIN_POSITIVE);
    padded.truncate(samples.len());
    padded.iter_mut().for_each(|sum| *sum /= whole);
    padded
}

/// The part of a sound that repeats exactly.
pub(super) fn exact_part(samples: &[f32], period: f64, stft: &Stft) -> Vec<f32> {
    let starts = (0..).map(|turn| (f64::from(turn) * period).round() as usize);
    let starts: Vec<_> = starts.take_while(|&start| start < samples.len()).collect();
    // Frames on both sides of the turn, so that its ends are whole.
    let margin = 3 * stft.hop;
    let mut turn = vec![0.0; period as usize + 2 + 2 * margin];
    let mean_of = |frame: usize| {
        let centres = starts
            .iter()
            .map(|start| (start + frame * stft.hop) as isize - margin as isize);
        let inside = centres.filter(|&centre| (0..samples.len() as isize).contains(&centre));
        common_spectrum(
            &inside
                .map(|centre| stft.spectrum(samples, centre))
                .collect::<Vec<_>>(),
            stft.bins(),
        )
    };
    let frames = 0..stft.frames(turn.len());
    let spectra: Vec<_> = frames.clone().into_par_iter().map(mean_of).collect();
    stft.add_sound(frames, |frame| spectra[frame].clone(), &mut turn);

    let mut part = vec![0.0; samples.len()];
    for (index, &start) in starts.iter().enumerate() {
        let end = starts.get(index + 1).copied().unwrap_or(samples.len());
        let shifted = |shift: isize| &turn[margin.saturating_add_signed(shift)..][..end - start];
        project(
            &samples[start..end],
            SHIFTS.map(shifted),
            &mut part[start..end],
        );
    }
    part
}

/// Adds to `nearest` the mixture of `shapes` that is nearest to `sound`, by Gram–Schmidt.
fn project<const N: usize>(sound: &[f32], shapes: [&[f32]; N], nearest: &mut [f32]) {
    let dot = |a: &[f32], b: &[f32]| -> f32 { ArrayView1::from(a).dot(&ArrayView1::from(b)) };
    let add = |sum: &mut [f32], gain: f32, shape: &[f32]| {
        sum.iter_mut()
            .zip(shape)
            .for_each(|(sum, sample)| *sum += gain * sample)
    };
    let mut basis: Vec<Vec<f32>> = Vec::new();
    for shape in shapes {
        let mut new = shape.to_vec();
        for old in &basis {
            add(&mut new, -dot(shape, old) / dot(old, old), old);
        }
        if dot(&new, &new) > 1e-4 * dot(shape, shape) + 1e-12 {
            add(nearest, dot(sound, &new) / dot(&new, &new), &new);
            basis.push(new);
        }
    }
}

/// What the turns agree on: a mean that trusts the turns nearest to it, and that is kept only
/// where it stands well above their disagreement.
fn common_spectrum(turns: &[Vec<Complex32>], bins: usize) -> Vec<Complex32> {
    let common = |bin: usize| {
        let values = || turns.iter().map(|turn| turn[bin]);
        let count = turns.len().max(1) as f32;
        let mut mean = values().sum::<Complex32>() / count;
        let mut spread = values().map(|value| (value - mean).norm_sqr()).sum::<f32>() / count;
        for _ in 0..REWEIGHINGS {
            let (mut sum, mut weights) = (Complex32::default(), 1e-30);
            for value in values() {
                let weight = ((value - mean).norm_sqr() + LEAST_DISTANCE * spread + 1e-15).recip();
                sum += value * weight;
                weights += weight;
            }
            (mean, spread) = (sum / weights, count / weights);
        }
        mean * (1.0 - spread / (count * mean.norm_sqr() + 1e-30)).max(0.0)
    };
    (0..bins).map(common).collect()
}

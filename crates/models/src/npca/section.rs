//! A section of sound, from which the repeating parts are taken one by one.

use std::ops::Range;

use tasto_dsp::front::sanitise_sample;

use super::{
    cancel,
    periods::{self, Period},
};
use crate::{nmf::Matrix, stft::Stft};

/// Enough to fill the windows of the first and the last frame.
const MARGIN_FRAMES: usize = 4;
/// A loop that keeps more of its strength than this is not exact, and is better left to the model whole.
const CANCELLED: f32 = 0.3;

pub(super) struct Section<'a> {
    stft: &'a Stft,
    /// Counted from the start of the recording.
    pub(super) frames: Range<usize>,
    /// The frame at which `rests` begin.
    first_frame: usize,
    /// What is left of each channel.
    rests: Vec<Vec<f32>>,
    /// Their magnitudes in `frames`.
    pub(super) observed: Matrix,
}

impl<'a> Section<'a> {
    pub(super) fn new(channels: &[Vec<f32>], frames: Range<usize>, stft: &'a Stft) -> Self {
        let first_frame = frames.start.saturating_sub(MARGIN_FRAMES);
        let cut = |samples: &Vec<f32>| {
            let samples = samples.iter().take((frames.end + MARGIN_FRAMES) * stft.hop);
            samples
                .skip(first_frame * stft.hop)
                .copied()
                .map(sanitise_sample)
                .collect()
        };
        let mut section = Self {
            stft,
            rests: channels.iter().map(cut).collect(),
            frames,
            first_frame,
            observed: Matrix::default((0, 0)),
        };
        section.observed = section.magnitudes(&section.rests);
        section
    }

    /// Moves a loop to `repeating` if its very waveform repeats. Returns whether it did.
    pub(super) fn cancel(&mut self, period: &Period, repeating: &mut [Vec<f32>]) -> bool {
        let hop = self.stft.hop;
        let exact = |rest: &Vec<f32>| cancel::exact_period(rest, period.frames * hop as f64, hop);
        let Some(exact) = self.rests.iter().find_map(exact) else {
            return false;
        };
        let without = |rest: &Vec<f32>| {
            let part = cancel::exact_part(rest, exact, self.stft);
            rest.iter()
                .zip(part)
                .map(|(rest, part)| rest - part)
                .collect()
        };
        let rests: Vec<Vec<f32>> = self.rests.iter().map(without).collect();
        let observed = self.magnitudes(&rests);
        if periods::strength(&observed, period.frames) > CANCELLED * period.strength {
            return false;
        }
        for ((before, after), repeating) in self.rests.iter().zip(&rests).zip(repeating) {
            let part = before
                .iter()
                .zip(after)
                .map(|(before, after)| before - after);
            let part = part
                .skip(self.own_frames().start * hop)
                .take(self.frames.len() * hop);
            (repeating.iter_mut().skip(self.frames.start * hop).zip(part))
                .for_each(|(sum, part)| *sum += part);
        }
        (self.rests, self.observed) = (rests, observed);
        true
    }

    /// Adds these shares of each band in each frame to `repeating`.
    pub(super) fn filter(&self, shares: &Matrix, repeating: &mut [Vec<f32>]) {
        for (rest, repeating) in self.rests.iter().zip(repeating) {
            let filtered = |frame: usize| {
                let centre = (frame - self.first_frame) * self.stft.hop;
                let mut spectrum = self.stft.spectrum(rest, centre as isize);
                let shares = shares.row(frame - self.frames.start);
                for (bins, share) in self.stft.bands.iter().zip(shares) {
                    spectrum[bins.clone()]
                        .iter_mut()
                        .for_each(|bin| *bin *= share);
                }
                spectrum
            };
            self.stft
                .add_sound(self.frames.clone(), filtered, repeating);
        }
    }

    fn own_frames(&self) -> Range<usize> {
        self.frames.start - self.first_frame..self.frames.end - self.first_frame
    }

    fn magnitudes(&self, rests: &[Vec<f32>]) -> Matrix {
        self.stft.magnitudes(rests, self.own_frames())
    }
}

//! A section of sound, from which the repeating parts are taken one by one.

use std::ops::Range;

use tasto_dsp::front::sanitise_sample;

use super::{
    cancel,
    periods::{self, Period},
};
use crate::{nmf::Matrix, stft::Stft};

/// Enough to fill the windows of the first and the last frame.
pub(super) const MARGIN_FRAMES: usize = 4;
/// A loop that keeps more of its strength than this is not exact, and is better left to the model whole.
const CANCELLED: f32 = 0.3;

pub(super) struct Section<'a> {
    stft: &'a Stft,
    /// Its own frames. `rests` have a margin around them.
    pub(super) frames: Range<usize>,
    /// What is left of each channel.
    rests: Vec<Vec<f32>>,
    /// Their magnitudes in `frames`.
    pub(super) observed: Matrix,
}

impl<'a> Section<'a> {
    pub(super) fn new(
        channels: &[impl AsRef<[f32]>],
        frames: Range<usize>,
        stft: &'a Stft,
    ) -> Self {
        let sanitised = |samples: &[f32]| samples.iter().copied().map(sanitise_sample).collect();
        let rests: Vec<Vec<f32>> = channels.iter().map(|it| sanitised(it.as_ref())).collect();
        Self {
            stft,
            observed: stft.magnitudes(&rests, frames.clone()),
            frames,
            rests,
        }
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
        let observed = self.stft.magnitudes(&rests, self.frames.clone());
        if periods::strength(&observed, period.frames) > CANCELLED * period.strength {
            return false;
        }
        for ((before, after), repeating) in self.rests.iter().zip(&rests).zip(repeating) {
            let part = before
                .iter()
                .zip(after)
                .map(|(before, after)| before - after);
            let part = part
                .skip(self.frames.start * hop)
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
                let centre = frame * self.stft.hop;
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
}

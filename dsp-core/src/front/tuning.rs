//! Estimates the piano's tuning: the circular mean of how far its steady partials lie from the
//! semitones of the reference.

use std::f32::consts::TAU;

use realfft::num_complex::Complex32;

use super::{BIN_HZ, BINS, surprise::Forecaster};
use crate::{FRAME_SECONDS, Settings};

/// About 180 to 1400 Hz: above most hum, and below the treble that tuners stretch.
const TRUSTED_BINS: std::ops::Range<usize> = 23..180;
/// A partial whose forecast misses by more than this share is an attack, noise or a voice.
const MOST_SURPRISE: f32 = 0.15;
pub(super) const FRAMES_PER_UPDATE: u64 = 4;
/// What is kept of the evidence at each update: a memory of 20 s.
const MEMORY: f32 = 0.998;
const LEAST_AGREEMENT: f32 = 0.35;
/// A jump would look like an attack on every key, so the bands glide.
const STEP_CENTS: f32 = 2.0;
/// A little over a quarter tone, so that a piano right between two keys does not flip to and fro.
const MOST_CENTS: f32 = 56.0;

#[derive(Clone, Default)]
pub(super) struct Tuning {
    reference_hz: f32,
    /// One turn is a semitone.
    votes: Complex32,
    weight: f32,
    cents: f32,
}

impl Tuning {
    pub(super) fn configure(&mut self, settings: &Settings) {
        if settings.reference_hz != self.reference_hz || !settings.follow_tuning {
            // Votes are relative to the reference, so they turn with it.
            let moved = 12.0 * (self.reference_hz.max(1.0) / settings.reference_hz).log2();
            self.votes *= Complex32::cis(TAU * moved);
            (self.reference_hz, self.cents) = (settings.reference_hz, 0.0);
        }
    }

    pub(super) fn hz(&self) -> f32 {
        self.reference_hz * (self.cents / 1200.0).exp2()
    }

    pub(super) fn update(&mut self, bins: &[[f32; 4]; BINS], forecaster: &Forecaster) {
        let loudness: f32 = bins[TRUSTED_BINS].iter().map(|bin| bin[0]).sum();
        let (mut votes, mut weight) = (Complex32::ZERO, 0.0);
        for bin in TRUSTED_BINS {
            let [magnitude, _, _, miss] = bins[bin];
            let is_peak = magnitude > bins[bin - 1][0] && magnitude >= bins[bin + 1][0];
            if is_peak && miss < MOST_SURPRISE * magnitude && magnitude > 0.01 * loudness {
                let hop = FRAME_SECONDS as f32;
                let turns = forecaster.turns_per_hop(bin);
                let hz = ((bin as f32 * BIN_HZ * hop - turns).round() + turns) / hop;
                // By absolute level, so that the first notes outvote any amount of quiet hum.
                votes +=
                    Complex32::from_polar(magnitude, TAU * 12.0 * (hz / self.reference_hz).log2());
                weight += magnitude;
            }
        }
        if weight == 0.0 {
            return;
        }
        self.votes = self.votes * MEMORY + votes;
        self.weight = self.weight * MEMORY + weight;
        if self.votes.norm() > LEAST_AGREEMENT * self.weight {
            self.glide_towards(100.0 * self.votes.arg() / TAU);
        }
    }

    fn glide_towards(&mut self, cents: f32) {
        let nearest = cents + 100.0 * ((self.cents - cents) / 100.0).round();
        let target = if nearest.abs() <= MOST_CENTS {
            nearest
        } else {
            cents
        };
        if (target - self.cents).abs() > 0.5 * STEP_CENTS {
            self.cents += (target - self.cents).clamp(-STEP_CENTS, STEP_CENTS);
        }
    }
}

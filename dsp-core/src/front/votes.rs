//! What partials say of the tuning: the circular mean of how far they lie from the semitones.

use std::f32::consts::TAU;

use realfft::num_complex::Complex32;

/// What is kept of the evidence at each update: a memory of 20 s.
const MEMORY: f32 = 0.998;
/// The votes count if this share of the sound is alone and they agree this far; or if, as in thick
/// chords, little is alone but they have long been of one mind.
const LEAST_ALONE: f32 = 0.1;
const LEAST_AGREEMENT: f32 = 0.3;
const UNANIMOUS: f32 = 0.88;
const UNANIMOUS_UPDATES: u32 = 125;
/// Votes that are truer but fewer decide only if they differ by this much.
const OVERRULED_CENTS: f32 = 10.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Votes {
    /// One turn is a semitone.
    sum: Complex32,
    weight: f32,
    /// Of all the partials, alone or not.
    sound: f32,
    /// Those that brought a vote.
    pub(super) updates: u32,
}

impl Votes {
    /// `alone` is from 0 to 1. A vote counts by its absolute level, so that the first notes outvote any amount of quiet hum.
    pub(super) fn add(&mut self, semitones: f32, magnitude: f32, alone: f32) {
        self.sum += Complex32::from_polar(magnitude * alone, TAU * semitones);
        self.weight += magnitude * alone;
        self.sound += magnitude;
    }

    pub(super) fn update(&mut self, frame: &Self) {
        if frame.weight > 0.0 {
            self.sum = self.sum * MEMORY + frame.sum;
            self.weight = self.weight * MEMORY + frame.weight;
            self.sound = self.sound * MEMORY + frame.sound;
            self.updates = self.updates.saturating_add(1);
        }
    }

    pub(super) fn transpose(&mut self, semitones: f32) {
        self.sum *= Complex32::cis(TAU * semitones);
    }

    pub(super) fn are_unanimous(&self) -> bool {
        self.updates > UNANIMOUS_UPDATES && self.agreement() > UNANIMOUS
    }

    pub(super) fn agreement(&self) -> f32 {
        self.sum.norm() / (self.weight + f32::MIN_POSITIVE)
    }

    /// From −50 to 50.
    pub(super) fn cents(&self) -> f32 {
        100.0 * self.sum.arg() / TAU
    }

    /// Takes in a frame's votes, and gives those to go by, if any.
    pub(super) fn decided(&mut self, frame: &Self, truer: Option<Self>) -> Option<Self> {
        self.update(frame);
        let apart = |other: &Self| 100.0 * (self.sum * other.sum.conj()).arg().abs() / TAU;
        let overruling = truer.filter(|truer| apart(truer) > OVERRULED_CENTS);
        self.count().then_some(overruling.unwrap_or(*self))
    }

    fn count(&self) -> bool {
        (self.weight > LEAST_ALONE * self.sound && self.agreement() > LEAST_AGREEMENT)
            || self.are_unanimous()
    }
}

//! Estimates the piano's tuning: the circular mean of how far its steady partials lie from the
//! semitones of the reference.

use std::{f32::consts::TAU, ops::RangeInclusive};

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
/// A partial is alone if no other lies within this ratio. The high partials of a low string are not,
/// and they are out of tune by nature.
const ALONE_RATIO: f32 = 1.45;
/// The votes count if this share of the sound is alone and they agree this far; or if, as in thick
/// chords, little is alone but they have long been of one mind.
const LEAST_ALONE: f32 = 0.1;
const LEAST_AGREEMENT: f32 = 0.3;
const UNANIMOUS: f32 = 0.88;
const UNANIMOUS_UPDATES: u32 = 125;
/// A jump would look like an attack on every key, so the bands glide.
const STEP_CENTS: f32 = 2.0;
/// Sound alone cannot tell tunings a semitone apart. Pianos sink rather than rise, so of those the
/// one up to this is taken: from A = 423 to 448.
const MOST_CENTS: f32 = 32.0;
/// So that a piano right at the limit does not flip to and fro.
const LEEWAY_CENTS: f32 = 6.0;
const REACH: RangeInclusive<f32> = MOST_CENTS - 100.0 - LEEWAY_CENTS..=MOST_CENTS + LEEWAY_CENTS;
/// Outside this, the tuning a semitone away is one that pianos have too.
const UNDOUBTED_CENTS: RangeInclusive<f32> = -38.0..=28.0;

pub(crate) fn cents_between(from_hz: f32, to_hz: f32) -> f32 {
    1200.0 * (to_hz / from_hz).log2()
}

/// Of the tunings that lie whole semitones from this one.
pub(crate) fn likeliest_cents(cents: f32) -> f32 {
    MOST_CENTS - (MOST_CENTS - cents).rem_euclid(100.0)
}

/// A piano that is found far from the reference may really be a semitone further the other way.
/// This is the pitch that its A would then have.
pub fn other_tuning_hz(tuning_hz: f32, settings: &Settings) -> Option<f32> {
    let cents = cents_between(settings.sanitised().reference_hz, tuning_hz);
    (settings.follow_tuning && cents.is_finite() && !UNDOUBTED_CENTS.contains(&cents))
        .then(|| tuning_hz * (-cents.signum() / 12.0).exp2())
}

/// Tells of [`other_tuning_hz`], in the user's words.
pub fn tuning_warning(tuning_hz: f32, settings: &Settings) -> Option<String> {
    other_tuning_hz(tuning_hz, settings).map(|other_hz| {
        let side = if other_hz > tuning_hz { "high" } else { "low" };
        format!(
            "The key is in doubt: A was taken for {tuning_hz:.0} Hz. If it is {other_hz:.0} Hz, every \
             note is a semitone too {side}. Set the reference pitch to the right one."
        )
    })
}

/// What was learned of a piano's A.
#[derive(Clone, Copy)]
pub(crate) struct KnownTuning {
    pub(crate) hz: f32,
    /// Otherwise it is only where the following starts.
    pub(crate) is_fixed: bool,
}

impl KnownTuning {
    pub(crate) fn fixed(hz: f32) -> Self {
        Self { hz, is_fixed: true }
    }
}

#[derive(Clone, Default)]
pub(super) struct Tuning {
    reference_hz: f32,
    pub(super) known: Option<KnownTuning>,
    /// One turn is a semitone.
    votes: Complex32,
    weight: f32,
    /// Of all steady partials, alone or not.
    sound: f32,
    updates: u32,
    cents: f32,
    /// The sound has agreed on `cents`.
    is_settled: bool,
}

impl Tuning {
    pub(super) fn configure(&mut self, settings: &Settings) {
        if settings.reference_hz != self.reference_hz || !settings.follow_tuning {
            // Votes are relative to the reference, so they turn with it.
            let moved = 12.0 * (self.reference_hz.max(1.0) / settings.reference_hz).log2();
            self.votes *= Complex32::cis(TAU * moved);
            (self.reference_hz, self.cents) = (settings.reference_hz, 0.0);
            self.is_settled = false;
        }
    }

    /// Forgets what it has heard.
    pub(super) fn reset(&mut self, settings: &Settings) {
        *self = Self {
            known: self.known,
            ..Self::default()
        };
        self.configure(settings);
        self.start_at_known(settings);
    }

    /// Unless it has heard a piano already.
    pub(super) fn start_at_known(&mut self, settings: &Settings) {
        if self.updates == 0 {
            let known = self.known_cents().filter(|_| settings.follow_tuning);
            self.cents = known.unwrap_or(0.0);
        }
    }

    pub(super) fn settled_hz(&self) -> Option<f32> {
        self.is_settled.then(|| self.hz())
    }

    /// The reference has the last word on the key, since the lesson may have been heard a semitone off.
    fn known_cents(&self) -> Option<f32> {
        Some(cents_between(self.reference_hz, self.known?.hz)).filter(|cents| REACH.contains(cents))
    }

    pub(super) fn fixed_cents(&self) -> Option<f32> {
        self.known.filter(|it| it.is_fixed).and(self.known_cents())
    }

    pub(super) fn hz(&self) -> f32 {
        self.reference_hz * (self.cents / 1200.0).exp2()
    }

    pub(super) fn update(&mut self, bins: &[[f32; 4]; BINS], forecaster: &Forecaster) {
        if let Some(cents) = self.fixed_cents() {
            return self.glide_to(cents);
        }
        let loudness: f32 = bins[TRUSTED_BINS].iter().map(|bin| bin[0]).sum();
        let energy = |bins: &[[f32; 4]]| bins.iter().map(|bin| bin[0] * bin[0]).sum::<f32>();
        let is_steady = |[magnitude, _, _, miss]: &[f32; 4]| *miss < MOST_SURPRISE * magnitude;
        // A partial covers three bins.
        let bass = bins[3..TRUSTED_BINS.start]
            .iter()
            .filter(|bin| is_steady(bin));
        let mut sound = bass.map(|bin| bin[0] / 3.0).sum::<f32>();
        let (mut votes, mut weight) = (Complex32::ZERO, 0.0);
        for bin in TRUSTED_BINS {
            let magnitude = bins[bin][0];
            let is_peak = magnitude > bins[bin - 1][0] && magnitude >= bins[bin + 1][0];
            if is_peak && is_steady(&bins[bin]) && magnitude > 0.01 * loudness {
                let hop = FRAME_SECONDS as f32;
                let turns = forecaster.turns_per_hop(bin);
                let hz = ((bin as f32 * BIN_HZ * hop - turns).round() + turns) / hop;
                let [low, high] = [bin as f32 / ALONE_RATIO, bin as f32 * ALONE_RATIO];
                let around = energy(&bins[low.ceil() as usize..=high as usize]) + f32::MIN_POSITIVE;
                // By absolute level, so that the first notes outvote any amount of quiet hum.
                let vote = magnitude * (energy(&bins[bin - 1..=bin + 1]) / around).powi(4);
                votes += Complex32::from_polar(vote, TAU * 12.0 * (hz / self.reference_hz).log2());
                weight += vote;
                sound += magnitude;
            }
        }
        if weight == 0.0 {
            return;
        }
        self.votes = self.votes * MEMORY + votes;
        self.weight = self.weight * MEMORY + weight;
        self.sound = self.sound * MEMORY + sound;
        self.updates = self.updates.saturating_add(1);
        let agreement = self.votes.norm() / self.weight;
        if (self.weight > LEAST_ALONE * self.sound && agreement > LEAST_AGREEMENT)
            || (self.updates > UNANIMOUS_UPDATES && agreement > UNANIMOUS)
        {
            let target = self.likeliest(100.0 * self.votes.arg() / TAU);
            self.glide_to(target);
            self.is_settled =
                self.updates > UNANIMOUS_UPDATES && (target - self.cents).abs() < STEP_CENTS;
        }
    }

    /// As [`likeliest_cents`], unless it is already just beyond.
    fn likeliest(&self, cents: f32) -> f32 {
        let nearest = cents + 100.0 * ((self.cents - cents) / 100.0).round();
        match REACH.contains(&nearest) && (nearest - self.cents).abs() < 2.0 * LEEWAY_CENTS {
            true => nearest,
            false => likeliest_cents(cents),
        }
    }

    fn glide_to(&mut self, target: f32) {
        if (target - self.cents).abs() > 0.5 * STEP_CENTS {
            self.cents += (target - self.cents).clamp(-STEP_CENTS, STEP_CENTS);
        }
    }
}

//! The sound check: the room's noise, the piano's key, and the range of the player's touch.
//!
//! The pitch of middle C is measured from the sound itself, since the detector is what cannot
//! tell a piano at A = 415 from a B.

use std::ops::Range;

use realfft::num_complex::Complex32;

use crate::echo::fft::{Fft, hann, product};
use crate::front::{ANALYSIS_RATE, Frame, HOP_SAMPLES};
use crate::{Mode, Settings, TouchRange, ranges};

/// All times are in frames. The click that began the check dies away first.
const QUIET: Range<usize> = 50..350;
/// The noise is the level that this share of the quiet stays under, so that a cough does not count.
const NOISE_SHARE: f32 = 0.7;
/// No microphone in a room is as silent as this.
const DEAD_DB: f32 = -130.0;
/// A stroke rises this far over the noise, and over the sound of a moment before.
const OVER_NOISE_DB: f32 = 12.0;
const RISE_DB: f32 = 6.0;
const RISE: usize = 6;
/// After middle C is struck: where its pitch is measured, and how long it is to be held.
const PITCH: Range<usize> = 6..36;
const HELD: usize = 120;
/// A held middle C falls by about half of this. Noise suppression takes it away.
const CUT_OFF_DB: f32 = 36.0;
const MIDDLE_C_HZ: f32 = 261.626;
/// From A = 405 to 470.
const PITCH_CENTS: Range<i16> = -144..115;
const PITCH_FFT_SIZE: usize = 16_384;
const PARTIALS: usize = 8;
/// Of the strings around middle C.
const INHARMONICITY: f32 = 3e-4;
/// Notes that are struck this close together are one chord.
const CHORD: usize = 15;
/// After each request, so that the last one's playing does not count.
const READING: usize = 60;
const STROKES: usize = 5;
/// A hard stroke is this much louder than the soft ones, unless this many are not. As a logarithm: 6 dB.
const HARDER: f32 = 0.7;
const MOST_STROKES: usize = 14;
/// A piano has over 20 dB between its softest and its hardest. As a logarithm: 10 dB.
const LEAST_RANGE: f32 = 1.15;
const CLIPPING: f32 = 0.999;
/// The gate lies just over the noise, but leaves the softest notes this far to die away.
const GATE_OVER_NOISE_DB: f32 = 3.0;
const GATE_UNDER_SOFTEST_DB: f32 = 25.0;

/// What the player is asked to do now.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CheckStep {
    /// Be quiet.
    Quiet,
    /// Play middle C, and hold it.
    MiddleC {
        /// What was wrong with the last try.
        retry: Option<Retry>,
    },
    /// Play as softly as possible.
    Softest,
    /// Play as hard as possible.
    Hardest,
    /// Nothing more.
    Done(CheckResult),
}

/// Why middle C is asked for again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Retry {
    /// It was another key, or no piano.
    OtherSound,
    /// It ended too soon.
    TooShort,
}

/// What a sound check found.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CheckResult {
    /// For [`Settings::gate_db`].
    pub gate_db: f32,
    /// The pitch of A4, for [`Settings::reference_hz`].
    pub tuning_hz: f32,
    /// `None` if soft and hard were too much alike.
    pub touch: Option<TouchRange>,
    /// The input reached full scale.
    pub is_clipping: bool,
    /// The sound was gated or evened out, as systems do for speech.
    pub is_processed: bool,
    /// The softest notes were hardly over the noise.
    pub is_noisy: bool,
}

/// Follows the player through the steps, a frame at a time. It belongs to the worker thread.
pub struct SoundCheck {
    step: CheckStep,
    /// The level of each frame of the quiet, or since middle C was struck, or of the last few.
    levels: Vec<f32>,
    frames: usize,
    noise_db: f32,
    /// The sound since middle C was struck.
    middle_c: Option<Vec<f32>>,
    was_cut_off: bool,
    tuning_hz: Option<f32>,
    /// Of each chord in this step.
    strokes: Vec<Stroke>,
    softest: Stroke,
    is_clipping: bool,
    is_processed: bool,
}

#[derive(Clone, Copy, Default)]
struct Stroke {
    frame: usize,
    loudness: f32,
    level_db: f32,
}

impl Default for SoundCheck {
    fn default() -> Self {
        Self {
            step: CheckStep::Quiet,
            levels: Vec::new(),
            frames: 0,
            noise_db: 0.0,
            middle_c: None,
            was_cut_off: false,
            tuning_hz: None,
            strokes: Vec::new(),
            softest: Stroke::default(),
            is_clipping: false,
            is_processed: false,
        }
    }
}

impl SoundCheck {
    /// What is asked for now.
    pub fn step(&self) -> CheckStep {
        self.step
    }

    /// How much of this step is done, from 0 to 1.
    pub fn progress(&self) -> f32 {
        let (done, all) = match self.step {
            CheckStep::Quiet => (self.frames, QUIET.end),
            CheckStep::MiddleC { .. } => (
                self.middle_c.as_ref().map_or(0, |_| self.levels.len()),
                HELD,
            ),
            CheckStep::Softest => (self.strokes.len(), STROKES),
            CheckStep::Hardest => (self.hard_strokes(), STROKES),
            CheckStep::Done(_) => (1, 1),
        };
        done as f32 / all as f32
    }

    /// What the engine should listen with meanwhile, in place of the user's settings.
    pub fn settings(&self, usual: &Settings) -> Settings {
        Settings {
            mode: Mode::Balanced,
            gate_db: *ranges::GATE_DB.start(),
            reference_hz: self.tuning_hz.unwrap_or(usual.reference_hz),
            ..Settings::default()
        }
    }

    /// Takes a frame, the input's peak during it, and the engine's [loudest stroke](crate::Engine::loudest_stroke) in it.
    pub fn hear(&mut self, frame: &Frame, peak: f32, stroke: Option<f32>) {
        self.frames += 1;
        self.is_clipping |= peak >= CLIPPING;
        match self.step {
            CheckStep::Quiet => self.hear_quiet(frame.level_db()),
            CheckStep::MiddleC { .. } => self.hear_middle_c(frame),
            CheckStep::Softest | CheckStep::Hardest => self.hear_touch(frame.level_db(), stroke),
            CheckStep::Done(_) => {}
        }
    }

    fn go_to(&mut self, step: CheckStep) {
        (self.step, self.frames, self.middle_c) = (step, 0, None);
        self.levels.clear();
        self.strokes.clear();
    }

    fn hear_quiet(&mut self, level_db: f32) {
        self.levels.push(level_db);
        if self.frames == QUIET.end {
            self.noise_db = quantile(self.levels[QUIET].to_vec(), NOISE_SHARE);
            (self.is_processed, self.is_clipping) = (self.noise_db < DEAD_DB, false);
            self.go_to(CheckStep::MiddleC { retry: None });
        }
    }

    fn hear_middle_c(&mut self, frame: &Frame) {
        let level_db = frame.level_db();
        self.levels.push(level_db);
        let before = self
            .levels
            .len()
            .checked_sub(RISE + 1)
            .map(|at| self.levels[at]);
        let is_audible = level_db > self.noise_db.max(DEAD_DB) + OVER_NOISE_DB;
        let is_attack = self.middle_c.is_some() && self.levels.len() <= 2 * RISE;
        if is_audible && !is_attack && before.is_some_and(|before| level_db > before + RISE_DB) {
            self.middle_c = Some(Vec::new());
            self.levels.drain(..self.levels.len() - 1);
        }
        let Some(sound) = &mut self.middle_c else {
            self.levels.drain(..self.levels.len().saturating_sub(RISE));
            return;
        };
        sound.extend(frame.hop());
        if self.levels.len() < HELD {
            return;
        }
        let tuning_hz = tuning_of(&sound[PITCH.start * HOP_SAMPLES..PITCH.end * HOP_SAMPLES]);
        let is_cut_off = quantile(self.levels.clone(), 1.0) - level_db > CUT_OFF_DB;
        let retry = match tuning_hz {
            None => Retry::OtherSound,
            // The first time, the key was most likely let go.
            Some(_) if is_cut_off && !std::mem::replace(&mut self.was_cut_off, true) => {
                Retry::TooShort
            }
            Some(hz) => {
                self.is_processed |= is_cut_off;
                self.tuning_hz = Some(ranges::clamp(hz.round(), ranges::REFERENCE_HZ));
                return self.go_to(CheckStep::Softest);
            }
        };
        self.go_to(CheckStep::MiddleC { retry: Some(retry) });
    }

    fn hear_touch(&mut self, level_db: f32, loudness: Option<f32>) {
        let frame = self.frames;
        let has_enough = self.progress() >= 1.0 || self.strokes.len() >= MOST_STROKES;
        let chord = self
            .strokes
            .last_mut()
            .filter(|it| frame - it.frame <= CHORD);
        match (chord, loudness.filter(|_| frame > READING)) {
            (Some(chord), loudness) => {
                chord.loudness = chord.loudness.max(loudness.unwrap_or(f32::MIN));
                chord.level_db = chord.level_db.max(level_db);
            }
            (None, _) if has_enough => self.end_touch(),
            (None, Some(loudness)) => self.strokes.push(Stroke {
                frame,
                loudness,
                level_db,
            }),
            (None, None) => {}
        }
    }

    fn hard_strokes(&self) -> usize {
        let is_hard = |it: &&Stroke| it.loudness > self.softest.loudness + HARDER;
        self.strokes.iter().filter(is_hard).count()
    }

    fn end_touch(&mut self) {
        self.strokes
            .sort_by(|a, b| b.loudness.total_cmp(&a.loudness));
        let middle = self.strokes[STROKES / 2];
        if self.step == CheckStep::Softest {
            self.softest = middle;
            return self.go_to(CheckStep::Hardest);
        }
        let softest = self.softest;
        let touch = (middle.loudness - softest.loudness >= LEAST_RANGE).then_some(TouchRange {
            softest: softest.loudness,
            hardest: middle.loudness,
        });
        let gate_db = (self.noise_db + GATE_OVER_NOISE_DB)
            .max(Settings::default().gate_db)
            .min(softest.level_db - GATE_UNDER_SOFTEST_DB);
        self.go_to(CheckStep::Done(CheckResult {
            gate_db: ranges::clamp(gate_db.round(), ranges::GATE_DB),
            tuning_hz: self.tuning_hz.unwrap_or(Settings::default().reference_hz),
            touch,
            is_clipping: self.is_clipping,
            // Clipping evens the sound out too.
            is_processed: self.is_processed || (touch.is_none() && !self.is_clipping),
            is_noisy: softest.level_db < self.noise_db + OVER_NOISE_DB,
        }));
    }
}

fn quantile(mut values: Vec<f32>, share: f32) -> f32 {
    values.sort_by(f32::total_cmp);
    values[((values.len() - 1) as f32 * share) as usize]
}

/// The pitch of A4, if this is the sound of a middle C.
fn tuning_of(sound: &[f32]) -> Option<f32> {
    let mut bins = vec![Complex32::ZERO; PITCH_FFT_SIZE / 2 + 1];
    Fft::new(PITCH_FFT_SIZE).forward(product(sound, &hann(sound.len())), &mut bins);
    let bin_of = |hz: f32| (hz * PITCH_FFT_SIZE as f32 / ANALYSIS_RATE as f32).round() as usize;
    let power = |from_hz, to_hz| -> f32 {
        bins[bin_of(from_hz)..=bin_of(to_hz)]
            .iter()
            .map(Complex32::norm_sqr)
            .sum()
    };
    let partials = |ratio: f32| {
        (1..=PARTIALS).map(move |number| {
            let number = number as f32;
            number * MIDDLE_C_HZ * ratio * (1.0 + INHARMONICITY * (number * number - 1.0)).sqrt()
        })
    };
    let strength =
        |&ratio: &f32| -> f32 { partials(ratio).map(|hz| bins[bin_of(hz)].norm()).sum() };
    let ratios = PITCH_CENTS.map(|cents| (f32::from(cents) / 1200.0).exp2());
    let ratio = ratios.max_by(|a, b| strength(a).total_cmp(&strength(b)))?;

    // Another key leaves most of its sound between these partials, or has only every second or third.
    let all = power(
        0.7 * MIDDLE_C_HZ * ratio,
        (PARTIALS as f32 + 0.5) * MIDDLE_C_HZ * ratio,
    );
    let shares =
        Vec::from_iter(partials(ratio).map(|hz| power(0.99 * hz - 4.0, 1.01 * hz + 4.0) / all));
    (shares.iter().sum::<f32>() > 0.8 && shares[0] > 0.005).then_some(440.0 * ratio)
}

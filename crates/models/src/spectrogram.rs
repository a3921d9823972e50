//! Magnitudes over time, at a level that does not depend on the gain.

use ndarray::{ArrayView1, Axis, s};
use tasto_dsp::{
    FRAME_SECONDS, Framer, Monitor, Settings,
    front::{BANDS, OPENING_FRAMES, SpectrumAnalyser},
    nmf::{Dictionary, NOISE_TEMPLATES, attack_row},
};
use tasto_music::pitch::KEYS;

use crate::{
    Result,
    nmf::{Matrix, normalise},
    sound::{RATE, Sound},
};

/// The engine's long window is lopsided: a note is at half its level this long after it enters.
const WINDOW_LAG_SECONDS: f64 = 0.035;
/// Loudness is the nearest peak, less this much for each second to it.
const LOUDNESS_FALL_DB: f32 = 1.0;
/// No passage is raised by more than this against the loudest.
const LOUDNESS_RANGE_DB: f32 = 24.0;
/// How much of a key's one template is its attack.
const ATTACK_SHARE: f32 = 0.35;

/// What is expected of the piano.
#[derive(Clone, Copy)]
pub struct Piano<'a> {
    /// Its templates.
    pub dictionary: &'a Dictionary,
    /// The gate and the tuning.
    pub settings: &'a Settings,
}

/// When the frames are.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FrameClock {
    pub(crate) first_seconds: f64,
    pub(crate) step_seconds: f64,
}

impl FrameClock {
    pub(crate) fn seconds_at(self, frame: f64) -> f64 {
        self.first_seconds + frame * self.step_seconds
    }

    pub(crate) fn frame_at(self, seconds: f64) -> f64 {
        (seconds - self.first_seconds) / self.step_seconds
    }
}

pub(crate) struct Spectrogram {
    /// The loudest frames of each passage sum to 1. Frames under the gate are zero.
    pub(crate) magnitudes: Matrix,
    /// What each frame was divided by, against the loudest.
    pub(crate) loudness: Vec<f32>,
    pub(crate) clock: FrameClock,
    pub(crate) tuning_hz: f32,
}

impl Spectrogram {
    pub(crate) fn new(mut magnitudes: Matrix, clock: FrameClock, tuning_hz: f32) -> Self {
        let mut loudness = magnitudes.sum_axis(Axis(1)).to_vec();
        let loudest = loudness.iter().copied().fold(1e-9, f32::max);
        let kept = 10f32.powf(-LOUDNESS_FALL_DB * clock.step_seconds as f32 / 20.0);
        for _direction in 0..2 {
            let mut peak = 0.0;
            for level in &mut loudness {
                peak = level.max(peak * kept);
                *level = peak.max(loudest * 10f32.powf(-LOUDNESS_RANGE_DB / 20.0));
            }
            loudness.reverse();
        }
        for (mut frame, level) in magnitudes.rows_mut().into_iter().zip(&mut loudness) {
            frame /= *level;
            *level /= loudest;
        }
        Self {
            magnitudes,
            loudness,
            clock,
            tuning_hz,
        }
    }

    /// In the live engine's bands, which the piano templates are made for. Each frame is the mean
    /// of `step` of the engine's.
    pub(crate) fn of_piano(
        sound: &Sound,
        step: usize,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<Self> {
        let step_seconds = step as f64 * FRAME_SECONDS;
        let rows = (sound.seconds() / step_seconds) as usize + 1;
        let mut magnitudes = Matrix::zeros((rows, BANDS));
        let mut analyser = SpectrumAnalyser::new(settings);
        analyser.tune_to(
            Framer::new(RATE)?
                .frames(&sound.samples)
                .take(OPENING_FRAMES),
        );
        for (index, frame) in Framer::new(RATE)?.frames(&sound.samples).enumerate() {
            monitor.check()?;
            let spectra = analyser.analyse(&frame);
            if !spectra.gated {
                (magnitudes.row_mut(index / step))
                    .scaled_add(spectra.level, &ArrayView1::from(&spectra.long));
            }
        }
        let clock = FrameClock {
            first_seconds: 0.5 * (FRAME_SECONDS + step_seconds) - WINDOW_LAG_SECONDS,
            step_seconds,
        };
        Ok(Self::new(magnitudes, clock, analyser.tuning_hz()))
    }
}

/// One template for each key, then the noise templates, for [`Spectrogram::of_piano`].
pub(crate) fn piano_templates(dictionary: &Dictionary) -> Matrix {
    let source = dictionary.templates();
    let mut templates = Matrix::zeros((KEYS + NOISE_TEMPLATES, BANDS));
    for key in 0..KEYS {
        let mut template = templates.row_mut(key);
        template.scaled_add(ATTACK_SHARE, &source.row(attack_row(key)));
        template.scaled_add(1.0 - ATTACK_SHARE, &source.row(attack_row(key) + 1));
    }
    (templates.slice_mut(s![KEYS.., ..])).assign(&source.slice(s![..NOISE_TEMPLATES, ..]));
    normalise(&mut templates);
    templates
}

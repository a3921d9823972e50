use std::f32::consts::{PI, TAU};

use super::{FFT_SIZE, HOP_SAMPLES, resampler::Resampler, sanitise_sample};
use crate::{Error, FRAME_SECONDS, Result, SAMPLE_RATES};

const SHORT_SAMPLES: usize = 640;
const DC_CUTOFF_HZ: f32 = 12.0;

/// The latest sound under a long window (128 ms) and a short one (40 ms), at 16 kHz.
#[derive(Clone, Copy)]
pub struct Frame {
    pub(super) long: [f32; FFT_SIZE],
    pub(super) short: [f32; SHORT_SAMPLES],
    index: u64,
    level_db: f32,
}

impl Default for Frame {
    /// The first frame of silence.
    fn default() -> Self {
        Self {
            long: [0.0; FFT_SIZE],
            short: [0.0; SHORT_SAMPLES],
            index: 0,
            level_db: f32::NEG_INFINITY,
        }
    }
}

impl Frame {
    /// How many frames came before this one, since the framer was made or reset.
    pub fn index(&self) -> u64 {
        self.index
    }

    /// The time at which the windows end.
    pub fn end_seconds(&self) -> f64 {
        (self.index + 1) as f64 * FRAME_SECONDS
    }

    /// The RMS level of the last 40 ms in dBFS, which the gate compares. At least −200.
    pub fn level_db(&self) -> f32 {
        self.level_db.max(-200.0)
    }
}

/// Cuts mono sound into a [`Frame`] every 10 ms. This is all that the audio thread does.
///
/// Only [`Framer::new`] allocates. It works a sample at a time, so block sizes cannot matter.
#[derive(Clone)]
pub struct Framer {
    resampler: Resampler,
    dc_step: f32,
    /// `None` until the first sample, which is taken as the offset so that DC starts no click.
    dc: Option<f32>,
    long_window: Vec<f32>,
    short_window: Vec<f32>,
    /// The last `FFT_SIZE` samples, written twice so that they can always be read in one piece.
    history: Vec<f32>,
    samples: u64,
    frame: Box<Frame>,
}

impl Framer {
    /// A framer for sound at this rate, which must be within [`SAMPLE_RATES`].
    pub fn new(sample_rate: u32) -> Result<Self> {
        if !SAMPLE_RATES.contains(&sample_rate) {
            return Err(Error::UnsupportedRate(sample_rate));
        }
        Ok(Self {
            resampler: Resampler::new(sample_rate),
            dc_step: TAU * DC_CUTOFF_HZ / sample_rate as f32,
            dc: None,
            long_window: window(FFT_SIZE, 256),
            short_window: window(SHORT_SAMPLES, 160),
            history: vec![0.0; 2 * FFT_SIZE],
            samples: 0,
            frame: Box::default(),
        })
    }

    /// Forgets the sound so far, and starts the clock again.
    pub fn reset(&mut self) {
        self.resampler.reset();
        self.dc = None;
        self.history.fill(0.0);
        self.samples = 0;
    }

    /// Takes one sample, and returns the frame that it completes, if any. That is 1 ms after the
    /// frame's end (2 ms at 8 kHz). NaN and infinities count as silence.
    #[inline]
    pub fn push(&mut self, sample: f32) -> Option<&Frame> {
        let sample = sanitise_sample(sample);
        let dc = self.dc.unwrap_or(sample);
        self.dc = Some(sanitise_sample(dc + (sample - dc) * self.dc_step));
        let mut complete = false;
        self.resampler.push(sample - dc, |sample| {
            let at = self.samples as usize % FFT_SIZE;
            self.history[at] = sample;
            self.history[at + FFT_SIZE] = sample;
            self.samples += 1;
            if self.samples.is_multiple_of(HOP_SAMPLES as u64) {
                let latest = &self.history[at + 1..][..FFT_SIZE];
                let recent = &latest[FFT_SIZE - SHORT_SAMPLES..];
                apply(&self.long_window, latest, &mut self.frame.long);
                apply(&self.short_window, recent, &mut self.frame.short);
                let energy: f32 = recent.iter().map(|sample| sample * sample).sum();
                self.frame.level_db = 10.0 * (energy / SHORT_SAMPLES as f32).log10();
                self.frame.index = self.samples / HOP_SAMPLES as u64 - 1;
                complete = true;
            }
        });
        complete.then_some(&self.frame)
    }

    /// Every frame of a whole take.
    pub fn frames<'a>(&'a mut self, samples: &'a [f32]) -> impl Iterator<Item = Frame> + 'a {
        samples
            .iter()
            .filter_map(|&sample| self.push(sample).copied())
    }
}

fn apply(window: &[f32], samples: &[f32], windowed: &mut [f32]) {
    for ((windowed, weight), sample) in windowed.iter_mut().zip(window).zip(samples) {
        *windowed = weight * sample;
    }
}

/// A slow rise and a short fall, so that the newest samples count almost at once. It sums to 1.
fn window(length: usize, fall: usize) -> Vec<f32> {
    let rise = length - fall;
    let ramp =
        |n: usize, span: usize| (1.0 - (PI * (n as f32 + 0.5) / span as f32).cos()) / length as f32;
    (0..rise)
        .map(|n| ramp(n, rise))
        .chain((0..fall).rev().map(|n| ramp(n, fall)))
        .collect()
}

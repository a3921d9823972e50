use std::f32::consts::{PI, TAU};

use super::{FFT_SIZE, HOP_SAMPLES, Hop, resampler::Resampler, sanitise_sample};
use crate::{Error, FRAME_SECONDS, Result, SAMPLE_RATES};

const SHORT_SAMPLES: usize = 640;
const DC_CUTOFF_HZ: f32 = 12.0;
/// Own sound has left the resamplers after this many frames of silence.
const OWN_SOUND_FRAMES: u8 = 3;

/// The latest sound under a long window (128 ms) and a short one (40 ms), at 16 kHz.
#[derive(Clone, Copy)]
pub struct Frame {
    pub(super) long: [f32; FFT_SIZE],
    pub(super) short: [f32; SHORT_SAMPLES],
    hop: Hop,
    /// What Tasto played meanwhile, left and right.
    own_sound: Option<[Hop; 2]>,
    index: u64,
    level_db: f32,
}

impl Default for Frame {
    /// The first frame of silence.
    fn default() -> Self {
        Self {
            long: [0.0; FFT_SIZE],
            short: [0.0; SHORT_SAMPLES],
            hop: [0.0; HOP_SAMPLES],
            own_sound: None,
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

    /// The newest sound, under no window.
    pub(crate) fn hop(&self) -> &Hop {
        &self.hop
    }

    pub(crate) fn own_sound(&self) -> Option<&[Hop; 2]> {
        self.own_sound.as_ref()
    }
}

#[derive(Clone)]
pub(crate) struct Windows {
    long: Vec<f32>,
    short: Vec<f32>,
}

impl Windows {
    pub(crate) fn new() -> Self {
        Self {
            long: window(FFT_SIZE, 256),
            short: window(SHORT_SAMPLES, 160),
        }
    }

    /// Makes a frame of the latest `FFT_SIZE` samples.
    pub(crate) fn cut(&self, latest: &[f32], index: u64, frame: &mut Frame) {
        let recent = &latest[FFT_SIZE - SHORT_SAMPLES..];
        apply(&self.long, latest, &mut frame.long);
        apply(&self.short, recent, &mut frame.short);
        frame.hop.copy_from_slice(&latest[FFT_SIZE - HOP_SAMPLES..]);
        let energy: f32 = recent.iter().map(|sample| sample * sample).sum();
        frame.level_db = 10.0 * (energy / SHORT_SAMPLES as f32).log10();
        frame.index = index;
    }
}

/// Tasto's own sound on its way to the analysis rate. It does no work in silence.
#[derive(Clone)]
struct OwnSound {
    resamplers: [Resampler; 2],
    /// For each side, this hop and the next by turns: one sample in can give two out.
    hops: [[Hop; 2]; 2],
    frames_left: u8,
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
    windows: Windows,
    own: OwnSound,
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
        let resampler = Resampler::new(sample_rate);
        Ok(Self {
            own: OwnSound {
                resamplers: [resampler.clone(), resampler.clone()],
                hops: [[[0.0; HOP_SAMPLES]; 2]; 2],
                frames_left: 0,
            },
            resampler,
            dc_step: TAU * DC_CUTOFF_HZ / sample_rate as f32,
            dc: None,
            windows: Windows::new(),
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
        (self.samples, self.own.frames_left) = (0, 0);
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
                let (latest, own) = (&self.history[at + 1..][..FFT_SIZE], &mut self.own);
                let index = self.samples / HOP_SAMPLES as u64 - 1;
                self.windows.cut(latest, index, &mut self.frame);
                let hops = || [0, 1].map(|side| own.hops[side][index as usize % 2]);
                self.frame.own_sound = (own.frames_left > 0).then(hops);
                own.frames_left = own.frames_left.saturating_sub(1);
                complete = true;
            }
        });
        complete.then_some(&self.frame)
    }

    /// The same, with the left and right sample that Tasto plays at this moment. The engine takes
    /// their echo out of the frames, if that comes from 2 to about 400 ms later.
    #[inline]
    pub fn push_while_playing(&mut self, sample: f32, played: [f32; 2]) -> Option<&Frame> {
        let own = &mut self.own;
        if played != [0.0; 2] && std::mem::replace(&mut own.frames_left, OWN_SOUND_FRAMES) == 0 {
            own.hops = [[[0.0; HOP_SAMPLES]; 2]; 2];
            for resampler in &mut own.resamplers {
                resampler.fall_in_with(&self.resampler);
            }
        }
        if own.frames_left > 0 {
            for (side, hops) in own.hops.iter_mut().enumerate() {
                let mut at = self.samples;
                own.resamplers[side].push(sanitise_sample(played[side]), |sample| {
                    hops.as_flattened_mut()[(at % (2 * HOP_SAMPLES as u64)) as usize] = sample;
                    at += 1;
                });
            }
        }
        self.push(sample)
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

//! A whole recording in memory, at the one rate that the models work at.

pub(crate) use tasto_dsp::front::ANALYSIS_RATE as RATE;
use tasto_dsp::{
    Candidate, Detection, Detector, Monitor, Profile, Settings,
    front::{Resampler, sanitise_sample},
    nmf::Dictionary,
};

use crate::{Error, Result};

/// The most sound that a model takes.
pub const LONGEST_SECONDS: f64 = 3600.0;

/// A model holds its matrices for this much of the sound at a time.
const SECTION_SECONDS: f64 = 240.0;

/// Mono, with no DC offset.
pub struct Sound {
    pub(crate) samples: Vec<f32>,
}

impl Sound {
    /// Its length.
    pub fn seconds(&self) -> f64 {
        self.samples.len() as f64 / f64::from(RATE)
    }

    /// Has `work` go through it in sections. Each comes with its start, and with the candidates
    /// that begin in it, on its own clock. `work` may change those.
    pub(crate) fn in_sections(
        &self,
        candidates: &mut Vec<Candidate>,
        monitor: &Monitor,
        mut work: impl FnMut(&Self, f64, &mut Vec<Candidate>, &Monitor) -> Result<()>,
    ) -> Result<()> {
        let count = (self.seconds() / SECTION_SECONDS).ceil().max(1.0) as usize;
        let mut waiting = std::mem::take(candidates).into_iter().peekable();
        for index in 0..count {
            let [first, end] = [index, index + 1].map(|edge| edge * self.samples.len() / count);
            let section = Self {
                samples: self.samples[first..end].to_vec(),
            };
            let start = first as f64 / f64::from(RATE);
            let is_here =
                |it: &Candidate| it.onset < start + section.seconds() || index + 1 == count;
            let own = std::iter::from_fn(|| waiting.next_if(is_here));
            let mut own = Vec::from_iter(own.map(|it| it.later_by(-start)));
            work(&section, start, &mut own, &monitor.part(index, count))?;
            candidates.extend(own.into_iter().map(|it| it.later_by(start)));
        }
        candidates.sort_by(|a, b| a.onset.total_cmp(&b.onset));
        Ok(())
    }

    /// What the detector makes of it, and the templates as it adapted them.
    pub fn detect(
        &self,
        profile: &Profile,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<(Detection, Dictionary)> {
        let mut detector = Detector::new(RATE, profile, settings)?;
        detector.watch(monitor.clone(), Some(self.seconds()));
        for block in self.samples.chunks(RATE as usize) {
            detector.push(block)?;
        }
        Ok(detector.finish()?)
    }
}

/// Collects a [`Sound`] from blocks at any rate.
pub struct SoundBuilder {
    sample_rate: u32,
    resampler: Resampler,
    taken: usize,
    /// Subtracted from every sample, so that a DC offset starts no click.
    first: Option<f32>,
    last: f32,
    samples: Vec<f32>,
}

impl SoundBuilder {
    /// For mono sound at this rate.
    pub fn new(sample_rate: u32) -> Result<Self> {
        check(0, sample_rate)?;
        Ok(Self {
            sample_rate,
            resampler: Resampler::new(sample_rate),
            taken: 0,
            first: None,
            last: 0.0,
            samples: Vec::new(),
        })
    }

    /// Takes the next samples, in a block of any size.
    pub fn push(&mut self, samples: &[f32]) -> Result<()> {
        check(self.taken + samples.len(), self.sample_rate)?;
        self.taken += samples.len();
        for sample in samples.iter().copied().map(sanitise_sample) {
            self.last = sample - *self.first.get_or_insert(sample);
            self.resampler
                .push(self.last, |sample| self.samples.push(sample));
        }
        Ok(())
    }

    /// All that was pushed.
    pub fn finish(mut self) -> Sound {
        let length = (self.taken as u64 * u64::from(RATE) / u64::from(self.sample_rate)) as usize;
        while self.samples.len() < length {
            self.resampler
                .push(self.last, |sample| self.samples.push(sample));
        }
        self.samples.truncate(length);
        let sum: f64 = self.samples.iter().copied().map(f64::from).sum();
        let offset = (sum / length.max(1) as f64) as f32;
        self.samples.iter_mut().for_each(|sample| *sample -= offset);
        self.samples.shrink_to_fit();
        Sound {
            samples: self.samples,
        }
    }
}

/// Whether a model takes this many samples at this rate.
fn check(samples: usize, sample_rate: u32) -> Result<()> {
    tasto_dsp::Error::check_rate(sample_rate)?;
    if samples as f64 > (LONGEST_SECONDS + 1.0) * f64::from(sample_rate) {
        Err(Error::TooLong)
    } else {
        Ok(())
    }
}

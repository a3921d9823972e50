//! A sound of any length, cut into sections so that only one is in memory.

use std::ops::Range;

use tasto_dsp::Monitor;

use super::{options::Options, section::MARGIN_FRAMES, separator::SectionSeparator};
use crate::{Fitting, Result};

/// Long enough for many turns of a loop, and short enough to follow a backing that changes.
pub(super) const SECTION_SECONDS: f64 = 75.0;

/// Finds the part of a recording that repeats, a section at a time: give [`Separator::process`]
/// the samples that [`Separator::next_span`] asks for. It works on all cores.
pub struct Separator<'a> {
    separator: SectionSeparator<'a>,
    monitor: Monitor,
    length: usize,
    sample_rate: u32,
    sections: usize,
    sections_done: usize,
    /// What the last section found in the samples that it shares with the next.
    overlap: Vec<Vec<f32>>,
    pub(super) periods: Periods,
}

impl<'a> Separator<'a> {
    /// For a sound with `length` samples in each channel.
    pub fn new(
        length: usize,
        sample_rate: u32,
        options: &'a Options,
        fitting: &'a Fitting,
        monitor: &Monitor,
    ) -> Result<Self> {
        tasto_dsp::Error::check_rate(sample_rate)?;
        let learning = monitor.stage(0.0, 0.05);
        Ok(Self {
            separator: SectionSeparator::new(sample_rate, options, fitting, &learning)?,
            monitor: monitor.stage(0.05, 1.0),
            length,
            sample_rate,
            sections: (length as f64 / f64::from(sample_rate) / SECTION_SECONDS).ceil() as usize,
            sections_done: 0,
            overlap: Vec::new(),
            periods: Periods::default(),
        })
    }

    /// The samples of the next section, or `None` at the end. Neighbours overlap a little.
    pub fn next_span(&self) -> Option<Range<usize>> {
        let (frames, hop) = (self.next_frames()?, self.separator.stft.hop);
        let start = frames.start.saturating_sub(MARGIN_FRAMES) * hop;
        Some(start..self.length.min((frames.end + MARGIN_FRAMES) * hop))
    }

    /// Takes that span of each channel. Returns the backing from its start to that of the next.
    pub fn process(&mut self, channels: &[impl AsRef<[f32]>]) -> Result<Vec<Vec<f32>>> {
        let (Some(frames), Some(span)) = (self.next_frames(), self.next_span()) else {
            return Ok(Vec::new());
        };
        let mut repeating = std::mem::take(&mut self.overlap);
        repeating.resize(channels.len(), Vec::new());
        for (repeating, channel) in repeating.iter_mut().zip(channels) {
            repeating.resize(channel.as_ref().len(), 0.0);
        }
        let hop = self.separator.stft.hop;
        let frames = frames.start - span.start / hop..frames.end - span.start / hop;
        let monitor = self.monitor.part(self.sections_done, self.sections);
        for period in (self.separator).add_repeating(channels, frames, &mut repeating, &monitor)? {
            let seconds = period.frames * hop as f64 / f64::from(self.sample_rate);
            self.periods.add(seconds, period.strength);
        }
        monitor.reach(1, 1)?;
        self.sections_done += 1;
        let finished = self.next_span().map_or(span.end, |next| next.start) - span.start;
        let cut = |channel: &mut Vec<f32>| channel.split_off(finished.min(channel.len()));
        self.overlap = repeating.iter_mut().map(cut).collect();
        Ok(repeating)
    }

    /// The lengths of the loops in seconds, strongest first. Empty if nothing repeats.
    pub fn finish(self) -> Vec<f64> {
        self.periods.strongest_first()
    }

    fn next_frames(&self) -> Option<Range<usize>> {
        let (index, frames) = (self.sections_done, self.separator.stft.frames(self.length));
        let edge = |index| index * frames / self.sections;
        (index < self.sections).then(|| edge(index)..edge(index + 1))
    }
}

/// Each period in seconds, and how strong it was over all sections.
#[derive(Default)]
pub(super) struct Periods(Vec<(f64, f32)>);

impl Periods {
    fn add(&mut self, seconds: f64, strength: f32) {
        match (self.0.iter_mut()).find(|(known, _)| (known / seconds - 1.0).abs() < 0.01) {
            Some((_, sum)) => *sum += strength,
            None => self.0.push((seconds, strength)),
        }
    }

    pub(super) fn strongest_first(mut self) -> Vec<f64> {
        self.0.sort_by(|a, b| b.1.total_cmp(&a.1));
        self.0.into_iter().map(|(seconds, _)| seconds).collect()
    }
}

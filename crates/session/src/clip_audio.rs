//! Mono audio on a timeline. It is held in pages, so it can be written in any order and a gap
//! costs nothing. Copies share their pages until one of them writes there.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use tasto_dsp::interpolation::cubic;

/// The most that a clip can hold, from its first sample to its last.
pub(crate) const LONGEST_MINUTES: i64 = 40;
/// How finely a waveform is outlined.
pub const PEAKS_PER_SECOND: f64 = 100.0;
const PAGE: i64 = 1 << 15;
static SILENT_PAGE: [f32; PAGE as usize] = [0.0; PAGE as usize];

#[derive(Clone)]
pub(crate) struct ClipAudio {
    pub sample_rate: u32,
    span: Range<i64>,
    pages: BTreeMap<i64, Arc<[f32]>>,
}

/// The samples would make the recording longer than `LONGEST_MINUTES`.
pub(crate) struct Full;

impl ClipAudio {
    pub(crate) fn new(sample_rate: u32, start: i64) -> Self {
        Self {
            sample_rate,
            span: start..start,
            pages: BTreeMap::new(),
        }
    }

    pub fn span(&self) -> Range<i64> {
        self.span.clone()
    }

    /// What it would span once this was written.
    pub fn span_with(&self, more: &Range<i64>) -> Result<Range<i64>, Full> {
        let span = self.span.start.min(more.start)..self.span.end.max(more.end);
        let fits = span.end - span.start <= LONGEST_MINUTES * 60 * i64::from(self.sample_rate);
        fits.then_some(span).ok_or(Full)
    }

    pub fn start_seconds(&self) -> f64 {
        self.span.start as f64 / f64::from(self.sample_rate)
    }

    pub fn seconds(&self) -> f64 {
        (self.span.end - self.span.start) as f64 / f64::from(self.sample_rate)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.pages.len() * size_of_val(&SILENT_PAGE)
    }

    pub(crate) fn append(&mut self, samples: &[f32]) -> Result<(), Full> {
        self.write(self.span.end, samples)
    }

    /// Replaces whatever was there.
    pub(crate) fn write(&mut self, mut at: i64, mut samples: &[f32]) -> Result<(), Full> {
        self.span = self.span_with(&(at..at + samples.len() as i64))?;
        while !samples.is_empty() {
            let page = self
                .pages
                .entry(at.div_euclid(PAGE))
                .or_insert_with(|| SILENT_PAGE[..].into());
            let room = &mut Arc::make_mut(page)[at.rem_euclid(PAGE) as usize..];
            let (now, later) = samples.split_at(room.len().min(samples.len()));
            room[..now.len()].copy_from_slice(now);
            at += now.len() as i64;
            samples = later;
        }
        Ok(())
    }

    /// A copy of this stretch, at the same place on the timeline.
    pub fn part(&self, span: Range<i64>) -> Self {
        let mut pages = BTreeMap::new();
        for (at, samples) in self.stretches(span.clone()) {
            let number = at.div_euclid(PAGE);
            let mut page = Arc::clone(&self.pages[&number]);
            if samples.len() < page.len() {
                let (page, from) = (Arc::make_mut(&mut page), at.rem_euclid(PAGE) as usize);
                page[..from].fill(0.0);
                page[from + samples.len()..].fill(0.0);
            }
            pages.insert(number, page);
        }
        Self {
            sample_rate: self.sample_rate,
            span,
            pages,
        }
    }

    /// What lies within `span`, without the gaps, and the place of each stretch.
    pub fn stretches(&self, span: Range<i64>) -> impl Iterator<Item = (i64, &[f32])> {
        let numbers = span.start.div_euclid(PAGE)..=span.end.div_euclid(PAGE);
        self.pages.range(numbers).filter_map(move |(number, page)| {
            let within = |sample: i64| (sample - number * PAGE).clamp(0, PAGE) as usize;
            let samples = &page[within(span.start)..within(span.end)];
            (!samples.is_empty()).then_some((span.start.max(number * PAGE), samples))
        })
    }

    /// All of it in order, with silence for the gaps.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = &[f32]> {
        let pages = self.span.start.div_euclid(PAGE)..=(self.span.end - 1).div_euclid(PAGE);
        pages.map(|number| {
            let within = |sample: i64| (sample - number * PAGE).clamp(0, PAGE) as usize;
            &self.page(number)[within(self.span.start)..within(self.span.end)]
        })
    }

    /// The sound at `seconds` from the start, by cubic interpolation. Allocates nothing.
    pub fn at(&self, seconds: f64) -> f32 {
        let place = seconds * f64::from(self.sample_rate);
        let (index, t) = (
            self.span.start + place.floor() as i64,
            (place - place.floor()) as f32,
        );
        let page = self.page(index.div_euclid(PAGE));
        let sample = |other: i64| match other.div_euclid(PAGE) {
            number if number == index.div_euclid(PAGE) => page[other.rem_euclid(PAGE) as usize],
            number => self.page(number)[other.rem_euclid(PAGE) as usize],
        };
        cubic([-1, 0, 1, 2].map(|step| sample(index + step)), t)
    }

    fn page(&self, number: i64) -> &[f32] {
        self.pages.get(&number).map_or(&SILENT_PAGE, |page| page)
    }

    /// The outline of the waveform, with its loudest point at 255.
    pub(crate) fn peaks(&self) -> Vec<u8> {
        let mut peaks = vec![0f32; (self.seconds() * PEAKS_PER_SECOND) as usize + 1];
        let per_sample = PEAKS_PER_SECOND / f64::from(self.sample_rate);
        for (index, sample) in self.blocks().flatten().enumerate() {
            if let Some(peak) = peaks.get_mut((index as f64 * per_sample) as usize) {
                *peak = peak.max(sample.abs());
            }
        }
        let loudest = peaks.iter().copied().fold(1e-4, f32::max);
        peaks
            .iter()
            .map(|peak| (peak / loudest * 255.0) as u8)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn later_writes_replace_earlier_ones_and_gaps_are_silent() {
        let mut recording = ClipAudio::new(8000, 10);
        for (at, value, length) in [(10, 1.0, 5), (-2, 2.0, 13), (3 * PAGE - 1, 3.0, 2)] {
            assert!(recording.write(at, &vec![value; length]).is_ok());
        }
        let samples: Vec<f32> = recording.blocks().flatten().copied().collect();
        let gap = vec![0.0; 3 * PAGE as usize - 16];
        assert_eq!(
            samples,
            [&[2.0; 13][..], &[1.0; 4], &gap, &[3.0; 2]].concat()
        );
    }
}

//! The part of a recording that `--start` and `--end` name.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, ensure};
use tasto_dsp::SentNote;
use tasto_media::AudioReader;
use tasto_music::Transcription;
use tasto_transcript::{Analysis, Corrections, Source};

use crate::options::Options;

/// This much is heard before the start, or strings that still ring there would seem to be struck.
const LEAD_IN_SECONDS: f64 = 2.0;

/// Those of the options, with their times counted from this one.
pub fn corrections_from(options: &Options, zero: f64) -> Corrections {
    let mut corrections = options.corrections();
    let lines = &mut Arc::make_mut(&mut corrections.beat_hints).bar_lines;
    for time in lines.iter_mut().chain(&mut corrections.counting.downbeat) {
        *time -= zero;
    }
    corrections
}

/// As a source, it begins with its lead-in.
pub struct Part<'a> {
    reader: &'a mut AudioReader,
    start: f64,
    pub lead_in: f64,
    /// In samples, with the lead-in.
    wanted: Range<u64>,
    samples_read: u64,
    block: Vec<f32>,
}

impl<'a> Part<'a> {
    pub fn new(reader: &'a mut AudioReader, options: &Options) -> Self {
        let (start, rate) = (
            options.start.unwrap_or(0.0),
            f64::from(reader.sample_rate()),
        );
        let lead_in = start.min(LEAD_IN_SECONDS);
        let sample = |seconds: f64| (seconds * rate).round() as u64;
        Self {
            reader,
            start,
            lead_in,
            wanted: sample(start - lead_in)..options.end.map_or(u64::MAX, sample),
            samples_read: 0,
            block: Vec::new(),
        }
    }

    /// Leaves out what was heard in the lead-in. Takes the length with it, and returns that without.
    pub fn drop_lead_in(
        &self,
        analysis: &mut Analysis,
        sent: &mut Vec<SentNote>,
        seconds: f64,
    ) -> Result<f64> {
        ensure!(
            self.start == 0.0 || seconds > self.lead_in,
            "{}: --start {} is past the end of the recording, which lasts {:.1} s",
            self.reader.path().display(),
            self.start,
            self.samples_read as f64 / f64::from(self.sample_rate())
        );
        if self.lead_in > 0.0 {
            let (first_onset, zero) = (self.lead_in - Transcription::EARLY_SECONDS, self.lead_in);
            analysis.drop_opening(zero);
            sent.retain(|it| it.note.onset >= first_onset && it.note.offset > zero);
            for SentNote { note, sent, .. } in sent {
                for time in [&mut note.onset, &mut note.offset, sent] {
                    *time = (*time - zero).max(0.0);
                }
            }
        }
        Ok(seconds - self.lead_in)
    }
}

impl Source for Part<'_> {
    type Error = tasto_media::Error;

    fn sample_rate(&self) -> u32 {
        self.reader.sample_rate()
    }

    fn seconds(&self) -> Option<f64> {
        let seconds = |sample: u64| sample as f64 / f64::from(self.sample_rate());
        let end = self.reader.seconds()?.min(seconds(self.wanted.end));
        Some((end - seconds(self.wanted.start)).max(0.0))
    }

    fn next_block(&mut self) -> tasto_media::Result<Option<&[f32]>> {
        self.block.clear();
        while self.block.is_empty() && self.samples_read < self.wanted.end {
            let Some(block) = self.reader.next_block()? else {
                break;
            };
            let place = |sample: u64| {
                sample
                    .saturating_sub(self.samples_read)
                    .min(block.len() as u64) as usize
            };
            (self.block)
                .extend_from_slice(&block[place(self.wanted.start)..place(self.wanted.end)]);
            self.samples_read += block.len() as u64;
        }
        Ok(Some(&self.block[..]).filter(|block| !block.is_empty()))
    }

    fn blame(&self, error: tasto_transcript::Error) -> Self::Error {
        self.reader.blame(error)
    }
}

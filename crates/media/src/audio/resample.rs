//! Keeps a recording at one rate that the engine takes, without moving its sound in time.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler, WindowFunction};
use tasto_dsp::SAMPLE_RATES;

use super::{Decoded, Faults, Layout, Source};
use crate::error::Cause;

const CHUNK_FRAMES: usize = 1024;

/// A source at the rate that it starts with, halved as often as the engine needs.
pub struct Resampled<S> {
    source: S,
    sample_rate: Option<u32>,
    converter: Option<Converter>,
    /// The layout of a block that waits for the converter before it to finish. `Some(None)` is the end.
    waiting: Option<Option<Layout>>,
    block: Vec<f32>,
}

impl<S> Resampled<S> {
    pub fn new(source: S) -> Self {
        Self {
            source,
            sample_rate: None,
            converter: None,
            waiting: None,
            block: Vec::new(),
        }
    }
}

impl<S: Source> Source for Resampled<S> {
    fn read(&mut self, samples: &mut Vec<f32>) -> Decoded<Option<Layout>> {
        samples.clear();
        loop {
            let next = match self.waiting.take() {
                Some(waiting) => waiting,
                None => self.source.read(&mut self.block)?,
            };
            let output = match self
                .converter
                .take_if(|converter| Some(converter.input) != next)
            {
                Some(ended) => {
                    self.waiting = Some(next);
                    ended.finish(samples)?
                }
                None => {
                    let Some(layout) = next else { return Ok(None) };
                    let rate = *self.sample_rate.get_or_insert(usable(layout.sample_rate));
                    if layout.sample_rate == rate {
                        std::mem::swap(samples, &mut self.block);
                        return Ok(next);
                    }
                    let converter = match &mut self.converter {
                        Some(converter) => converter,
                        none => none.insert(Converter::new(layout, rate)?),
                    };
                    converter.push(&self.block, samples)?
                }
            };
            if !samples.is_empty() {
                return Ok(Some(output));
            }
        }
    }

    fn seconds(&self) -> Option<f64> {
        self.source.seconds()
    }

    fn faults(&self) -> Faults {
        self.source.faults()
    }
}

fn usable(mut rate: u32) -> u32 {
    while rate > *SAMPLE_RATES.end() {
        rate /= 2;
    }
    rate
}

/// Resamples for as long as the layout stays the same.
struct Converter {
    input: Layout,
    output: Layout,
    resampler: Fft<f32>,
    pending: Vec<f32>,
    frames_in: u64,
    /// Counting the resampler's delay, which is not handed on.
    frames_out: u64,
}

impl Converter {
    fn new(input: Layout, sample_rate: u32) -> Decoded<Self> {
        let (from, to) = (input.sample_rate as usize, sample_rate as usize);
        // Chunks of an even length on both sides make the delay a whole number of frames.
        let chunk = CHUNK_FRAMES.next_multiple_of(2 * from / common_divisor(from, to));
        let window = WindowFunction::BlackmanHarris2;
        let resampler =
            Fft::new_custom(from, to, chunk, 1, input.channels, window, FixedSync::Both);
        Ok(Self {
            input,
            output: Layout {
                sample_rate,
                ..input
            },
            resampler: resampler.map_err(failed)?,
            pending: Vec::new(),
            frames_in: 0,
            frames_out: 0,
        })
    }

    fn push(&mut self, block: &[f32], samples: &mut Vec<f32>) -> Decoded<Layout> {
        self.frames_in += (block.len() / self.input.channels) as u64;
        // One NaN would spread over a whole chunk.
        let finite = |&sample: &f32| if sample.is_finite() { sample } else { 0.0 };
        self.pending.extend(block.iter().map(finite));
        while self.pending.len() >= self.resampler.input_frames_next() * self.input.channels {
            self.process(samples)?;
        }
        Ok(self.output)
    }

    fn process(&mut self, samples: &mut Vec<f32>) -> Decoded<()> {
        let channels = self.input.channels;
        let frames_in = self.resampler.input_frames_next();
        let frames_out = self.resampler.output_frames_next();
        let mut chunk = vec![0.0; frames_out * channels];
        let input = InterleavedSlice::new(&self.pending, channels, frames_in).map_err(failed)?;
        let mut output =
            InterleavedSlice::new_mut(&mut chunk, channels, frames_out).map_err(failed)?;
        let done = self
            .resampler
            .process_into_buffer(&input, &mut output, None);
        done.map_err(failed)?;
        self.pending.drain(..frames_in * channels);
        let delay = (self.resampler.output_delay() as u64).saturating_sub(self.frames_out);
        samples.extend(chunk.iter().skip(delay as usize * channels));
        self.frames_out += frames_out as u64;
        Ok(())
    }

    /// Gives the rest, so that the output is as long as the input.
    fn finish(mut self, samples: &mut Vec<f32>) -> Decoded<Layout> {
        let channels = self.input.channels;
        let ratio = f64::from(self.output.sample_rate) / f64::from(self.input.sample_rate);
        let end =
            (self.frames_in as f64 * ratio).round() as u64 + self.resampler.output_delay() as u64;
        while self.frames_out < end {
            let frames = self.resampler.input_frames_next();
            self.pending.resize(frames * channels, 0.0);
            self.process(samples)?;
        }
        let surplus = (self.frames_out - end) as usize * channels;
        samples.truncate(samples.len().saturating_sub(surplus));
        Ok(self.output)
    }
}

fn common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

fn failed(error: impl std::fmt::Display) -> Cause {
    Cause(format!("its sample rate cannot be converted ({error})"))
}

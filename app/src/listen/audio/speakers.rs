//! An output of the platform's own audio system. Notes do not depend on it, so Tasto goes
//! on without one.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, Device, FromSample, SizedSample, StreamConfig};
use rtrb::Producer;

use super::backend::{described, host, identified, is_transient, with_sample_type};
use super::bridge::{Frame, Reader, bridge};
use super::stream::{StreamSetup, has_buffer_size};
use crate::console;

/// How unevenly the two threads may run before there is a gap.
const JITTER_SECONDS: f64 = 0.015;
const RETRY: Duration = Duration::from_secs(2);

/// The ID and the name of each output.
pub fn outputs(system: &str) -> Vec<(String, String)> {
    host(system).map_or(Vec::new(), |host| described(host.output_devices()))
}

/// Plays until it is dropped.
pub struct Speakers {
    stream: Option<cpal::Stream>,
    system: String,
    /// `None` is the default.
    device: Option<String>,
    buffer: Option<u32>,
    state: Arc<OutputState>,
    next_attempt: Instant,
}

/// What passes from one output stream to the next.
struct OutputState {
    /// Only the one stream that is open takes it, so nobody ever waits for it.
    reader: Mutex<Reader>,
    sample_rate: u32,
    largest_block: Arc<AtomicUsize>,
    is_lost: AtomicBool,
}

/// The audio thread's end of the speakers.
#[derive(Default)]
pub struct SpeakerFeed {
    ring: Option<Producer<Frame>>,
    largest_block: Arc<AtomicUsize>,
}

impl SpeakerFeed {
    pub fn write(&mut self, frames: impl Iterator<Item = Frame>) {
        if let Some(ring) = &mut self.ring {
            let written = frames.filter(|&frame| ring.push(frame).is_ok()).count();
            self.largest_block.fetch_max(written, Relaxed);
        }
    }
}

impl Speakers {
    pub fn open(
        system: &str,
        sample_rate: u32,
        setup: &StreamSetup,
    ) -> (Option<Self>, SpeakerFeed) {
        if !setup.speakers {
            return (None, SpeakerFeed::default());
        }
        let (ring, reader) = bridge(sample_rate, sample_rate);
        let feed = SpeakerFeed {
            ring: Some(ring),
            ..SpeakerFeed::default()
        };
        let mut speakers = Self {
            stream: None,
            system: system.to_owned(),
            device: setup.choices.output.clone(),
            buffer: (setup.choices.buffer.map(Into::into)).filter(|_| has_buffer_size(system)),
            state: Arc::new(OutputState {
                reader: Mutex::new(reader),
                sample_rate,
                largest_block: Arc::clone(&feed.largest_block),
                is_lost: AtomicBool::new(false),
            }),
            next_attempt: Instant::now() + RETRY,
        };
        speakers.stream = speakers.connect().ok();
        if speakers.stream.is_none() {
            console::inform("No speakers could be opened, so there is no sound.");
        }
        (Some(speakers), feed)
    }

    pub fn is_open(&self) -> bool {
        self.stream.is_some()
    }

    /// Takes up the output again, as after headphones were unplugged.
    pub fn poll(&mut self) {
        if self.state.is_lost.load(Relaxed) {
            self.stream = None;
            self.state.is_lost.store(false, Relaxed);
        }
        if self.stream.is_none() && Instant::now() >= self.next_attempt {
            self.stream = self.connect().ok();
            self.next_attempt = Instant::now() + RETRY;
        }
    }

    fn connect(&self) -> Result<cpal::Stream> {
        let host = host(&self.system)?;
        let device = match &self.device {
            Some(wanted) => identified(host.output_devices())
                .find_map(|(id, device)| (id == *wanted).then_some(device)),
            None => host.default_output_device(),
        };
        let device = device.context("there is no output")?;
        let format = device.default_output_config()?;
        let open = |buffer_size| {
            let config = StreamConfig {
                buffer_size,
                ..format.config()
            };
            with_sample_type!(format.sample_format(), start(&device, config, &self.state))
        };
        // The size was chosen for the input, and this device may not have it.
        let chosen = (self.buffer).and_then(|size| open(BufferSize::Fixed(size)).ok());
        chosen.map_or_else(|| open(BufferSize::Default), Ok)
    }
}

fn start<T: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    state: &Arc<OutputState>,
) -> Result<cpal::Stream> {
    let channels = usize::from(config.channels).max(1);
    if let Ok(mut reader) = state.reader.lock() {
        reader.set_rates(state.sample_rate, config.sample_rate);
    }
    let (state, watched) = (Arc::clone(state), Arc::clone(state));
    let jitter = (JITTER_SECONDS * f64::from(state.sample_rate)) as usize;
    let on_audio = move |samples: &mut [T], _: &_| {
        let Ok(mut reader) = state.reader.try_lock() else {
            return;
        };
        reader.follow(
            samples.len() / channels,
            state.largest_block.load(Relaxed) + jitter,
        );
        for (out, [left, right]) in samples.chunks_exact_mut(channels).zip(&mut *reader) {
            let sides = if channels == 1 {
                [0.5 * (left + right); 2]
            } else {
                [left, right]
            };
            for (out, side) in out.iter_mut().zip(sides) {
                *out = T::from_sample(side.clamp(-0.999, 0.999));
            }
        }
    };
    let on_error = move |error| {
        watched.is_lost.fetch_or(!is_transient(&error), Relaxed);
    };
    let stream = device.build_output_stream(config, on_audio, on_error, None)?;
    stream.play()?;
    Ok(stream)
}

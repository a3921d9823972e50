//! The default output of the platform's own audio system. Notes do not depend on it, so Tasto goes
//! on without one.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::{Context, Result};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{Device, FromSample, SizedSample, StreamConfig};
use rtrb::Producer;

use super::Wiring;
use super::bridge::{Frame, Reader, bridge};
use super::device::{host, with_sample_type};
use crate::console;

/// How unevenly the two threads may run before there is a gap.
const JITTER_SECONDS: f64 = 0.015;

/// Plays until it is dropped.
pub struct Speakers {
    _stream: cpal::Stream,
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
    pub fn open(system: &str, sample_rate: u32, wiring: &Wiring) -> (Option<Self>, SpeakerFeed) {
        match wiring.speakers.then(|| Self::try_open(system, sample_rate)) {
            Some(Ok((speakers, feed))) => return (Some(speakers), feed),
            Some(Err(_)) => console::inform("No speakers could be opened, so there is no sound."),
            None => {}
        }
        (None, SpeakerFeed::default())
    }

    fn try_open(system: &str, sample_rate: u32) -> Result<(Self, SpeakerFeed)> {
        let device = host(system)?
            .default_output_device()
            .context("there is no output")?;
        let format = device.default_output_config()?;
        let (ring, reader) = bridge(sample_rate, format.sample_rate());
        let feed = SpeakerFeed {
            ring: Some(ring),
            ..SpeakerFeed::default()
        };
        let largest_block = Arc::clone(&feed.largest_block);
        let margin = move || {
            largest_block.load(Relaxed) + (JITTER_SECONDS * f64::from(sample_rate)) as usize
        };
        let stream = with_sample_type!(
            format.sample_format(),
            start(&device, format.config(), reader, Box::new(margin))
        )?;
        Ok((Self { _stream: stream }, feed))
    }
}

fn start<T: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    mut reader: Reader,
    margin: Box<dyn Fn() -> usize + Send>,
) -> Result<cpal::Stream> {
    let channels = usize::from(config.channels).max(1);
    let on_audio = move |samples: &mut [T], _: &_| {
        reader.follow(samples.len() / channels, margin());
        for (out, [left, right]) in samples.chunks_exact_mut(channels).zip(&mut reader) {
            out.fill(T::EQUILIBRIUM);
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
    let stream = device.build_output_stream(config, on_audio, |_| {}, None)?;
    stream.play()?;
    Ok(stream)
}

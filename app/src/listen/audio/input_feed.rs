//! From a device's interleaved samples to the processor and the speakers, whichever backend has them.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use tasto_session::priority::Priority;

use super::callback::{AudioCallback, MAX_BLOCK};
use super::speakers::SpeakerFeed;

/// Owned by the device's thread.
pub struct InputFeed {
    pub priority: Priority,
    channels: usize,
    /// The device's channels that become left and right.
    pair: [usize; 2],
    callback: AudioCallback,
    speakers: SpeakerFeed,
    reports: Arc<InputReports>,
}

/// What the device's thread tells the manager.
#[derive(Default)]
pub struct InputReports {
    /// How often the driver has dropped input.
    pub losses: AtomicU64,
    /// A sample that is not zero has come, on any channel.
    pub has_had_sound: AtomicBool,
    /// Why the stream has ended.
    pub failure: OnceLock<String>,
}

impl InputFeed {
    pub fn new(
        channels: usize,
        pair: [usize; 2],
        callback: AudioCallback,
        speakers: SpeakerFeed,
    ) -> Self {
        Self {
            priority: Priority::default(),
            channels,
            pair,
            callback,
            speakers,
            reports: Arc::default(),
        }
    }

    pub fn reports(&self) -> Arc<InputReports> {
        Arc::clone(&self.reports)
    }

    pub fn push<T>(&mut self, samples: &[T], to_float: impl Fn(&T) -> f32) {
        let has_had_sound = &self.reports.has_had_sound;
        if !has_had_sound.load(Relaxed) && samples.iter().any(|sample| to_float(sample) != 0.0) {
            has_had_sound.store(true, Relaxed);
        }
        for block in samples.chunks(MAX_BLOCK * self.channels) {
            let input = block
                .chunks_exact(self.channels)
                .map(|frame| self.pair.map(|side| to_float(&frame[side])));
            self.speakers.write(self.callback.process(input, |_| true));
            self.priority.rest_if_due();
        }
    }
}

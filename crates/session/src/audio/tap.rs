//! Copies the mono input off the audio thread, for capturing a clip and for learning a piano.
//!
//! When the ring is full a bounce waits; live, the chunk is dropped and the next one says so.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rtrb::Producer;

use super::pace::Pace;
use crate::link::{CHUNK_SAMPLES, Signals, TapChunk};
use crate::transport::{Position, Transport};

pub(super) struct Tap {
    ring: Producer<TapChunk>,
    chunk: TapChunk,
    signals: Arc<Signals>,
}

impl Tap {
    pub fn new(ring: Producer<TapChunk>, sample_rate: u32, signals: &Arc<Signals>) -> Self {
        Self {
            ring,
            chunk: TapChunk {
                samples: [0.0; CHUNK_SAMPLES],
                length: 0,
                sample_rate,
                capture_at: None,
                for_learning: false,
                transport: Transport::default(),
                after_loss: false,
            },
            signals: Arc::clone(signals),
        }
    }

    pub fn begin_block(
        &mut self,
        capturing: bool,
        learning: bool,
        transport: &Transport,
        position: Option<Position>,
    ) {
        let place = match transport.seconds {
            Some(_) => position.map(|position| position.sample),
            None => Some(self.signals.tapped_samples.load(Relaxed)),
        };
        self.chunk.capture_at = place.filter(|_| capturing);
        self.chunk.for_learning = learning;
        self.chunk.transport = *transport;
    }

    pub fn push(&mut self, sample: f32, pace: &Pace) {
        let chunk = &mut self.chunk;
        if chunk.for_learning || chunk.capture_at.is_some() {
            chunk.samples[chunk.length] = sample;
            chunk.length += 1;
            if chunk.length == CHUNK_SAMPLES {
                self.end_block(pace);
            }
        }
    }

    pub fn end_block(&mut self, pace: &Pace) {
        let chunk = &mut self.chunk;
        if chunk.length == 0 {
            return;
        }
        pace.wait_until(|| (), || !self.ring.is_full());
        chunk.after_loss = self.ring.push(*chunk).is_err();
        let length = std::mem::take(&mut chunk.length) as i64;
        chunk.capture_at = chunk.capture_at.map(|sample| sample + length);
        chunk.transport = chunk
            .transport
            .later_by(length as f64 / f64::from(chunk.sample_rate));
        self.signals.tapped_samples.fetch_add(length, Relaxed);
    }
}

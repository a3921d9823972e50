//! Copies the mono input off the audio thread, for capturing a clip and for learning a piano.
//!
//! When the ring is full a bounce waits; live, the chunk is dropped and the next one says so.

use rtrb::{Producer, RingBuffer};

use super::pace::Pace;
use crate::session::Shared;
use crate::transport::{Position, Transport};

const CHUNK_SAMPLES: usize = 256;
/// Enough for several seconds even when small blocks leave each chunk mostly empty.
const CHUNKS: usize = 2048;

#[derive(Clone, Copy)]
pub(crate) struct TapChunk {
    samples: [f32; CHUNK_SAMPLES],
    length: usize,
    pub sample_rate: u32,
    /// The first sample's place on the timeline, if this belongs to a capture.
    pub capture_at: Option<i64>,
    pub for_learning: bool,
    pub transport: Transport,
    /// Audio before this chunk was dropped.
    pub after_loss: bool,
}

impl TapChunk {
    pub fn samples(&self) -> &[f32] {
        &self.samples[..self.length]
    }
}

pub(super) struct Tap {
    ring: Producer<TapChunk>,
    chunk: TapChunk,
    /// Stands in for the timeline where there is none.
    free_running: i64,
}

impl Tap {
    pub fn new(shared: &Shared, sample_rate: u32, max_block: usize) -> Self {
        let (ring, reader) = RingBuffer::new(CHUNKS + 2 * max_block / CHUNK_SAMPLES);
        shared.connect_tap(reader);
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
            free_running: 0,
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
            None => Some(self.free_running),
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
        self.free_running += length;
    }
}

//! The mono input, on its way to a capture or to learning a piano.

use crate::transport::Transport;

/// Each block ends a chunk, so that all of it has left when the host stops. Small chunks waste less.
pub(crate) const CHUNK_SAMPLES: usize = 64;
/// How long the session may be kept from emptying the ring.
const RING_SECONDS: usize = 5;
/// With smaller blocks throughout, the ring holds that much less.
const SMALLEST_BLOCK: usize = 32;

/// In chunks.
pub(crate) fn ring_capacity(sample_rate: u32, max_block: usize) -> usize {
    (RING_SECONDS * sample_rate as usize + 2 * max_block) / SMALLEST_BLOCK
}

#[derive(Clone, Copy)]
pub(crate) struct TapChunk {
    pub samples: [f32; CHUNK_SAMPLES],
    pub length: usize,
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

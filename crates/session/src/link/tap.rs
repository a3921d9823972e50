//! The mono input, on its way to a capture or to learning a piano.

use crate::transport::Transport;

pub(crate) const CHUNK_SAMPLES: usize = 256;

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

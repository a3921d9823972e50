//! Uncompressed samples, of every width, byte order and type.

use super::{Decoded, Layout, big_endian, little_endian};
use crate::error::Cause;

/// How many frames of them go into a packet.
pub const PACKET_FRAMES: u64 = 4096;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SampleType {
    Signed,
    Unsigned,
    Float,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ByteOrder {
    Little,
    Big,
}

#[derive(Debug, Clone, Copy)]
pub struct Pcm {
    layout: Layout,
    sample_type: SampleType,
    sample_bytes: usize,
    order: ByteOrder,
}

impl Pcm {
    pub fn new(
        layout: Layout,
        sample_type: SampleType,
        sample_bytes: usize,
        order: ByteOrder,
    ) -> Decoded<Self> {
        let layout = layout.check()?;
        match (sample_type, sample_bytes) {
            (SampleType::Float, 4 | 8) | (SampleType::Signed | SampleType::Unsigned, 1..=8) => {
                Ok(Self {
                    layout,
                    sample_type,
                    sample_bytes,
                    order,
                })
            }
            _ => Err(Cause(format!(
                "the file is damaged: its header claims {sample_bytes}-byte samples"
            ))),
        }
    }

    pub fn frame_bytes(&self) -> u64 {
        (self.sample_bytes * self.layout.channels) as u64
    }

    pub fn seconds(&self, bytes: u64) -> f64 {
        (bytes / self.frame_bytes()) as f64 / f64::from(self.layout.sample_rate)
    }

    /// Leaves out a last frame that is not whole.
    pub fn decode(&self, bytes: &[u8], samples: &mut Vec<f32>) -> Layout {
        let whole = bytes.len() - bytes.len() % self.frame_bytes() as usize;
        let words = bytes[..whole].chunks_exact(self.sample_bytes);
        samples.clear();
        samples.extend(words.map(|word| self.sample(word)));
        self.layout
    }

    fn sample(&self, word: &[u8]) -> f32 {
        let bits = match self.order {
            ByteOrder::Little => little_endian(word),
            ByteOrder::Big => big_endian(word),
        };
        let left_aligned = bits << (64 - 8 * word.len());
        match (self.sample_type, word.len()) {
            (SampleType::Signed, _) => left_aligned as i64 as f32 / i64::MAX as f32,
            (SampleType::Unsigned, _) => (left_aligned ^ 1 << 63) as i64 as f32 / i64::MAX as f32,
            (SampleType::Float, 4) => f32::from_bits(bits as u32),
            (SampleType::Float, _) => f64::from_bits(bits) as f32,
        }
    }
}

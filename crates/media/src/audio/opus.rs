//! Opus packets, which Symphonia cannot decode. The header is that of RFC 7845, 5.1.

use opus_rs::multistream::{ChannelMappingTable, MultistreamDecoder};

use super::{Decoded, Layout};

const SAMPLE_RATE: u32 = 48_000;
/// 120 ms.
const MAX_PACKET_FRAMES: usize = 5760;

pub struct Opus {
    decoder: MultistreamDecoder,
    layout: Layout,
    pre_skip: u16,
    header: Vec<u8>,
}

impl Opus {
    pub fn new(header: &[u8]) -> Decoded<Self> {
        Self::from_header(header).ok_or("the file is damaged: its Opus header is not valid".into())
    }

    fn from_header(header: &[u8]) -> Option<Self> {
        let fields = header.strip_prefix(b"OpusHead")?;
        let (&[version, channels, skip_0, skip_1, .., family], rest) =
            fields.split_first_chunk::<11>()?;
        let table = match (family, channels) {
            (0, 1 | 2) => ChannelMappingTable {
                channels,
                stream_count: 1,
                coupled_count: channels - 1,
                mapping: (0..channels).collect(),
            },
            _ => ChannelMappingTable::parse(family, channels, rest)
                .filter(|table| table.stream_count > 0)?,
        };
        // MP4 keeps the same fields, as version 0 and big-endian.
        let pre_skip = match version {
            0 => u16::from_be_bytes([skip_0, skip_1]),
            _ => u16::from_le_bytes([skip_0, skip_1]),
        };
        Some(Self {
            decoder: MultistreamDecoder::new(SAMPLE_RATE as i32, table).ok()?,
            layout: Layout {
                sample_rate: SAMPLE_RATE,
                channels: channels.into(),
            },
            pre_skip,
            header: header.to_vec(),
        })
    }

    pub fn pre_skip_seconds(&self) -> f64 {
        f64::from(self.pre_skip) / f64::from(SAMPLE_RATE)
    }

    pub fn reset(&mut self) {
        if let Some(fresh) = Self::from_header(&self.header) {
            *self = fresh;
        }
    }

    /// `None` for a damaged packet.
    pub fn decode(&mut self, packet: &[u8], samples: &mut Vec<f32>) -> Option<Layout> {
        // The decoder would make up 120 ms of sound for an empty one.
        packet.first()?;
        samples.resize(MAX_PACKET_FRAMES * self.layout.channels, 0.0);
        let frames = self
            .decoder
            .decode(packet, MAX_PACKET_FRAMES, samples)
            .ok()?;
        samples.truncate(frames * self.layout.channels);
        Some(self.layout)
    }
}

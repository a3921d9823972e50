//! The headers of MPEG audio frames (ISO/IEC 11172-3, 13818-3) and of AAC's ADTS frames
//! (13818-7).

use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_AAC, CODEC_ID_MP1, CODEC_ID_MP2, CODEC_ID_MP3,
};

use super::{Layout, aac, big_endian};

/// In kbit/s, for the indices 1 to 14.
const MPEG1_BIT_RATES: [[u32; 14]; 3] = [
    [
        32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448,
    ],
    [
        32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384,
    ],
    [
        32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320,
    ],
];
const MPEG2_LAYER1_BIT_RATES: [u32; 14] = [
    32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256,
];
const MPEG2_BIT_RATES: [u32; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
/// An MP3 decoder's own delay, which LAME's figures leave out.
const DECODER_DELAY: u64 = 529;

/// What stays the same from frame to frame of one stream.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Kind {
    pub codec: AudioCodecId,
    pub layout: Layout,
    /// For AAC.
    pub object_type: u32,
}

#[derive(Debug, Clone, Copy)]
pub struct Header {
    pub kind: Kind,
    /// Of the whole frame.
    pub bytes: usize,
    /// How much of the frame is not for the decoder.
    pub skip_bytes: usize,
    pub samples: u64,
    /// If it is of a kind that only ffmpeg decodes, the name of that.
    pub needs_ffmpeg: Option<&'static str>,
}

/// What an encoder wrote into a frame of no sound, at the start of its file.
#[derive(Debug, Clone, Copy, Default)]
pub struct XingHeader {
    pub frames: Option<u64>,
    /// The samples before and after the sound.
    pub delay_and_padding: Option<(u64, u64)>,
}

impl Header {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let word = big_endian(bytes.get(..7)?);
        let bits = |first: u32, count: u32| (word >> (56 - first - count)) as u32 % (1 << count);
        match (bits(0, 11), bits(11, 1), bits(13, 2)) {
            (0x7ff, 1, 0) => Self::adts(bits),
            (0x7ff, _, 1..) => Self::mpeg(bits),
            _ => None,
        }
    }

    fn adts(bits: impl Fn(u32, u32) -> u32) -> Option<Self> {
        let header = Self {
            kind: Kind {
                codec: CODEC_ID_AAC,
                layout: Layout {
                    sample_rate: *aac::SAMPLE_RATES.get(bits(18, 4) as usize)?,
                    channels: bits(23, 3) as usize,
                },
                object_type: bits(16, 2) + 1,
            },
            bytes: bits(30, 13) as usize,
            // A checksum may follow.
            skip_bytes: if bits(15, 1) == 1 { 7 } else { 9 },
            samples: aac::FRAME_SAMPLES * u64::from(bits(54, 2) + 1),
            needs_ffmpeg: (bits(54, 2) > 0).then_some("AAC with several blocks a frame"),
        };
        (header.bytes > header.skip_bytes).then_some(header)
    }

    fn mpeg(bits: impl Fn(u32, u32) -> u32) -> Option<Self> {
        // MPEG-2.5, reserved, MPEG-2, MPEG-1.
        let divisor = [Some(4), None, Some(2), Some(1)][bits(11, 2) as usize]?;
        let sample_rate = [44_100, 48_000, 32_000].get(bits(20, 2) as usize)? / divisor;
        let (codec, samples, bit_rates) = match (4 - bits(13, 2), divisor) {
            (1, 1) => (CODEC_ID_MP1, 384, MPEG1_BIT_RATES[0]),
            (1, _) => (CODEC_ID_MP1, 384, MPEG2_LAYER1_BIT_RATES),
            (2, 1) => (CODEC_ID_MP2, 1152, MPEG1_BIT_RATES[1]),
            (2, _) => (CODEC_ID_MP2, 1152, MPEG2_BIT_RATES),
            (_, 1) => (CODEC_ID_MP3, 1152, MPEG1_BIT_RATES[2]),
            _ => (CODEC_ID_MP3, 576, MPEG2_BIT_RATES),
        };
        let bit_rate = 1000 * bit_rates.get(bits(16, 4).checked_sub(1)? as usize)?;
        let slot_bytes = if codec == CODEC_ID_MP1 { 4 } else { 1 };
        let slots = samples / 8 / slot_bytes * bit_rate / sample_rate + bits(22, 1);
        let channels = if bits(24, 2) == 3 { 1 } else { 2 };
        let is_forbidden = matches!(
            (channels, bit_rate / 1000),
            (1, 224..) | (2, 32 | 48 | 56 | 80)
        );
        Some(Self {
            kind: Kind {
                codec,
                layout: Layout {
                    sample_rate,
                    channels,
                },
                object_type: 0,
            },
            bytes: (slots * slot_bytes) as usize,
            skip_bytes: 0,
            samples: samples.into(),
            needs_ffmpeg: (codec == CODEC_ID_MP2 && is_forbidden)
                .then_some("MP2 at an unusual bit rate"),
        })
    }

    /// `None` for a frame of sound.
    pub fn xing(&self, frame: &[u8]) -> Option<XingHeader> {
        if self.kind.codec != CODEC_ID_MP3 {
            return None;
        }
        let number = |at: usize, bytes: usize| frame.get(at..at + bytes).map(big_endian);
        if frame.get(36..40) == Some(b"VBRI") {
            return Some(XingHeader::default());
        }
        let tag = 4 + match (self.samples, self.kind.layout.channels) {
            (1152, 2) => 32,
            (576, 1) => 9,
            _ => 17,
        };
        if !matches!(frame.get(tag..tag + 4)?, b"Xing" | b"Info") {
            return None;
        }
        let flags = number(tag + 4, 4)?;
        // The counts of frames and bytes, a table for seeking and the quality, each if flagged.
        let fields = [4, 4, 100, 4].into_iter().enumerate();
        let present = fields.filter(|(bit, _)| flags >> bit & 1 == 1);
        let encoder = tag + 8 + present.map(|(_, bytes)| bytes).sum::<usize>();
        let is_lame = matches!(
            frame.get(encoder..encoder + 4),
            Some(b"LAME" | b"Lavf" | b"Lavc")
        );
        let both = number(encoder + 21, 3).filter(|_| is_lame);
        Some(XingHeader {
            frames: number(tag + 8, 4).filter(|&frames| flags & 1 == 1 && frames > 0),
            delay_and_padding: both.map(|both| {
                let padding = (both & 0xfff).saturating_sub(DECODER_DELAY);
                ((both >> 12) + DECODER_DELAY, padding)
            }),
        })
    }
}

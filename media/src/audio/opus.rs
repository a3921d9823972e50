//! Opus packets, which Symphonia finds but cannot decode. The header is that of RFC 7845, 5.1.
//!
//! Surround sound is several mono and stereo streams in each packet. We split them here, because
//! `opus-decoder`'s own multistream decoder does not follow the framing of RFC 6716, appendix B.

use opus_decoder::OpusDecoder;

use super::{Decoded, Layout};

const SAMPLE_RATE: u32 = 48_000;

pub struct Opus {
    /// Each with its number of channels. Their order is of no account, as they will be mixed.
    streams: Vec<(OpusDecoder, usize)>,
    layout: Layout,
    one_stream: Vec<f32>,
    pub pre_skip: u64,
}

impl Opus {
    pub fn new(header: &[u8]) -> Decoded<Self> {
        Self::from_header(header).ok_or("the file is damaged: its Opus header is not valid".into())
    }

    fn from_header(header: &[u8]) -> Option<Self> {
        let fields = header.strip_prefix(b"OpusHead")?;
        let (&[version, channels, skip_0, skip_1, .., family], table) =
            fields.split_first_chunk::<11>()?;
        let (streams, stereo_streams) = match (family, table) {
            (0, _) => (1, u8::from(channels == 2)),
            (_, &[streams @ 1..=255, stereo_streams, ..]) => (streams, stereo_streams),
            _ => return None,
        };
        let streams: Vec<_> = (0..streams)
            .map(|stream| if stream < stereo_streams { 2 } else { 1 })
            .map(|channels| Some((OpusDecoder::new(SAMPLE_RATE, channels).ok()?, channels)))
            .collect::<Option<_>>()?;
        // MP4 keeps the same fields, as version 0 and big-endian.
        let pre_skip = match version {
            0 => u16::from_be_bytes([skip_0, skip_1]),
            _ => u16::from_le_bytes([skip_0, skip_1]),
        };
        Some(Self {
            layout: Layout {
                sample_rate: SAMPLE_RATE,
                channels: streams.iter().map(|(_, channels)| channels).sum(),
            },
            streams,
            one_stream: vec![0.0; 2 * OpusDecoder::MAX_FRAME_SIZE_48K],
            pre_skip: pre_skip.into(),
        })
    }

    /// `None` for a damaged packet.
    pub fn decode(&mut self, mut packet: &[u8], samples: &mut Vec<f32>) -> Option<Layout> {
        let (last, mut first_channel) = (self.streams.len() - 1, 0);
        for (index, (decoder, channels)) in self.streams.iter_mut().enumerate() {
            let own = match index == last {
                true => packet,
                false => &take_self_delimited(&mut packet)?,
            };
            let frames = decoder
                .decode_float(own, &mut self.one_stream, false)
                .ok()?;
            samples.resize(frames * self.layout.channels, 0.0);
            let whole_frames = samples.chunks_exact_mut(self.layout.channels);
            for (frame, part) in whole_frames.zip(self.one_stream.chunks_exact(*channels)) {
                frame[first_channel..][..*channels].copy_from_slice(part);
            }
            first_channel += *channels;
        }
        Some(self.layout)
    }
}

/// Takes one self-delimited packet off the front, and returns it as an ordinary one. The two differ
/// by one more frame length, which ends the header.
fn take_self_delimited(rest: &mut &[u8]) -> Option<Vec<u8>> {
    let whole = *rest;
    let mut body_bytes = 0;
    let (frames, lengths_differ) = match take_byte(rest)? & 3 {
        0 => (1, false),
        1 => (2, false),
        2 => (2, true),
        _ => {
            let flags = take_byte(rest)?;
            let mut more_padding = flags & 0x40 != 0;
            while more_padding {
                let padding = take_byte(rest)?;
                body_bytes += padding.min(254);
                more_padding = padding == 255;
            }
            (flags & 0x3f, flags & 0x80 != 0)
        }
    };
    if lengths_differ {
        for _ in 1..frames {
            body_bytes += take_length(rest)?;
        }
    }
    let header = &whole[..whole.len() - rest.len()];
    body_bytes += take_length(rest)? * if lengths_differ { 1 } else { frames };
    Some([header, rest.split_off(..body_bytes)?].concat())
}

fn take_length(rest: &mut &[u8]) -> Option<usize> {
    match take_byte(rest)? {
        short @ ..252 => Some(short),
        long => Some(long + 4 * take_byte(rest)?),
    }
}

fn take_byte(rest: &mut &[u8]) -> Option<usize> {
    rest.split_off_first().map(|&byte| byte.into())
}

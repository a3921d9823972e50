//! WAV, RF64 and Wave64. Symphonia reads neither of the last two, nor 64-bit integers, nor MP3
//! inside, nor the lengths that a recorder leaves when it writes to a pipe or loses power.

use super::codec::Codec;
use super::demuxer::{Demuxer, Packet};
use super::input::Input;
use super::pcm::{ByteOrder, PACKET_FRAMES, Pcm, SampleType};
use super::{Decoded, Faults, Layout, frames, little_endian};
use crate::error::Cause;

const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;
/// Writers that cannot know the length put zero, or something near the largest number.
const PLACEHOLDER_LENGTHS: [std::ops::RangeInclusive<u64>; 4] = [
    0..=0,
    0x7fff_0000..=0x8000_0000,
    0xffff_0000..=0xffff_ffff,
    1 << 62..=u64::MAX,
];
/// Real files have a handful of chunks before the sound.
const MAX_CHUNKS: usize = 1000;
/// Less than this after the stated end is padding, or a tag.
const MAX_TRAILER_BYTES: u64 = 4096;
/// How a coded stream starts that is passed off as 16-bit stereo, for a digital cable or a CD.
const BITSTREAM_SYNC_WORDS: [(&[u8], &str); 3] = [
    (b"\x72\xf8\x1f\x4e", "S/PDIF data in WAV"),
    (b"\xff\x1f\x00\xe8\xf1\x07", "DTS in WAV"),
    (b"\xfe\x7f\x01\x80\x3c\xfc", "DTS in WAV"),
];

pub enum Content {
    Pcm(Wav),
    /// MP3, MP2 or AAC.
    Frames(Input),
    /// By the name of its codec.
    Compressed(String),
    /// A codec for ffmpeg, under a header that says PCM.
    ForFfmpeg(&'static str),
}

/// The widths of a chunk's header. Wave64's names are GUIDs that begin with WAV's names.
#[derive(Clone, Copy)]
struct ChunkLayout {
    name_bytes: usize,
    length_bytes: usize,
    alignment: u64,
    /// How much of the header a chunk's length counts.
    counted_bytes: u64,
}

const RIFF: ChunkLayout = ChunkLayout {
    name_bytes: 4,
    length_bytes: 4,
    alignment: 2,
    counted_bytes: 0,
};
const WAVE64: ChunkLayout = ChunkLayout {
    name_bytes: 16,
    length_bytes: 8,
    alignment: 8,
    counted_bytes: 24,
};

struct Chunk {
    name: [u8; 4],
    start: u64,
    length: u64,
}

impl ChunkLayout {
    fn chunk_at(self, input: &Input, position: u64) -> Decoded<Chunk> {
        let header_bytes = self.name_bytes + self.length_bytes;
        let header = input.bytes_at(position, header_bytes)?;
        if header.len() < header_bytes {
            return Err("the file is cut short".into());
        }
        Ok(Chunk {
            name: [header[0], header[1], header[2], header[3]],
            start: position + header_bytes as u64,
            length: little_endian(&header[self.name_bytes..]).saturating_sub(self.counted_bytes),
        })
    }

    fn end_of(self, chunk: &Chunk) -> u64 {
        let padded = chunk.length.checked_next_multiple_of(self.alignment);
        chunk.start.saturating_add(padded.unwrap_or(u64::MAX))
    }

    /// Whether the sound goes on after its stated end, as when a recorder that updates its header
    /// now and then loses power.
    fn runs_on(self, input: &Input, data: &Chunk) -> bool {
        let is_name = |name: &[u8]| name.iter().all(|byte| matches!(byte, b' '..=b'z'));
        let end = self.end_of(data);
        let is_chunk_at = |position| {
            self.chunk_at(input, position).is_ok_and(|next| {
                next.name.starts_with(b"ID3")
                    || (is_name(&next.name) && next.length <= input.len() - next.start)
            })
        };
        // Some writers forget the padding.
        input.len().saturating_sub(end) > MAX_TRAILER_BYTES
            && !is_chunk_at(end)
            && !is_chunk_at(data.start + data.length)
    }
}

pub fn open(input: &Input) -> Decoded<Content> {
    let is_wave64 = input.bytes_at(0, 4)? == b"riff";
    let layout = if is_wave64 { WAVE64 } else { RIFF };
    let whole = layout.chunk_at(input, 0)?;
    let finished = whole.length == input.len() - whole.start;
    let mut position = whole.start + layout.name_bytes as u64;
    let (mut format, mut long_length) = (None, None);
    for _ in 0..MAX_CHUNKS {
        let mut chunk = layout.chunk_at(input, position)?;
        let fields = || input.bytes_at(chunk.start, chunk.length.min(40) as usize);
        match &chunk.name {
            b"fmt " => format = Some(fields()?),
            b"ds64" => long_length = fields()?.get(8..16).map(little_endian),
            b"data" => {
                let format = format.ok_or("the file is damaged: it has no WAV format chunk")?;
                chunk.length = long_length.unwrap_or(chunk.length);
                let mut data = input.after(chunk.start);
                let unknown = !finished
                    && (PLACEHOLDER_LENGTHS.iter()).any(|lengths| lengths.contains(&chunk.length));
                let cut_short = !unknown && chunk.length > data.len();
                if !unknown && (finished || !layout.runs_on(input, &chunk)) {
                    data = data.slice(0..chunk.length);
                }
                return content(&format, data, cut_short);
            }
            _ => {}
        }
        position = layout.end_of(&chunk);
    }
    Err("the file is damaged: it has no WAV data chunk".into())
}

fn content(format: &[u8], data: Input, cut_short: bool) -> Decoded<Content> {
    let field = |at: usize, bytes: usize| {
        let field = format.get(at..at + bytes).map(little_endian);
        field.ok_or(Cause::from("the file is damaged: its WAV header is short"))
    };
    let tag = match field(0, 2)? as u16 {
        EXTENSIBLE => field(24, 2)? as u16,
        tag => tag,
    };
    let compressed = |name: &str| Ok(Content::Compressed(format!("{name} in WAV")));
    match tag {
        INTEGER | FLOAT => {}
        0x50 | 0x55 | 0x1600 => return Ok(Content::Frames(data)),
        0x06 | 0x07 => return compressed("G.711"),
        0x02 | 0x11 | 0x20 | 0x45 | 0x28f => return compressed("ADPCM"),
        0x31 => return compressed("GSM"),
        0xff if frames::start_within(&data, 1)? => return Ok(Content::Frames(data)),
        0xff => return compressed("AAC"),
        0x160..=0x163 => return compressed("WMA"),
        0x2000 => return compressed("AC-3"),
        0x2001 => return compressed("DTS"),
        _ => return compressed(&format!("codec {tag:#06x}")),
    }
    let head = data.bytes_at(0, 6)?;
    if let Some((_, name)) = BITSTREAM_SYNC_WORDS
        .iter()
        .find(|(sync, _)| head.starts_with(sync))
    {
        return Ok(Content::ForFfmpeg(name));
    }
    let layout = Layout {
        channels: field(2, 2)? as usize,
        sample_rate: field(4, 4)? as u32,
    }
    .check()?;
    let bits = field(14, 2)? as usize;
    // Samples may sit in wider slots, which only the frame's size shows.
    let sample_bytes = (field(12, 2)? as usize / layout.channels).max(bits.div_ceil(8));
    let sample_type = match (tag, sample_bytes) {
        (FLOAT, _) => SampleType::Float,
        (_, 1) => SampleType::Unsigned,
        _ => SampleType::Signed,
    };
    Ok(Content::Pcm(Wav {
        pcm: Pcm::new(layout, sample_type, sample_bytes, ByteOrder::Little)?,
        data,
        position: 0,
        cut_short,
    }))
}

pub struct Wav {
    pcm: Pcm,
    data: Input,
    position: u64,
    cut_short: bool,
}

impl Demuxer for Wav {
    fn next_packet(&mut self) -> Decoded<Option<Packet>> {
        let count = PACKET_FRAMES * self.pcm.frame_bytes();
        let bytes = self.data.bytes_at(self.position, count as usize)?;
        let codec = (self.position == 0).then_some(Codec::Pcm(self.pcm));
        self.position += count;
        Ok((!bytes.is_empty()).then(|| Packet::new(bytes, None, codec)))
    }

    fn seconds(&self) -> Option<f64> {
        Some(self.pcm.seconds(self.data.len()))
    }

    fn faults(&self, _: f64) -> Faults {
        Faults {
            cut_short: self.cut_short,
            ..Faults::default()
        }
    }
}

//! Uncompressed WAV. Symphonia reads neither RF64, nor 64-bit integers, nor the lengths that a
//! recorder leaves when it writes to a pipe or loses power.

use std::io::{Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;

use super::{Decoded, Faults, Layout, Source};
use crate::error::Cause;

const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;
const BLOCK_FRAMES: u64 = 4096;
/// Writers that cannot know the length put zero, or something near 2 or 4 GiB.
const PLACEHOLDER_LENGTHS: [std::ops::RangeInclusive<u64>; 2] =
    [0x7fff_0000..=0x8000_0000, 0xffff_0000..=0xffff_ffff];
/// Real files have a handful of chunks before the sound.
const MAX_CHUNKS: usize = 1000;

pub fn is_wav(head: &[u8]) -> bool {
    matches!(head.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && head.ends_with(b"WAVE")
}

#[derive(Clone, Copy)]
struct Format {
    layout: Layout,
    sample_bytes: usize,
    decode: fn(&[u8]) -> f32,
}

impl Format {
    /// `None` for a compressed format.
    fn parse(chunk: &[u8]) -> Decoded<Option<Self>> {
        let field = |at: usize, bytes: usize| {
            let field = chunk.get(at..at + bytes).map(little_endian);
            field.ok_or(Cause::from("the file is damaged: its WAV header is short"))
        };
        let tag = match field(0, 2)? as u16 {
            EXTENSIBLE => field(24, 2)? as u16,
            tag => tag,
        };
        if tag != INTEGER && tag != FLOAT {
            return Ok(None);
        }
        let layout = Layout {
            channels: field(2, 2)? as usize,
            sample_rate: field(4, 4)? as u32,
        }
        .check()?;
        let bits = field(14, 2)? as usize;
        // Samples may sit in wider slots, which only the frame's size shows.
        let sample_bytes = (field(12, 2)? as usize / layout.channels).max(bits.div_ceil(8));
        let decode: fn(&[u8]) -> f32 = match (tag, sample_bytes) {
            (INTEGER, 1) => |bytes| (f32::from(bytes[0]) - 128.0) / 128.0,
            (INTEGER, 2..=8) => |bytes| {
                let left_aligned = little_endian(bytes) << (64 - 8 * bytes.len());
                left_aligned as i64 as f32 / i64::MAX as f32
            },
            (FLOAT, 4) => |bytes| f32::from_bits(little_endian(bytes) as u32),
            (FLOAT, 8) => |bytes| f64::from_bits(little_endian(bytes)) as f32,
            _ => {
                return Err(Cause(format!(
                    "the file is damaged: its header claims {sample_bytes}-byte samples"
                )));
            }
        };
        Ok(Some(Self {
            layout,
            sample_bytes,
            decode,
        }))
    }

    fn frame_bytes(&self) -> u64 {
        (self.sample_bytes * self.layout.channels) as u64
    }
}

pub struct Header {
    format: Format,
    frames: u64,
    cut_short: bool,
}

impl Header {
    /// Reads up to the first sample. `None` for a compressed format.
    pub fn read(file: &mut Box<dyn MediaSource>) -> Decoded<Option<Self>> {
        let file_bytes = file.seek(SeekFrom::End(0))?;
        file.rewind()?;
        let finished = chunk_header(file)?.1 + 8 == file_bytes;
        let (mut format, mut long_length, mut position) = (None, None, 12);
        for _ in 0..MAX_CHUNKS {
            file.seek(SeekFrom::Start(position))?;
            let (name, length) = chunk_header(file)?;
            position += 8;
            match &name {
                b"fmt " => match Format::parse(&chunk_start(file, length)?)? {
                    None => return Ok(None),
                    uncompressed => format = uncompressed,
                },
                b"ds64" => long_length = chunk_start(file, length)?.get(8..16).map(little_endian),
                b"data" => {
                    let format = format.ok_or("the file is damaged: it has no WAV format chunk")?;
                    let length = long_length.unwrap_or(length);
                    let present = file_bytes.saturating_sub(position);
                    let unknown = !finished
                        && (length == 0 || PLACEHOLDER_LENGTHS.iter().any(|r| r.contains(&length)));
                    let usable = if unknown {
                        present
                    } else {
                        length.min(present)
                    };
                    return Ok(Some(Self {
                        format,
                        frames: usable / format.frame_bytes(),
                        cut_short: !unknown && length > present,
                    }));
                }
                _ => {}
            }
            position += length.next_multiple_of(2);
        }
        Err("the file is damaged: it has no WAV data chunk".into())
    }
}

fn chunk_header(file: &mut impl Read) -> Decoded<([u8; 4], u64)> {
    let (mut name, mut length) = ([0; 4], [0; 4]);
    file.read_exact(&mut name)?;
    file.read_exact(&mut length)?;
    Ok((name, little_endian(&length)))
}

fn chunk_start(file: &mut impl Read, length: u64) -> Decoded<Vec<u8>> {
    let mut bytes = vec![0; length.min(40) as usize];
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn little_endian(bytes: &[u8]) -> u64 {
    let push = |value, &byte| value << 8 | u64::from(byte);
    bytes.iter().rev().fold(0, push)
}

pub struct Wav {
    file: Box<dyn MediaSource>,
    header: Header,
    frames_left: u64,
    bytes: Vec<u8>,
}

impl Wav {
    pub fn new(file: Box<dyn MediaSource>, header: Header) -> Self {
        Self {
            file,
            frames_left: header.frames,
            header,
            bytes: Vec::new(),
        }
    }
}

impl Source for Wav {
    fn read(&mut self, samples: &mut Vec<f32>) -> Decoded<Option<Layout>> {
        let format = self.header.format;
        let frames = self.frames_left.min(BLOCK_FRAMES);
        if frames == 0 {
            return Ok(None);
        }
        self.frames_left -= frames;
        self.bytes
            .resize((frames * format.frame_bytes()) as usize, 0);
        self.file.read_exact(&mut self.bytes)?;
        samples.clear();
        samples.extend(self.bytes.chunks(format.sample_bytes).map(format.decode));
        Ok(Some(format.layout))
    }

    fn seconds(&self) -> Option<f64> {
        Some(self.header.frames as f64 / f64::from(self.header.format.layout.sample_rate))
    }

    fn faults(&self) -> Faults {
        Faults {
            cut_short: self.header.cut_short,
            ..Faults::default()
        }
    }
}

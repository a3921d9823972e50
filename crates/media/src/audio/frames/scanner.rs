//! Finds frames among tags, padding and damage.

use std::io;

use crate::audio::frame_header::{Header, Kind};
use crate::audio::input::Input;
use crate::audio::tags::{id3_bytes, tag_bytes};

/// Chance makes one header in a few thousand bytes, and hardly ever this many in a row.
const MIN_RUN_FRAMES: usize = 4;
/// Another container may hold a few frames in one piece, but not this much.
const MIN_RUN_BYTES: usize = 8192;
/// Enough for either, with frames of the largest size.
const LOOK_AHEAD_BYTES: usize = (MIN_RUN_FRAMES + 1) * 8192;
const BUFFER_BYTES: usize = 1 << 18;

pub struct Scanner {
    input: Input,
    buffer: Vec<u8>,
    buffer_start: u64,
    position: u64,
    /// Of the frame that ends at `position`.
    last: Option<Kind>,
}

/// What lay before a frame, or before the end.
#[derive(Default)]
pub struct Gap {
    pub has_tag: bool,
    /// After the last tag.
    pub stray_bytes: u64,
    pub is_all_zero: bool,
    /// It began with a frame that the file is too short for.
    pub cut_short: bool,
}

pub struct Frame {
    pub header: Header,
    pub bytes: Vec<u8>,
}

impl Scanner {
    pub fn new(input: Input) -> Self {
        Self {
            input,
            buffer: Vec::new(),
            buffer_start: 0,
            position: 0,
            last: None,
        }
    }

    /// The bytes from `position` on: at least `LOOK_AHEAD_BYTES`, or all that there are.
    fn ahead(&mut self) -> io::Result<&[u8]> {
        let buffer_end = self.buffer_start + self.buffer.len() as u64;
        if buffer_end < (self.position + LOOK_AHEAD_BYTES as u64).min(self.input.len()) {
            self.buffer = self.input.bytes_at(self.position, BUFFER_BYTES)?;
            self.buffer_start = self.position;
        }
        let offset = (self.position - self.buffer_start) as usize;
        Ok(self.buffer.get(offset..).unwrap_or_default())
    }

    pub fn next(&mut self) -> io::Result<(Gap, Option<Frame>)> {
        let mut gap = Gap {
            is_all_zero: true,
            ..Gap::default()
        };
        loop {
            let last = self.last.take();
            let bytes = self.ahead()?;
            let Some(&first) = bytes.first() else {
                return Ok((gap, None));
            };
            if let Some(header) = Header::parse(bytes) {
                let continues = last == Some(header.kind);
                gap.cut_short |= continues && header.bytes > bytes.len();
                if (continues && is_whole(bytes, header)) || is_run(bytes, 0) {
                    let bytes = bytes[..header.bytes].to_vec();
                    self.position += header.bytes as u64;
                    self.last = Some(header.kind);
                    return Ok((gap, Some(Frame { header, bytes })));
                }
            }
            // Three letters turn up by chance in damage.
            let tag = match gap.stray_bytes {
                0 => tag_bytes(bytes),
                _ => id3_bytes(bytes),
            };
            self.position += tag.unwrap_or(1);
            gap.has_tag |= tag.is_some();
            gap.stray_bytes = tag.map_or(gap.stray_bytes + 1, |_| 0);
            gap.is_all_zero = tag.is_some() || (gap.is_all_zero && first == 0);
        }
    }

    /// Whether the stream ends, or another begins, after just so many more frames.
    pub fn ends_after(&mut self, frames: u64) -> io::Result<bool> {
        let kind = self.last;
        let mut bytes = self.ahead()?;
        for count in 0..=frames {
            match Header::parse(bytes) {
                Some(header) if Some(header.kind) == kind && header.xing(bytes).is_none() => {
                    bytes = bytes.get(header.bytes..).unwrap_or_default();
                }
                _ => return Ok(count == frames),
            }
        }
        Ok(false)
    }
}

/// Whether a frame is whole. Damage that has hit the next header has most likely hit this frame's
/// end too, or else its length.
fn is_whole(bytes: &[u8], header: Header) -> bool {
    bytes.get(header.bytes..).is_some_and(|rest| {
        let is_padding = rest.len() < 8192 && rest.iter().all(|&byte| byte == 0);
        rest.len() < 7 || Header::parse(rest).is_some() || tag_bytes(rest).is_some() || is_padding
    })
}

/// Whether frames of one kind follow each other from here: enough to rule out chance, and at least
/// `min_bytes` of them, or else two or more up to the end of the file.
pub fn is_run(bytes: &[u8], min_bytes: usize) -> bool {
    let (mut length, mut frames, mut kind) = (0, 0, None);
    while frames < MIN_RUN_FRAMES || length < min_bytes {
        let Some(rest) = bytes.get(length..) else {
            return frames > 2;
        };
        match Header::parse(rest) {
            Some(header) if *kind.get_or_insert(header.kind) == header.kind => {
                length += header.bytes;
                frames += 1;
            }
            _ => return frames > 1 && (rest.is_empty() || tag_bytes(rest).is_some()),
        }
    }
    length <= bytes.len() || frames > 2
}

/// Whether a stream of frames starts in the first `bytes`. At the very start, less proof will do.
pub fn start_within(input: &Input, bytes: usize) -> io::Result<bool> {
    let head = input.bytes_at(0, bytes + LOOK_AHEAD_BYTES)?;
    let mut later = 1..bytes.min(head.len());
    Ok(is_run(&head, 0) || later.any(|start| is_run(&head[start..], MIN_RUN_BYTES)))
}

//! Files that end before their headers say, which Symphonia would refuse whole.

use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::{MediaSource, ReadOnlySource};

use super::big_endian;
use super::format::MATROSKA;
use super::input::Input;

type File = Box<dyn MediaSource>;

/// The file in a form that Symphonia reads, at its start, and whether it is cut short.
pub fn readable(input: &Input) -> io::Result<(File, bool)> {
    let (head, length) = (input.bytes_at(0, 8)?, input.len());
    let file: File = Box::new(input.clone());
    if let [b'F', b'O', b'R', b'M', a, b, c, d, ..] = *head
        && length < u64::from(u32::from_be_bytes([a, b, c, d])) + 8
    {
        // If it cannot seek, it does not look for the missing end.
        return Ok((Box::new(ReadOnlySource::new(file)), true));
    }
    if head.starts_with(MATROSKA) {
        // The same goes for WebM, whose stated duration then shows the loss.
        return Ok((Box::new(ReadOnlySource::new(file)), false));
    }
    if head.starts_with(b"caff")
        && let Some((at, stated)) = caf_data_size(input)
        && let present = length - at - 8
        && stated > present
    {
        let patch = present.to_be_bytes().to_vec();
        // All ones stands for a size that was not known.
        return Ok((Box::new(Patched { file, at, patch }), stated != u64::MAX));
    }
    Ok((file, false))
}

/// Where the size of the sound is written, and that size.
pub fn caf_data_size(input: &Input) -> Option<(u64, u64)> {
    let mut position = 8u64;
    loop {
        let header = input.bytes_at(position, 12).ok()?;
        let size = big_endian(header.get(4..12)?);
        if header.starts_with(b"data") {
            return Some((position + 4, size));
        }
        position = (position + 12).checked_add(size)?;
    }
}

/// A file that reads as if `patch` were written `at` a position.
struct Patched {
    file: File,
    at: u64,
    patch: Vec<u8>,
}

impl Read for Patched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.file.stream_position()?;
        let read = self.file.read(buffer)?;
        for (position, &byte) in (self.at..).zip(&self.patch) {
            if (start..start + read as u64).contains(&position) {
                buffer[(position - start) as usize] = byte;
            }
        }
        Ok(read)
    }
}

impl Seek for Patched {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}

impl MediaSource for Patched {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        self.file.byte_len()
    }
}

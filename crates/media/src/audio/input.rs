//! The bytes of a recording, which any number of readers can go through, each at its own place.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use symphonia::core::io::MediaSource;

use super::Decoded;
use crate::files;

const SEARCH_BYTES: usize = 1 << 16;

#[derive(Clone)]
pub struct Input {
    bytes: Arc<Mutex<dyn MediaSource>>,
    range: Range<u64>,
    position: u64,
    /// The file that holds exactly these bytes.
    path: Option<PathBuf>,
}

impl Input {
    pub fn new(bytes: impl MediaSource + 'static, length: u64, path: Option<PathBuf>) -> Self {
        Self {
            bytes: Arc::new(Mutex::new(bytes)),
            range: 0..length,
            position: 0,
            path,
        }
    }

    pub fn open(path: &Path) -> Decoded<Self> {
        let file = files::open(path)?;
        let length = file.metadata()?.len();
        Ok(Self::new(file, length, Some(std::path::absolute(path)?)))
    }

    pub fn from_bytes(bytes: &'static [u8]) -> Self {
        Self::new(Cursor::new(bytes), bytes.len() as u64, None)
    }

    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// As much of a range as there is, as an input of its own.
    pub fn slice(&self, range: Range<u64>) -> Self {
        let end = range.end.min(self.len());
        let start = range.start.min(end);
        Self {
            bytes: self.bytes.clone(),
            range: self.range.start + start..self.range.start + end,
            position: 0,
            path: self.path.clone().filter(|_| end - start == self.len()),
        }
    }

    pub fn after(&self, start: u64) -> Self {
        self.slice(start..u64::MAX)
    }

    /// Fewer than `count` only at the end.
    pub fn bytes_at(&self, start: u64, count: usize) -> io::Result<Vec<u8>> {
        let mut slice = self.slice(start..start.saturating_add(count as u64));
        let mut bytes = vec![0; slice.len() as usize];
        slice.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// Where `needle` next occurs, from `start` on.
    pub fn find(&self, mut start: u64, needle: &[u8]) -> io::Result<Option<u64>> {
        while start < self.len() {
            let bytes = self.bytes_at(start, SEARCH_BYTES + needle.len())?;
            if let Some(offset) = memchr::memmem::find(&bytes, needle) {
                return Ok(Some(start + offset as u64));
            }
            start += SEARCH_BYTES as u64;
        }
        Ok(None)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.len().saturating_sub(self.position);
        let count = left.min(buffer.len() as u64) as usize;
        if count == 0 {
            return Ok(0);
        }
        let mut bytes = self.bytes.lock().unwrap_or_else(PoisonError::into_inner);
        bytes.seek(SeekFrom::Start(self.range.start + self.position))?;
        let read = bytes.read(&mut buffer[..count])?;
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for Input {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.len().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl MediaSource for Input {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.len())
    }
}

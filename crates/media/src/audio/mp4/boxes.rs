//! The boxes that an MP4 or MOV file is made of (ISO/IEC 14496-12).

use crate::audio::big_endian;
use crate::audio::input::Input;

/// A box of the file's top level.
pub struct TopLevel {
    pub name: [u8; 4],
    pub start: u64,
    content_start: u64,
    /// As stated, so it may lie beyond the end of the file.
    pub end: u64,
}

impl TopLevel {
    fn at(input: &Input, start: u64) -> Option<Self> {
        let head = input.bytes_at(start, 16).ok()?;
        let (name, header_bytes, size) = header(&head, input.len().checked_sub(start)?)?;
        Some(Self {
            name,
            start,
            content_start: start + header_bytes,
            end: start.checked_add(size)?,
        })
    }

    pub fn content(&self, input: &Input) -> Input {
        input.slice(self.content_start..self.end)
    }
}

pub fn top_level(input: &Input) -> impl Iterator<Item = TopLevel> {
    std::iter::successors(TopLevel::at(input, 0), |last| TopLevel::at(input, last.end))
}

/// A box's name, the size of its header, and its whole size.
fn header(bytes: &[u8], bytes_left: u64) -> Option<([u8; 4], u64, u64)> {
    let mut fields = Fields(bytes);
    let (size, name) = (fields.number(4)?, *fields.take(4)?.first_chunk()?);
    let (header_bytes, size) = match size {
        0 => (8, bytes_left),
        1 => (16, fields.number(8)?),
        size => (8, size),
    };
    (size >= header_bytes).then_some((name, header_bytes, size))
}

/// The name and the content of each box.
pub fn all(mut rest: &[u8]) -> impl Iterator<Item = ([u8; 4], &[u8])> {
    std::iter::from_fn(move || {
        let (name, header_bytes, size) = header(rest, rest.len() as u64)?;
        let (this, after) = rest.split_at_checked(size.try_into().ok()?)?;
        rest = after;
        Some((name, &this[header_bytes as usize..]))
    })
}

pub fn children<'a>(
    parent: &'a [u8],
    wanted: &[u8; 4],
) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let wanted = *wanted;
    all(parent).filter_map(move |(name, content)| (name == wanted).then_some(content))
}

/// The first box at the end of a path of names.
pub fn find<'a>(parent: &'a [u8], path: &[&[u8; 4]]) -> Option<&'a [u8]> {
    (path.iter()).try_fold(parent, |parent, name| children(parent, name).next())
}

/// Reads a box's big-endian fields in turn.
#[derive(Clone, Copy)]
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn take(&mut self, bytes: usize) -> Option<&'a [u8]> {
        self.0.split_off(..bytes)
    }

    pub fn number(&mut self, bytes: usize) -> Option<u64> {
        self.take(bytes).map(big_endian)
    }

    pub fn signed(&mut self, bytes: usize) -> Option<i64> {
        let unused = 64 - 8 * bytes;
        Some(((self.number(bytes)? << unused) as i64) >> unused)
    }

    /// Reads a box's version and flags, and gives the width of its times: 4 bytes or 8.
    pub fn time_width(&mut self) -> Option<usize> {
        Some(if self.take(4)?[0] == 0 { 4 } else { 8 })
    }

    /// A field that is there only if `flag` is among the `flags`.
    pub fn flagged(&mut self, flags: u64, flag: u64, bytes: usize) -> Option<Option<u64>> {
        match flags & flag {
            0 => Some(None),
            _ => self.number(bytes).map(Some),
        }
    }
}

/// The rows of a box that holds a version, a count and a table.
pub fn rows(content: &[u8], row_bytes: usize) -> impl Iterator<Item = &[u8]> {
    let count = content.get(4..8).map_or(0, big_endian);
    let table = content.get(8..).unwrap_or_default();
    table.chunks_exact(row_bytes).take(count as usize)
}

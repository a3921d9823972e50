//! Where the sound of an MP4, M4A or MOV file starts. Symphonia ignores both places that say so:
//! the edit list, and Apple's `iTunSMPB` tag.

use std::io::{Read, Seek, SeekFrom};

/// The index of a day of sound is smaller than this.
const MAX_INDEX_BYTES: u64 = 64 << 20;

/// The file's `moov` box.
pub struct Index(Vec<u8>);

/// The start, the header's size and the whole size of each top-level box of a name. There are none
/// in a file that is not MP4.
pub fn top_level(
    file: &mut (impl Read + Seek),
    wanted: &[u8; 4],
) -> impl Iterator<Item = (u64, u64, u64)> {
    let mut next = Some(0u64);
    std::iter::from_fn(move || {
        let (start, mut head) = (next?, [0; 16]);
        file.seek(SeekFrom::Start(start)).ok()?;
        file.read_exact(&mut head).ok()?;
        let (name, header_bytes, size) = box_header(&head)?;
        next = start.checked_add(size);
        (start > 0 || name == b"ftyp")
            .then(|| (name == wanted).then_some((start, header_bytes, size)))
    })
    .flatten()
}

impl Index {
    /// `None` for any other kind of file.
    pub fn read(file: &mut (impl Read + Seek)) -> Option<Self> {
        let (start, header_bytes, size) = top_level(file, b"moov").next()?;
        file.seek(SeekFrom::Start(start + header_bytes)).ok()?;
        let mut index = Vec::new();
        let length = (size - header_bytes).min(MAX_INDEX_BYTES);
        file.take(length).read_to_end(&mut index).ok()?;
        Some(Self(index))
    }

    /// How much of a track's start is not to be played, in ticks of its time base.
    pub fn start_ticks(&self, track_id: u32) -> Option<u64> {
        let edit = children(&self.0, b"trak")
            .find(|track| id_of(track) == Some(track_id.into()))
            .and_then(first_edit);
        match edit {
            None | Some(0) => self.apple_priming().or(edit),
            edit => edit,
        }
    }

    /// The tag's value is text: a zero, then the priming in hexadecimal, then more.
    fn apple_priming(&self) -> Option<u64> {
        let meta = child(child(&self.0, b"udta")?, b"meta")?;
        let tag = children(child(meta.get(4..)?, b"ilst")?, b"----")
            .find(|tag| child(tag, b"name").is_some_and(|name| name.ends_with(b"iTunSMPB")))?;
        let text = std::str::from_utf8(child(tag, b"data")?.get(8..)?).ok()?;
        u64::from_str_radix(text.split_whitespace().nth(1)?, 16).ok()
    }
}

fn id_of(track: &[u8]) -> Option<u64> {
    let header = child(track, b"tkhd")?;
    let at = 4 + 2 * field_bytes(header)?;
    header.get(at..at + 4).map(big_endian)
}

/// The media time of the first edit that is not a pause.
fn first_edit(track: &[u8]) -> Option<u64> {
    let list = child(child(track, b"edts")?, b"elst")?;
    let width = field_bytes(list)?;
    let edits = list.get(8..)?.chunks_exact(2 * width + 4);
    let mut times = edits.map(|edit| &edit[width..2 * width]);
    times.find(|time| time[0] < 0x80).map(big_endian)
}

/// Times are 32 bits wide in version 0 of a box, and 64 in version 1.
fn field_bytes(content: &[u8]) -> Option<usize> {
    Some(if *content.first()? == 0 { 4 } else { 8 })
}

/// A box's name, the size of its header, and its whole size.
fn box_header(bytes: &[u8]) -> Option<(&[u8], u64, u64)> {
    let (header_bytes, size) = match big_endian(bytes.get(..4)?) {
        1 => (16, big_endian(bytes.get(8..16)?)),
        size => (8, size),
    };
    (size >= header_bytes).then_some((bytes.get(4..8)?, header_bytes, size))
}

fn children<'a>(mut rest: &'a [u8], wanted: &'static [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    std::iter::from_fn(move || {
        let (name, header_bytes, size) = box_header(rest)?;
        let (this, after) = rest.split_at_checked(size.try_into().ok()?)?;
        rest = after;
        Some((name, &this[header_bytes as usize..]))
    })
    .filter_map(move |(name, content)| (name == wanted).then_some(content))
}

fn child<'a>(parent: &'a [u8], wanted: &'static [u8; 4]) -> Option<&'a [u8]> {
    children(parent, wanted).next()
}

fn big_endian(bytes: &[u8]) -> u64 {
    let push = |value, &byte| value << 8 | u64::from(byte);
    bytes.iter().fold(0, push)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn boxed(name: &[u8; 4], content: &[u8]) -> Vec<u8> {
        [&(content.len() as u32 + 8).to_be_bytes(), name, content].concat()
    }

    #[test]
    fn a_voice_memo_starts_after_apples_priming() {
        let tag = [
            boxed(b"mean", b"\0\0\0\0com.apple.iTunes"),
            boxed(b"name", b"\0\0\0\0iTunSMPB"),
            boxed(b"data", b"\0\0\0\x01\0\0\0\0 00000000 00000840 000001CA"),
        ];
        let list = boxed(b"ilst", &boxed(b"----", &tag.concat()));
        let meta = boxed(b"meta", &[&[0; 4], &list[..]].concat());
        let moov = boxed(b"moov", &boxed(b"udta", &meta));
        let file = [boxed(b"ftyp", b"M4A \0\0\0\0"), moov].concat();
        let index = Index::read(&mut std::io::Cursor::new(file)).unwrap();
        assert_eq!(index.start_ticks(1), Some(2112));
    }
}

//! The tags that programs put before, after and between recordings, whatever their format.

use std::io;

use super::input::Input;
use super::little_endian;

const ID3V1_BYTES: u64 = 128;
const MAX_TRAILING_TAGS: usize = 8;
/// An ID3v2 tag need not have a footer, so its header is looked for this far from the end.
const MAX_APPENDED_ID3_BYTES: u64 = 16 << 20;

/// The length of the ID3v2 tag that starts here.
pub fn id3_bytes(bytes: &[u8]) -> Option<u64> {
    let [b'I', b'D', b'3', 2..=4, _, flags, size @ ..] = bytes.first_chunk::<10>()? else {
        return None;
    };
    let push = |value: u64, &byte: &u8| (byte < 0x80).then_some(value << 7 | u64::from(byte));
    let footer = if flags & 0x10 == 0 { 0 } else { 10 };
    Some(10 + size.iter().try_fold(0, push)? + footer)
}

/// The length of the tag of any kind that starts here.
pub fn tag_bytes(bytes: &[u8]) -> Option<u64> {
    if bytes.starts_with(b"APETAGEX") {
        let is_header = bytes.get(23)? & 0x20 != 0;
        return Some(32 + u64::from(is_header) * little_endian(&bytes[12..16]));
    }
    id3_bytes(bytes).or(bytes.starts_with(b"TAG").then_some(ID3V1_BYTES))
}

/// Where the tags end that lie at `position`.
pub fn skip(input: &Input, mut position: u64) -> io::Result<u64> {
    while let Some(length) = tag_bytes(&input.bytes_at(position, 32)?) {
        position += length;
    }
    Ok(position.min(input.len()))
}

/// How long the input is without the tags at its end.
pub fn untagged_length(input: &Input) -> io::Result<u64> {
    let mut length = input.len();
    for _ in 0..MAX_TRAILING_TAGS {
        match last_tag_bytes(&input.slice(0..length))? {
            Some(bytes) if bytes <= length => length -= bytes,
            _ => break,
        }
    }
    Ok(length)
}

fn last_tag_bytes(input: &Input) -> io::Result<Option<u64>> {
    let length = input.len();
    let tail = input.bytes_at(length.saturating_sub(256), 256)?;
    let last = |count: usize, start: &[u8]| {
        let bytes = &tail[tail.len().checked_sub(count)?..];
        bytes.starts_with(start).then_some(bytes)
    };
    if let Some(footer) = last(32, b"APETAGEX") {
        let has_header = footer[23] & 0x80 != 0;
        return Ok(Some(
            little_endian(&footer[12..16]).max(32) + 32 * u64::from(has_header),
        ));
    }
    if let Some(footer) = last(9, b"LYRICS200").and(last(15, b"")) {
        let stated = String::from_utf8_lossy(&footer[..6]).parse::<u64>();
        return Ok(stated.ok().map(|bytes| bytes + 15));
    }
    // ID3v1, and the extension that may come before it.
    if let Some(tag) = last(ID3V1_BYTES as usize, b"TAG").or(last(227, b"TAG+")) {
        return Ok(Some(tag.len() as u64));
    }
    let mut from = length.saturating_sub(MAX_APPENDED_ID3_BYTES);
    while let Some(start) = input.find(from, b"ID3")? {
        if id3_bytes(&input.bytes_at(start, 10)?) == Some(length - start) {
            return Ok(Some(length - start));
        }
        from = start + 1;
    }
    Ok(None)
}

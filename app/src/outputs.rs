//! Writing results without destroying anyone's work.
//!
//! A file that `transcribe` writes ends with its own checksum. While that holds, the file can be
//! made again, and so may be replaced. Any other is first copied to another name.

use std::fs;
use std::path::Path;

use anyhow::Result;

use crate::pipes;

/// What goes at the end of a file, for [`seal`] to fill in.
pub const BLANK_SEAL: &str = "tasto transcribe, checksum 00000000";
const DIGITS: usize = 8;
/// No file of ours is larger.
const MAX_BYTES: u64 = 64 << 20;

pub fn checksum(bytes: &[u8]) -> String {
    format!("{:08x}", crc32fast::hash(bytes))
}

pub fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    if let Some(start) = digits_at(&bytes) {
        bytes[start..][..DIGITS].fill(b'0');
        let sum = checksum(&bytes);
        bytes[start..][..DIGITS].copy_from_slice(sum.as_bytes());
    }
    bytes
}

pub fn is_sealed(bytes: &[u8]) -> bool {
    digits_at(bytes).is_some() && seal(bytes.to_vec()) == bytes
}

fn digits_at(bytes: &[u8]) -> Option<usize> {
    let words = &BLANK_SEAL.as_bytes()[..BLANK_SEAL.len() - DIGITS];
    let mut places = bytes.windows(BLANK_SEAL.len());
    Some(places.rposition(|text| text.starts_with(words))? + words.len())
}

/// `None` unless it is an ordinary file that may be one of ours.
pub fn read(path: &Path) -> Option<Vec<u8>> {
    let metadata = fs::metadata(path).ok()?;
    (metadata.is_file() && metadata.len() <= MAX_BYTES).then(|| fs::read(path).ok())?
}

/// Writes a file, or standard output. Returns a warning if the file that was there had to be kept.
pub fn replace(
    path: &Path,
    bytes: &[u8],
    can_be_made_again: impl FnOnce(&[u8]) -> bool,
) -> Result<Option<String>> {
    let is_needless = |old: Vec<u8>| old.is_empty() || old == bytes || can_be_made_again(&old);
    let mut warning = None;
    if !pipes::is_dash(path) && path.is_file() && !read(path).is_some_and(is_needless) {
        let copy = tasto_media::keep_a_copy(path, "old")?;
        let (path, copy) = (path.display(), copy.display());
        warning = Some(format!(
            "{path} may hold your own work, so it is kept as {copy}"
        ));
    }
    pipes::write(path, bytes)?;
    Ok(warning)
}

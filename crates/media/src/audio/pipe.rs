//! Recordings that come through a pipe.

use std::io::{self, Read, Seek, SeekFrom};

use super::Decoded;
use super::format::Format;
use super::input::Input;
use crate::error::Cause;

/// A day of stereo, in 24 bits at 96 kHz, is smaller.
const MAX_STREAM_GIB: u64 = 64;
/// An endless stream of something else must not fill the disk before it is refused.
const MAX_UNKNOWN_STREAM_GIB: u64 = 1;
const HEAD_BYTES: u64 = 1 << 16;

/// Copies a stream to a file with no name, since an index may come after the sound.
pub fn spool(stream: impl Read) -> Decoded<Input> {
    let failed = |error| Cause(format!("cannot be copied to a temporary file: {error}"));
    let mut file = tempfile::tempfile().map_err(failed)?;
    let mut stream = stream.take(HEAD_BYTES);
    let head_bytes = io::copy(&mut stream, &mut file).map_err(failed)?;
    if head_bytes == 0 {
        return Err("it is empty".into());
    }
    let head = Input::new(file.try_clone()?, head_bytes, None);
    let limit_gib = match Format::of(&head)? {
        (Format::Unknown, 0) => MAX_UNKNOWN_STREAM_GIB,
        _ => MAX_STREAM_GIB,
    };
    file.seek(SeekFrom::End(0))?;
    stream.set_limit(limit_gib << 30);
    let length = head_bytes + io::copy(&mut stream, &mut file).map_err(failed)?;
    if length > limit_gib << 30 {
        return Err(Cause(format!(
            "it is larger than the limit of {limit_gib} GiB for a pipe: give it as a file"
        )));
    }
    Ok(Input::new(file, length, None))
}

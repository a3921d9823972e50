//! Sound out, as WAV files of 32-bit floats, which neither clip nor round.

use std::io::{BufWriter, Write};
use std::path::Path;

use crate::error::{Cause, Result};
use crate::{MAX_CHANNELS, files};

const FLOAT_FORMAT: u16 = 3;
const SAMPLE_BYTES: usize = 4;
const HEADER_BYTES: usize = 58;
/// The most samples, over all channels, that the lengths in a WAV header can count.
pub(crate) const MAX_SAMPLES: usize = (u32::MAX as usize - HEADER_BYTES) / SAMPLE_BYTES;

/// Writes channels of one length as a WAV file, atomically and without a copy in memory.
pub fn save_wav(path: impl AsRef<Path>, channels: &[Vec<f32>], sample_rate: u32) -> Result<()> {
    let path = path.as_ref();
    let frames = channels.first().map_or(0, Vec::len);
    let is_valid = (1..=MAX_CHANNELS).contains(&channels.len())
        && channels.iter().all(|channel| channel.len() == frames)
        && frames * channels.len() <= MAX_SAMPLES
        && tasto_dsp::SAMPLE_RATES.contains(&sample_rate);
    if !is_valid {
        return Err(Cause::from("cannot be written: a WAV file cannot hold this sound").at(path));
    }
    files::write_atomically_with(path, |file| {
        let mut file = BufWriter::with_capacity(1 << 16, file);
        file.write_all(&header(channels.len(), frames, sample_rate))?;
        for frame in 0..frames {
            for channel in channels {
                file.write_all(&channel[frame].to_le_bytes())?;
            }
        }
        file.flush()
    })
}

fn header(channels: usize, frames: usize, sample_rate: u32) -> Vec<u8> {
    let short = |number: usize| (number as u16).to_le_bytes();
    let long = |number: usize| (number as u32).to_le_bytes();
    let frame_bytes = channels * SAMPLE_BYTES;
    let fields: [&[u8]; 15] = [
        b"RIFF",
        &long(HEADER_BYTES - 8 + frames * frame_bytes),
        b"WAVEfmt ",
        &long(18),
        &FLOAT_FORMAT.to_le_bytes(),
        &short(channels),
        &sample_rate.to_le_bytes(),
        &long(sample_rate as usize * frame_bytes),
        &short(frame_bytes),
        &short(8 * SAMPLE_BYTES),
        &short(0),
        b"fact\x04\0\0\0",
        &long(frames),
        b"data",
        &long(frames * frame_bytes),
    ];
    fields.concat()
}

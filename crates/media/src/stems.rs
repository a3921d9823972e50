//! Sound out, as WAV files of 32-bit floats, which neither clip nor round.

use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use hound::{SampleFormat, WavSpec, WavWriter};

use crate::error::{Cause, Result};
use crate::{MAX_CHANNELS, files};

pub(crate) const SAMPLE_BYTES: usize = 4;
const HEADER_BYTES: usize = 68;
/// Where the header names the loudspeakers. hound guesses them, and players would obey: mono would
/// be heard on the left.
const SPEAKERS_AT: u64 = 40;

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
    let spec = spec(channels.len(), sample_rate);
    files::write_atomically_with(path, |file| {
        let buffered = BufWriter::with_capacity(1 << 16, &mut *file);
        write_samples(buffered, spec, channels).map_err(|error| match error {
            hound::Error::IoError(error) => error,
            other => io::Error::other(other),
        })?;
        file.seek(SeekFrom::Start(SPEAKERS_AT))?;
        file.write_all(&[0; 4])
    })
}

/// Its header, to which samples can be added.
pub(crate) fn empty_mono_file(sample_rate: u32) -> Vec<u8> {
    let mut header = spec(1, sample_rate).into_header_for_infinite_file();
    header[SPEAKERS_AT as usize..][..4].fill(0);
    header
}

fn spec(channels: usize, sample_rate: u32) -> WavSpec {
    WavSpec {
        channels: channels as u16,
        sample_rate,
        bits_per_sample: 8 * SAMPLE_BYTES as u16,
        sample_format: SampleFormat::Float,
    }
}

fn write_samples(
    file: impl Write + Seek,
    spec: WavSpec,
    channels: &[Vec<f32>],
) -> hound::Result<()> {
    let mut writer = WavWriter::new(file, spec)?;
    for frame in 0..channels[0].len() {
        for channel in channels {
            writer.write_sample(channel[frame])?;
        }
    }
    writer.finalize()
}

//! Sound out, as WAV files of 32-bit floats, which neither clip nor round.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use hound::{SampleFormat, WavSpec};

use crate::MAX_CHANNELS;
use crate::error::Result;
use crate::files::{self, Kept, NewFile, not_written};
use crate::seal::{self, Seal};

pub(crate) const SAMPLE_BYTES: usize = 4;
/// Where the header names the loudspeakers. hound guesses them, and players would obey: mono would
/// be heard on the left.
const SPEAKERS_AT: usize = 40;
/// Room for the header and a seal.
const OTHER_BYTES: usize = 256;

/// The most samples, over all channels, that the lengths in a WAV header can count.
pub(crate) const MAX_SAMPLES: usize = (u32::MAX as usize - OTHER_BYTES) / SAMPLE_BYTES;

/// Writes channels of one length as a WAV file, atomically and without a copy in memory.
pub fn save_wav(path: impl AsRef<Path>, channels: &[Vec<f32>], sample_rate: u32) -> Result<()> {
    let shape = SoundShape::of(channels, sample_rate);
    files::write_atomically_with(path.as_ref(), |file| {
        file.write_all(&shape.header(0)?)?;
        write_frames(file, channels)
    })
}

/// The same file in memory, with a seal. `None` if a WAV file cannot hold this sound.
pub fn sealed_wav(channels: &[Vec<f32>], sample_rate: u32, seal: Seal) -> Option<Vec<u8>> {
    let comment = comment_chunk(seal);
    let mut bytes = SoundShape::of(channels, sample_rate)
        .header(comment.len())
        .ok()?;
    write_frames(&mut bytes, channels).ok()?;
    bytes.extend(comment);
    seal::fill_in_checksum(&mut io::Cursor::new(&mut bytes)).ok()?;
    Some(bytes)
}

/// How much sound a file holds.
#[derive(Debug, Clone, Copy)]
pub struct SoundShape {
    /// 2 for stereo.
    pub channels: usize,
    /// The samples in each channel.
    pub frames: usize,
    /// In Hz.
    pub sample_rate: u32,
}

impl SoundShape {
    fn of(channels: &[Vec<f32>], sample_rate: u32) -> Self {
        Self {
            channels: channels.len(),
            frames: channels.first().map_or(0, Vec::len),
            sample_rate,
        }
    }

    /// Its length.
    pub fn seconds(self) -> f64 {
        self.frames as f64 / f64::from(self.sample_rate)
    }

    fn header(self, bytes_after_sound: usize) -> io::Result<Vec<u8>> {
        let samples = self.frames * self.channels;
        if !(1..=MAX_CHANNELS).contains(&self.channels)
            || samples > MAX_SAMPLES
            || !tasto_dsp::SAMPLE_RATES.contains(&self.sample_rate)
        {
            return Err(unfit());
        }
        let mut header = open_ended_header(self.channels, self.sample_rate);
        let (end, sound_bytes) = (header.len(), samples * SAMPLE_BYTES);
        let riff_bytes = end - 8 + sound_bytes + bytes_after_sound;
        header[4..8].copy_from_slice(&(riff_bytes as u32).to_le_bytes());
        header[end - 4..].copy_from_slice(&(sound_bytes as u32).to_le_bytes());
        Ok(header)
    }
}

/// A WAV file that is written a stretch at a time, and appears only once it is finished.
pub struct StemWriter {
    path: PathBuf,
    file: NewFile,
    seal: Seal,
}

impl StemWriter {
    /// For exactly this much sound.
    pub fn create(path: &Path, shape: SoundShape, seal: Seal) -> Result<Self> {
        let create = || {
            let mut file = NewFile::create(path)?;
            let header = shape.header(comment_chunk(seal).len())?;
            file.file().write_all(&header).map(|()| file)
        };
        Ok(Self {
            file: create().map_err(not_written(path))?,
            path: path.to_owned(),
            seal,
        })
    }

    /// Adds a stretch of each channel.
    pub fn push(&mut self, channels: &[Vec<f32>]) -> Result<()> {
        write_frames(self.file.file(), channels).map_err(not_written(&self.path))
    }

    /// Puts the files in their places, as [`write_without_loss`](crate::write_without_loss) does.
    /// If the disk has no room for one of them, none is.
    pub fn finish_together<const N: usize>(mut stems: [Self; N]) -> Result<Vec<Kept>> {
        for Self { path, file, seal } in &mut stems {
            let file = file.file();
            file.write_all(&comment_chunk(*seal))
                .and_then(|()| seal::fill_in_checksum(file))
                .and_then(|()| file.sync_all())
                .map_err(not_written(path))?;
        }
        let mut kept = Vec::new();
        for Self { path, file, seal } in stems {
            let replaced = file.replace_without_loss(Some(seal));
            kept.extend(replaced.map_err(not_written(&path))?);
        }
        Ok(kept)
    }
}

/// The seal, as the comment that players show among a file's tags.
fn comment_chunk(seal: Seal) -> Vec<u8> {
    let chunk =
        |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body].concat();
    // It ends in a zero, and chunks have even lengths.
    let mut text = seal.blank_text().into_bytes();
    text.resize((text.len() + 1).next_multiple_of(2), 0);
    chunk(b"LIST", &[&b"INFO"[..], &chunk(b"ICMT", &text)].concat())
}

/// Its header, to which samples can be added.
pub(crate) fn empty_mono_file(sample_rate: u32) -> Vec<u8> {
    open_ended_header(1, sample_rate)
}

fn open_ended_header(channels: usize, sample_rate: u32) -> Vec<u8> {
    let spec = WavSpec {
        channels: channels as u16,
        sample_rate,
        bits_per_sample: 8 * SAMPLE_BYTES as u16,
        sample_format: SampleFormat::Float,
    };
    let mut header = spec.into_header_for_infinite_file();
    header[SPEAKERS_AT..][..4].fill(0);
    header
}

fn write_frames(file: impl Write, channels: &[Vec<f32>]) -> io::Result<()> {
    let frames = channels.first().map_or(0, Vec::len);
    if channels.iter().any(|channel| channel.len() != frames) {
        return Err(unfit());
    }
    let mut file = BufWriter::with_capacity(1 << 16, file);
    for frame in 0..frames {
        for channel in channels {
            file.write_all(&channel[frame].to_le_bytes())?;
        }
    }
    file.flush()
}

fn unfit() -> io::Error {
    io::Error::other("a WAV file cannot hold this sound")
}

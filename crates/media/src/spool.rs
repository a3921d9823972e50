//! A recording with its channels apart, on the disk, so that any stretch of it can be read again.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use tasto_dsp::Monitor;

use crate::AudioReader;
use crate::error::{Cause, Result};
use crate::files::not_written;
use crate::stems::{MAX_SAMPLES, SAMPLE_BYTES, SoundShape};

/// Its files have no names, so they go with the program, however that ends.
pub struct SpooledChannels {
    folder: PathBuf,
    files: Vec<BufWriter<File>>,
    shape: SoundShape,
}

impl SpooledChannels {
    /// Decodes all that is left into `folder`, unless it is more than a WAV file holds. NaN and
    /// infinities become silence. If the number of channels changes, there are as many as at the
    /// most, and mono is on all of them.
    pub fn new(recording: &mut AudioReader, folder: &Path, monitor: &Monitor) -> Result<Self> {
        let sample_rate = recording.sample_rate();
        let mut spool = Self {
            folder: folder.to_owned(),
            files: Vec::new(),
            shape: SoundShape {
                channels: 0,
                frames: 0,
                sample_rate,
            },
        };
        while let Some((samples, channels)) = recording.next_interleaved()? {
            spool
                .push(&samples, channels)
                .map_err(not_written(folder))?;
            let seconds = spool.shape.seconds();
            let stop = |problem: String| Cause(problem).at(recording.path());
            if spool.shape.frames * spool.shape.channels > MAX_SAMPLES {
                let minutes = (seconds / 60.0).floor();
                return Err(stop(format!(
                    "it is longer than the {minutes} minutes that a WAV file holds of it: cut it up"
                )));
            }
            let done = recording.seconds().map_or(0.0, |all| seconds / all);
            monitor
                .report(done as f32)
                .map_err(|error| stop(error.to_string()))?;
        }
        let flushed = spool.files.iter_mut().try_for_each(Write::flush);
        flushed.map_err(not_written(folder)).map(|()| spool)
    }

    /// Of the whole recording.
    pub fn shape(&self) -> SoundShape {
        self.shape
    }

    /// These samples of each channel.
    pub fn read(&mut self, span: Range<usize>) -> Result<Vec<Vec<f32>>> {
        let mut bytes = vec![0; span.len() * SAMPLE_BYTES];
        let read = |file: &mut BufWriter<File>| {
            file.seek(SeekFrom::Start((span.start * SAMPLE_BYTES) as u64))?;
            file.get_mut().read_exact(&mut bytes)?;
            let samples = bytes.as_chunks().0.iter().copied();
            Ok(samples.map(f32::from_le_bytes).collect())
        };
        let channels: io::Result<_> = self.files.iter_mut().map(read).collect();
        channels.map_err(|error| Cause::from(error).at(&self.folder))
    }

    fn push(&mut self, interleaved: &[f32], channels: usize) -> io::Result<()> {
        while self.files.len() < channels {
            let mut file = tempfile::tempfile_in(&self.folder)?;
            let bytes = (self.shape.frames * SAMPLE_BYTES) as u64;
            if self.shape.channels == 1 {
                self.files[0].rewind()?;
                io::copy(self.files[0].get_mut(), &mut file)?;
            } else {
                io::copy(&mut io::repeat(0).take(bytes), &mut file)?;
            }
            self.files.push(BufWriter::with_capacity(1 << 16, file));
        }
        for (index, file) in self.files.iter_mut().enumerate() {
            for frame in interleaved.chunks_exact(channels) {
                let sample = frame.get(if channels == 1 { 0 } else { index });
                let sample = sample.filter(|sample| sample.is_finite());
                file.write_all(&sample.unwrap_or(&0.0).to_le_bytes())?;
            }
        }
        self.shape.channels = self.files.len();
        self.shape.frames += interleaved.len() / channels;
        Ok(())
    }
}

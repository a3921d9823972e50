//! A mono WAV file that is written while its sound comes in, and can be read at any moment.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::files;
use crate::stems::{self, SAMPLE_BYTES};

/// Where a WAV header counts the rest of the file. It counts the sound in its last four bytes.
const FILE_LENGTH_AT: u64 = 4;

/// Samples have their places on a timeline, and may come in any order. A gap is silent.
pub struct CaptureFile {
    path: PathBuf,
    file: File,
    header: Vec<u8>,
    /// The place of the file's first sample.
    start: i64,
}

impl CaptureFile {
    /// Never in the place of a file that exists.
    pub fn create(path: &Path, sample_rate: u32, start: i64) -> Result<Self> {
        let header = stems::empty_mono_file(sample_rate);
        let create = || {
            let mut file = File::create_new(path)?;
            file.write_all(&header).map(|()| file)
        };
        Ok(Self {
            file: create().map_err(files::not_written(path))?,
            path: path.to_owned(),
            header,
            start,
        })
    }

    /// Replaces whatever was at that place. A failure closes the file.
    pub fn write(mut self, at: i64, samples: &[f32]) -> Result<Self> {
        if at < self.start {
            self = self.begun_at(at)?;
        }
        let bytes = Vec::from_iter(samples.iter().flat_map(|sample| sample.to_le_bytes()));
        let written = self.write_bytes(self.offset_of(at - self.start), &bytes);
        // Also after a failure, which may have left a part of the samples.
        let counted = self.count_samples();
        written
            .and(counted)
            .map_err(files::not_written(&self.path))?;
        Ok(self)
    }

    /// Returns once all of it is on the disk.
    pub fn sync(&self) -> Result<()> {
        let synced = self.file.sync_data();
        synced.map_err(files::not_written(&self.path))
    }

    fn offset_of(&self, sample: i64) -> u64 {
        self.header.len() as u64 + sample as u64 * SAMPLE_BYTES as u64
    }

    fn write_bytes(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.write_all(bytes)
    }

    fn count_samples(&mut self) -> io::Result<()> {
        let (length, header) = (self.file.metadata()?.len(), self.offset_of(0));
        for field in [FILE_LENGTH_AT, header - 4] {
            let rest = u32::try_from(length.saturating_sub(field + 4)).unwrap_or(u32::MAX);
            self.write_bytes(field, &rest.to_le_bytes())?;
        }
        Ok(())
    }

    /// Puts silence before the sound.
    fn begun_at(self, start: i64) -> Result<Self> {
        let (from, to) = (self.offset_of(0), self.offset_of(self.start - start));
        let Self {
            path, file, header, ..
        } = self;
        files::write_atomically_with(&path, |longer| {
            // It is closed at the end of this, because Windows replaces no file that is open.
            let mut shorter = file;
            longer.write_all(&header)?;
            longer.seek(SeekFrom::Start(to))?;
            shorter.seek(SeekFrom::Start(from))?;
            io::copy(&mut shorter, longer).map(drop)
        })?;
        let reopened = File::options().read(true).write(true).open(&path);
        Ok(Self {
            file: reopened.map_err(files::not_written(&path))?,
            path,
            header,
            start,
        })
    }
}

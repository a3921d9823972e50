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
/// After a failure, such as a full disk, writing can go on.
pub struct CaptureFile {
    path: PathBuf,
    /// Closed by a failure, since the drive may be gone and come back.
    file: Option<File>,
    header: Vec<u8>,
    /// The place of the file's first sample.
    start: i64,
}

impl CaptureFile {
    /// The first write makes the file. No other file may have that name.
    pub fn new(path: &Path, sample_rate: u32, start: i64) -> Self {
        Self {
            path: path.to_owned(),
            file: None,
            header: stems::empty_mono_file(sample_rate),
            start,
        }
    }

    /// Replaces whatever was at that place.
    pub fn write(&mut self, at: i64, samples: &[f32]) -> Result<()> {
        if at < self.start {
            self.begin_at(at)?;
        }
        let bytes = Vec::from_iter(samples.iter().flat_map(|sample| sample.to_le_bytes()));
        let (header, offset) = (self.offset_of(0), self.offset_of(at - self.start));
        self.with_file(|file| {
            let written = write_at(file, offset, &bytes);
            // Also after a failure, which may have left a part of the samples.
            written.and(count_samples(file, header))
        })
    }

    /// Returns once all of it is on the disk.
    pub fn sync(&mut self) -> Result<()> {
        self.with_file(|file| file.sync_data())
    }

    fn offset_of(&self, sample: i64) -> u64 {
        self.header.len() as u64 + sample as u64 * SAMPLE_BYTES as u64
    }

    fn with_file(&mut self, work: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        let mut file = self.take_file()?;
        work(&mut file).map_err(files::not_written(&self.path))?;
        self.file = Some(file);
        Ok(())
    }

    fn take_file(&mut self) -> Result<File> {
        let open = || {
            let mut options = File::options();
            let options = options.read(true).write(true).create(true).truncate(false);
            let mut file = options.open(&self.path)?;
            file.write_all(&self.header).map(|()| file)
        };
        let file = self.file.take().map_or_else(open, Ok);
        file.map_err(files::not_written(&self.path))
    }

    /// Puts silence before the sound.
    fn begin_at(&mut self, start: i64) -> Result<()> {
        let (from, to) = (self.offset_of(0), self.offset_of(self.start - start));
        let file = self.take_file()?;
        files::write_atomically_with(&self.path, |longer| {
            // It is closed at the end of this, because Windows replaces no file that is open.
            let mut shorter = file;
            longer.write_all(&self.header)?;
            longer.seek(SeekFrom::Start(to))?;
            shorter.seek(SeekFrom::Start(from))?;
            io::copy(&mut shorter, longer).map(drop)
        })?;
        self.start = start;
        Ok(())
    }
}

fn write_at(file: &mut File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(bytes)
}

fn count_samples(file: &mut File, header_bytes: u64) -> io::Result<()> {
    let length = file.metadata()?.len();
    for field in [FILE_LENGTH_AT, header_bytes - 4] {
        let rest = u32::try_from(length.saturating_sub(field + 4)).unwrap_or(u32::MAX);
        write_at(file, field, &rest.to_le_bytes())?;
    }
    Ok(())
}

//! What the rest of Tasto sees of a recording.

use std::io::Read;
use std::path::{Path, PathBuf};

use tasto_dsp::Downmix;

use super::array::SampleArray;
use super::input::Input;
use super::options::ReadOptions;
use super::resample::Resampled;
use super::tracks::{self, Chosen, SoundTrack};
use super::{Decoded, Layout, MAX_SECONDS, NO_AUDIO, Source, catch_panic, pipe, too_long};
use crate::error::Result;

/// A whole recording, mixed to mono.
#[derive(Debug, Clone)]
pub struct Audio {
    /// Full scale is ±1.
    pub samples: Vec<f32>,
    /// In Hz.
    pub sample_rate: u32,
    /// See [`AudioReader::warnings`].
    pub warnings: Vec<String>,
}

impl Audio {
    /// Its length.
    pub fn seconds(&self) -> f64 {
        self.samples.len() as f64 / f64::from(self.sample_rate)
    }
}

/// Reads a recording of any length in little memory, whatever its name says that it is.
pub struct AudioReader {
    path: PathBuf,
    options: ReadOptions,
    source: Box<dyn Source>,
    track: SoundTrack,
    track_warnings: Vec<String>,
    layout: Layout,
    downmix: Downmix,
    /// The block to be mixed next, read ahead so that `open` knows the true layout.
    interleaved: Vec<f32>,
    next_layout: Option<Layout>,
    mono: Vec<f32>,
    samples_read: u64,
}

impl AudioReader {
    /// Opens a recording, or says why it is not one that can be read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &ReadOptions::default())
    }

    /// Like [`AudioReader::open`], with a say in how.
    pub fn open_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        Input::open(path)
            .and_then(|input| Self::new(path, &input, options))
            .map_err(|cause| cause.at(path))
    }

    /// Reads a stream such as standard input to its end, into a temporary file, and opens that.
    /// Errors go by `name`.
    pub fn from_stream(name: &str, stream: impl Read, options: &ReadOptions) -> Result<Self> {
        let path = Path::new(name);
        pipe::spool(stream)
            .and_then(|input| Self::new(path, &input, options))
            .map_err(|cause| cause.at(path))
    }

    pub(crate) fn from_bytes(name: &str, bytes: &'static [u8]) -> Result<Self> {
        let (path, input) = (Path::new(name), Input::from_bytes(bytes));
        Self::new(path, &input, &ReadOptions::default()).map_err(|cause| cause.at(path))
    }

    /// Reads samples that are in memory as it would read a file of them.
    pub fn from_array(array: SampleArray, options: &ReadOptions) -> Result<Self> {
        let path = Path::new(SampleArray::NAME);
        tracks::only(Resampled::new(array), options)
            .and_then(|chosen| Self::of_track(path, chosen, options))
            .map_err(|cause| cause.at(path))
    }

    fn new(path: &Path, input: &Input, options: &ReadOptions) -> Decoded<Self> {
        Self::of_track(
            path,
            catch_panic(|| tracks::choose(input, options))?,
            options,
        )
    }

    fn of_track(path: &Path, chosen: Chosen, options: &ReadOptions) -> Decoded<Self> {
        let Chosen {
            mut source,
            track,
            warnings,
        } = chosen;
        let mut interleaved = Vec::new();
        let layout = catch_panic(|| source.read(&mut interleaved))?.ok_or(NO_AUDIO)?;
        Ok(Self {
            path: path.to_owned(),
            options: options.clone(),
            source,
            track,
            track_warnings: warnings,
            layout,
            downmix: Downmix::new(layout.channels, layout.sample_rate),
            interleaved,
            next_layout: Some(layout),
            mono: Vec::new(),
            samples_read: 0,
        })
    }

    /// What errors call it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// In Hz: the rate that the file starts with, halved until it is one that the engine takes.
    pub fn sample_rate(&self) -> u32 {
        self.layout.sample_rate
    }

    /// How many channels the file has, before they are mixed.
    pub fn channels(&self) -> usize {
        self.layout.channels
    }

    /// Which sound track is read, if the file has more than one.
    pub fn track(&self) -> Option<SoundTrack> {
        Some(self.track).filter(|track| track.count > 1)
    }

    /// The length, where the file tells. It is good for a progress bar, but may be an estimate.
    pub fn seconds(&self) -> Option<f64> {
        self.source.seconds()
    }

    /// The next stretch of the recording in mono, or `None` at its end.
    pub fn next_block(&mut self) -> Result<Option<&[f32]>> {
        let Some(layout) = self.next_layout.take() else {
            return Ok(None);
        };
        self.advance(layout).map_err(|cause| cause.at(&self.path))?;
        Ok(Some(&self.mono))
    }

    /// The same stretch unmixed, and how many channels it has.
    pub(crate) fn next_interleaved(&mut self) -> Result<Option<(Vec<f32>, usize)>> {
        let block = (self.next_layout).map(|layout| (self.interleaved.clone(), layout.channels));
        self.next_block().map(|_| block)
    }

    fn advance(&mut self, layout: Layout) -> Decoded<()> {
        self.options.check_cancelled()?;
        if layout != self.layout {
            self.layout = layout;
            self.downmix = Downmix::new(layout.channels, layout.sample_rate);
        }
        self.mono.clear();
        let frames = self.interleaved.chunks_exact(layout.channels);
        self.mono
            .extend(frames.map(|frame| self.downmix.mix(frame)));
        self.samples_read += self.mono.len() as u64;
        if self.seconds_read() > MAX_SECONDS {
            return Err(too_long(MAX_SECONDS));
        }
        self.next_layout = catch_panic(|| self.source.read(&mut self.interleaved))?;
        Ok(())
    }

    fn seconds_read(&self) -> f64 {
        self.samples_read as f64 / f64::from(self.layout.sample_rate)
    }

    /// What the user should know about a file that is cut short or damaged, as far as it has been read.
    pub fn warnings(&self) -> Vec<String> {
        let mut faults = self.source.faults();
        faults.cut_short &= self.next_layout.is_none();
        let faults = faults.warnings(self.seconds_read(), self.seconds());
        [self.track_warnings.clone(), faults].concat()
    }

    /// Reads all that is left into memory, unless the recording is longer than `max_seconds`.
    pub fn read_all(mut self, max_seconds: f64) -> Result<Audio> {
        let mut samples = Vec::new();
        while let Some(block) = self.next_block()? {
            samples.extend_from_slice(block);
            if self.seconds_read() > max_seconds {
                return Err(too_long(max_seconds).at(&self.path));
            }
        }
        Ok(Audio {
            samples,
            sample_rate: self.sample_rate(),
            warnings: self.warnings(),
        })
    }
}

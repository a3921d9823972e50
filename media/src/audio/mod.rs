//! Recordings, as a stream of mono blocks whose first sample is the first that was recorded.

mod container;
mod mp4;
mod opus;
mod unfinished;
mod wav;

use std::io::{Cursor, Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use symphonia::core::io::MediaSource;
use tasto_dsp::{Downmix, SAMPLE_RATES};

use crate::error::{Cause, Result};
use crate::{files, stems};

/// The longest recording that is read: a day.
pub const MAX_SECONDS: f64 = 24.0 * 3600.0;

/// The most channels that a recording may have.
pub const MAX_CHANNELS: usize = 64;

/// The usual endings of recordings, for file dialogs and for searching folders. The reader itself
/// goes by content.
pub const AUDIO_EXTENSIONS: &[&str] = &[
    "3gp", "aac", "aif", "aifc", "aiff", "bwf", "caf", "flac", "m4a", "m4b", "m4v", "mka", "mkv",
    "mov", "mp2", "mp3", "mp4", "oga", "ogg", "opus", "rf64", "wav", "wave", "weba", "webm",
];

const MATROSKA: &[u8] = b"\x1a\x45\xdf\xa3";

/// Whether a file found in a folder is meant as a recording: it is named like one, or it is one.
pub fn is_recording(path: impl AsRef<Path>) -> bool {
    let path = path.as_ref();
    let ending = path.extension().unwrap_or_default();
    // The reader alone would not do: it searches for MP3 frames, and may find some in a picture.
    let starts_like_one = || {
        let head = files::head(path, 8);
        let magic: [&[u8]; 9] = [
            b"RIFF", b"RF64", b"BW64", b"FORM", b"caff", b"fLaC", b"OggS", b"ID3", MATROSKA,
        ];
        magic.iter().any(|magic| head.starts_with(magic))
            || head.ends_with(b"ftyp")
            || matches!(head[..], [0xff, 0xe0..=0xfd, ..])
    };
    AUDIO_EXTENSIONS
        .iter()
        .any(|usual| ending.eq_ignore_ascii_case(usual))
        || (starts_like_one() && AudioReader::open(path).is_ok())
}

type Decoded<T> = std::result::Result<T, Cause>;

#[derive(Debug, Clone, Copy, PartialEq)]
struct Layout {
    sample_rate: u32,
    channels: usize,
}

impl Layout {
    fn check(self) -> Decoded<Self> {
        if !SAMPLE_RATES.contains(&self.sample_rate) {
            return Err(Cause(format!(
                "its sample rate is {} Hz, and Tasto reads {} to {} Hz",
                self.sample_rate,
                SAMPLE_RATES.start(),
                SAMPLE_RATES.end()
            )));
        }
        if !(1..=MAX_CHANNELS).contains(&self.channels) {
            return Err(Cause(format!(
                "it has {} channels, and Tasto reads 1 to {MAX_CHANNELS}",
                self.channels
            )));
        }
        Ok(self)
    }
}

/// What was wrong with a file that could be read all the same.
#[derive(Debug, Clone, Copy, Default)]
struct Faults {
    cut_short: bool,
    /// Damage that was replaced by silence, so that what follows stays on time.
    silenced_seconds: f64,
    unreadable_rest: bool,
}

/// A family of file formats.
trait Source: Send {
    /// Replaces `samples` by the next interleaved block, which is not empty. `None` at the end.
    fn read(&mut self, samples: &mut Vec<f32>) -> Decoded<Option<Layout>>;
    fn seconds(&self) -> Option<f64>;
    fn faults(&self) -> Faults;
}

/// A whole recording, mixed to mono.
#[derive(Debug, Clone)]
#[non_exhaustive]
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
    source: Box<dyn Source>,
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
        let path = path.as_ref();
        files::open(path)
            .and_then(|file| Self::new(path, Box::new(file)))
            .map_err(|cause| cause.at(path))
    }

    pub(crate) fn from_bytes(name: &str, bytes: &'static [u8]) -> Result<Self> {
        let path = Path::new(name);
        Self::new(path, Box::new(Cursor::new(bytes))).map_err(|cause| cause.at(path))
    }

    fn new(path: &Path, file: Box<dyn MediaSource>) -> Decoded<Self> {
        let mut source = contain_panic(|| sniff(file))?;
        if source.seconds().is_some_and(|length| length > MAX_SECONDS) {
            return Err(too_long(MAX_SECONDS));
        }
        let mut interleaved = Vec::new();
        let Some(layout) = contain_panic(|| source.read(&mut interleaved))? else {
            return Err(match source.faults().cut_short {
                true => "the file is cut short before its first sound".into(),
                false => "the file holds no audio".into(),
            });
        };
        let layout = layout.check()?;
        Ok(Self {
            path: path.to_owned(),
            source,
            layout,
            downmix: Downmix::new(layout.channels, layout.sample_rate),
            interleaved,
            next_layout: Some(layout),
            mono: Vec::new(),
            samples_read: 0,
        })
    }

    /// In Hz.
    pub fn sample_rate(&self) -> u32 {
        self.layout.sample_rate
    }

    /// How many channels the file has, before they are mixed.
    pub fn channels(&self) -> usize {
        self.layout.channels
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

    fn advance(&mut self, layout: Layout) -> Decoded<()> {
        if layout.sample_rate != self.layout.sample_rate {
            return Err(Cause(format!(
                "its sample rate changes from {} to {} Hz at {:.1} s: split it there",
                self.layout.sample_rate,
                layout.sample_rate,
                self.seconds_read()
            )));
        }
        if layout != self.layout {
            self.layout = layout.check()?;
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
        self.next_layout = contain_panic(|| self.source.read(&mut self.interleaved))?;
        Ok(())
    }

    fn seconds_read(&self) -> f64 {
        self.samples_read as f64 / f64::from(self.layout.sample_rate)
    }

    /// What the user should know about a file that is cut short or damaged. Ask after the last block.
    pub fn warnings(&self) -> Vec<String> {
        let (faults, end) = (self.source.faults(), self.seconds_read());
        let mut warnings = Vec::new();
        if faults.silenced_seconds > 0.0 {
            warnings.push(format!(
                "the file is damaged: {:.2} s of it were read as silence",
                faults.silenced_seconds
            ));
        }
        if faults.unreadable_rest && !faults.cut_short {
            warnings.push(format!(
                "the file is damaged: only its first {end:.1} s could be read"
            ));
        } else if faults.cut_short {
            warnings.push(format!("the file is cut short: it ends at {end:.1} s"));
        }
        warnings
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

    /// Reads all that is left into memory with its channels apart, unless the recording is longer
    /// than `max_seconds` or than a WAV file can be. NaN and infinities become silence.
    pub fn read_channels(&mut self, max_seconds: f64) -> Result<Vec<Vec<f32>>> {
        let count = self.channels();
        let wav_seconds = (stems::MAX_SAMPLES / count) as f64 / f64::from(self.sample_rate());
        let max_seconds = max_seconds.min(60.0 * (wav_seconds / 60.0).floor());
        let mut channels = vec![Vec::new(); count];
        while let Some(layout) = self.next_layout.take() {
            if layout.channels != count {
                let at = self.seconds_read();
                let cause = format!("its number of channels changes at {at:.1} s: split it there");
                return Err(Cause(cause).at(&self.path));
            }
            for frame in self.interleaved.chunks_exact(count) {
                for (channel, &sample) in channels.iter_mut().zip(frame) {
                    channel.push(if sample.is_finite() { sample } else { 0.0 });
                }
            }
            self.advance(layout).map_err(|cause| cause.at(&self.path))?;
            if self.seconds_read() > max_seconds {
                return Err(too_long(max_seconds).at(&self.path));
            }
        }
        channels.iter_mut().for_each(Vec::shrink_to_fit);
        Ok(channels)
    }
}

fn sniff(mut file: Box<dyn MediaSource>) -> Decoded<Box<dyn Source>> {
    let mut head = Vec::new();
    file.by_ref().take(12).read_to_end(&mut head)?;
    file.rewind()?;
    if head.starts_with(b"MThd") {
        return Err("this is a MIDI file, not a recording".into());
    }
    if wav::is_wav(&head)
        && let Some(header) = wav::Header::read(&mut file)?
    {
        return Ok(Box::new(wav::Wav::new(file, header)));
    }
    let index = mp4::Index::read(&mut file);
    let (file, cut_short) = unfinished::mend(file, &head)?;
    Ok(Box::new(container::Container::open(
        file, index, cut_short,
    )?))
}

fn too_long(max_seconds: f64) -> Cause {
    Cause(match max_seconds / 60.0 {
        minutes @ 120.0.. => format!("it is longer than the limit of {} hours", minutes / 60.0),
        minutes => format!("it is longer than the limit of {minutes} minutes"),
    })
}

/// A decoder that panics on a damaged file must not take a host, or the rest of a folder, with it.
fn contain_panic<T>(decode: impl FnOnce() -> Decoded<T>) -> Decoded<T> {
    catch_unwind(AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err("the file is damaged: its decoder gave up".into()))
}

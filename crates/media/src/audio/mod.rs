//! Recordings, as a stream of mono blocks on the recording's own clock.
//!
//! | Step | Modules |
//! |---|---|
//! | bytes → format | `input`, `pipe`, `format`, `tags`, `boundaries` |
//! | format → packets | `wav`, `frames`, `mp4`, `container`, `ffmpeg`: each a `demuxer`, of which `part` chooses one |
//! | packets → samples, on time | `codec`, `timeline` |
//! | an array in memory → samples | `array` |
//! | joined files → one stream, at one rate | `joined`, `resample` |
//! | the track with the piano → mono | `tracks`, `reader` |

mod aac;
mod array;
mod boundaries;
mod codec;
mod container;
mod demuxer;
mod ffmpeg;
mod format;
mod frame_header;
mod frames;
mod input;
mod joined;
mod mp4;
mod ogg;
mod options;
mod opus;
mod part;
mod pcm;
mod pipe;
mod reader;
mod resample;
mod tags;
mod timeline;
mod track_list;
mod tracks;
mod truncated;
mod wav;

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use tasto_dsp::SAMPLE_RATES;

use crate::error::Cause;
pub use array::SampleArray;
pub use format::{AUDIO_EXTENSIONS, is_recording};
pub use options::ReadOptions;
pub use reader::{Audio, AudioReader};
pub use tracks::SoundTrack;

/// The longest recording that is read: a day.
pub const MAX_SECONDS: f64 = 24.0 * 3600.0;

/// The most channels that a recording may have.
pub const MAX_CHANNELS: usize = 64;

/// Rates above those of the engine are brought down as they are read.
const MAX_SAMPLE_RATE: u32 = 768_000;

type Decoded<T> = Result<T, Cause>;
type Opened<T> = Result<T, OpenError>;

/// Why our own code does not read a file.
enum OpenError {
    /// It may well be healthy, in a format or codec of this name that ffmpeg decodes.
    NeedsFfmpeg(String),
    Failed(Cause),
}

impl OpenError {
    /// What to tell a user who has no ffmpeg.
    fn into_cause(self) -> Cause {
        match self {
            Self::NeedsFfmpeg(name) => Cause(format!(
                "it is {name}, which Tasto reads only through ffmpeg: {}",
                ffmpeg::HOW_TO_INSTALL
            )),
            Self::Failed(cause) => cause,
        }
    }
}

impl From<Cause> for OpenError {
    fn from(cause: Cause) -> Self {
        Self::Failed(cause)
    }
}

impl From<&str> for OpenError {
    fn from(words: &str) -> Self {
        Self::Failed(words.into())
    }
}

impl From<io::Error> for OpenError {
    fn from(error: io::Error) -> Self {
        Self::Failed(error.into())
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Layout {
    sample_rate: u32,
    channels: usize,
}

impl Layout {
    fn check(self) -> Decoded<Self> {
        let lowest = *SAMPLE_RATES.start();
        if !(lowest..=MAX_SAMPLE_RATE).contains(&self.sample_rate) {
            return Err(Cause(format!(
                "its sample rate is {} Hz, and Tasto reads {lowest} to {MAX_SAMPLE_RATE} Hz",
                self.sample_rate,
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
#[derive(Debug, Clone, Default)]
struct Faults {
    cut_short: bool,
    /// Damage that was replaced by silence, so that what follows stays on time.
    silenced_seconds: f64,
    /// Damage of unknown length, which was passed over.
    lost_time: bool,
    /// ffmpeg could not decode something, whether or not that left a hole.
    decoder_errors: bool,
    /// The timestamps do not fit the sound.
    bad_clock: bool,
    /// Why the reading stopped before the end of the file.
    unread_rest: Option<Cause>,
}

impl Faults {
    fn and(self, other: Self) -> Self {
        Self {
            cut_short: self.cut_short || other.cut_short,
            silenced_seconds: self.silenced_seconds + other.silenced_seconds,
            lost_time: self.lost_time || other.lost_time,
            decoder_errors: self.decoder_errors || other.decoder_errors,
            bad_clock: self.bad_clock || other.bad_clock,
            unread_rest: self.unread_rest.or(other.unread_rest),
        }
    }

    fn warnings(&self, end_seconds: f64, stated_seconds: Option<f64>) -> Vec<String> {
        let mut warnings = Vec::new();
        let silenced = self.silenced_seconds;
        if silenced > 0.0 {
            let doubt = match self.lost_time {
                true => ", and more may be missing, so later notes may be early",
                false => "",
            };
            warnings.push(format!(
                "the file is damaged: {silenced:.2} s of it were read as silence{doubt}"
            ));
        } else if self.lost_time || self.decoder_errors {
            warnings.push(
                "the file is damaged: some of it could not be decoded, so later notes may be early"
                    .into(),
            );
        }
        if self.bad_clock {
            warnings.push("its timestamps do not fit its sound, so notes may be wrong".into());
        }
        let end = match stated_seconds.filter(|&stated| stated > end_seconds + 1.0) {
            Some(stated) => format!("{end_seconds:.1} s of about {stated:.0} s"),
            None => format!("{end_seconds:.1} s"),
        };
        if let Some(Cause(cause)) = &self.unread_rest {
            warnings.push(format!("only its first {end} could be read: {cause}"));
        } else if self.cut_short {
            warnings.push(format!("the file is cut short: it ends at {end}"));
        }
        warnings
    }
}

/// The sound of one track.
trait Source: Send {
    /// Replaces `samples` by the next interleaved block, which is not empty. `None` at the end.
    fn read(&mut self, samples: &mut Vec<f32>) -> Decoded<Option<Layout>>;
    fn seconds(&self) -> Option<f64>;
    fn faults(&self) -> Faults;
}

const DAMAGED: &str = "the file is damaged";
const UNDECODABLE: &str = "the file is damaged, or not audio: none of it can be decoded";
const NO_AUDIO: &str = "the file holds no audio";
const NO_SOUND_TRACK: &str = "it has no sound track";
/// ffmpeg has no decoder for it either.
const SPATIAL_AUDIO: &str =
    "its sound is Apple's spatial audio (APAC), which Tasto cannot read: export it in stereo";

fn too_long(max_seconds: f64) -> Cause {
    Cause(match max_seconds / 60.0 {
        minutes @ 120.0.. => format!("it is longer than the limit of {} hours", minutes / 60.0),
        minutes => format!("it is longer than the limit of {minutes} minutes"),
    })
}

/// A decoder that panics on a damaged file must not take a host, or the rest of a folder, with it.
fn catch_panic<T>(decode: impl FnOnce() -> Decoded<T>) -> Decoded<T> {
    catch_unwind(AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err("the file is damaged: its decoder gave up".into()))
}

/// The number that up to eight bytes spell.
fn big_endian(bytes: &[u8]) -> u64 {
    let push = |value, &byte| value << 8 | u64::from(byte);
    bytes.iter().fold(0, push)
}

fn little_endian(bytes: &[u8]) -> u64 {
    let push = |value, &byte| value << 8 | u64::from(byte);
    bytes.iter().rev().fold(0, push)
}

/// A name from inside a file, fit to be shown.
fn printable(name: &[u8]) -> String {
    let shown = name.iter().filter(|byte| matches!(byte, b' '..=b'~'));
    shown.take(32).map(|&byte| char::from(byte)).collect()
}

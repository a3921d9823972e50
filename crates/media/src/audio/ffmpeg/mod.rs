//! Every format and codec that we do not decode ourselves, through an installed ffmpeg.

mod log;
mod process;
mod survey;

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempPath;

use super::codec::{self, Codec};
use super::container::LENGTH_SLACK_SECONDS;
use super::input::Input;
use super::pcm::{ByteOrder, PACKET_FRAMES, Pcm, SampleType};
use super::timeline::{Demuxer, Packet, Starts};
use super::{Decoded, Faults, Layout, MAX_SECONDS, NO_SOUND_TRACK, ReadOptions, aac, big_endian};
use crate::error::Cause;
use log::Log;
use process::{Process, Subject};
use survey::{Stream, Survey};

pub const HOW_TO_INSTALL: &str = if cfg!(windows) {
    "install it with `winget install ffmpeg`"
} else if cfg!(target_os = "macos") {
    "install it with `brew install ffmpeg`"
} else {
    "install the package ffmpeg, as with `sudo apt install ffmpeg`"
};

const GONE: &str = "ffmpeg can no longer be found";

/// Fills the holes that timestamps show, so that what follows damage stays on time.
const KEEP_TIME: &str = "-af aresample=async=1:min_hard_comp=0.019";
/// Keeps only the first frame and each at which the format changes, and logs their rates.
const SHOW_CHANGES: &str = "-af aselect=not(n),ashowinfo";
/// Shorter holes come of timestamps that were rounded.
const MIN_DAMAGE_SECONDS: f64 = 0.05;

/// The program to run, unless the caller names another.
pub fn program() -> PathBuf {
    // A program that was started from the Dock does not have the shell's path.
    let folders: &[&str] = match cfg!(target_os = "macos") {
        true => &["/opt/homebrew/bin", "/usr/local/bin", "/opt/local/bin"],
        false => &[],
    };
    let mut paths = folders
        .iter()
        .map(|folder| Path::new(folder).join("ffmpeg"));
    paths.find(|path| path.is_file()).unwrap_or("ffmpeg".into())
}

/// A file that ffmpeg has looked at.
#[derive(Clone)]
pub struct Ffmpeg {
    options: ReadOptions,
    path: PathBuf,
    /// Bytes that are no file of their own, as those of a pipe, are copied to one.
    _copy: Option<Arc<TempPath>>,
    has_frames: bool,
    survey: Survey,
}

impl Ffmpeg {
    /// `None` if there is no ffmpeg.
    pub fn survey(input: &Input, has_frames: bool, options: &ReadOptions) -> Decoded<Option<Self>> {
        if options.ffmpeg.is_none() {
            return Ok(None);
        }
        let (path, copy) = match input.path() {
            Some(path) => (path.to_owned(), None),
            None => {
                let mut copy = tempfile::Builder::new().prefix("tasto-").tempfile()?;
                io::copy(&mut input.after(0), &mut copy)?;
                let path = std::path::absolute(copy.path())?;
                (path, Some(Arc::new(copy.into_temp_path())))
            }
        };
        let mut ffmpeg = Self {
            options: options.clone(),
            path,
            _copy: copy,
            has_frames,
            survey: Survey::default(),
        };
        // A picture that ffmpeg cannot make out must not cost us the sound.
        for streams in ["-map 0:V? -map 0:a?", "-map 0:a?"] {
            let Some(survey) = ffmpeg.list(true, &format!("{streams} -c copy"))? else {
                return Ok(None);
            };
            ffmpeg.survey = survey;
            if !ffmpeg.survey.streams.is_empty() || !ffmpeg.knows_the_format() {
                break;
            }
        }
        Ok(Some(ffmpeg))
    }

    pub fn knows_the_format(&self) -> bool {
        self.survey.log.demuxer().is_some()
    }

    fn sounds(&self) -> impl Iterator<Item = &Stream> {
        self.survey.streams.iter().filter(|stream| stream.is_sound)
    }

    pub fn sound_tracks(&self) -> usize {
        self.sounds().count()
    }

    fn start(&self, before: &str, after: &str) -> Decoded<Option<Process>> {
        self.options.check_cancelled()?;
        let subject = Subject {
            path: &self.path,
            has_frames: self.has_frames,
        };
        Process::start(&self.options, before, &subject, after)
            .map_err(|error| Cause(format!("it needs ffmpeg, which cannot be started: {error}")))
    }

    /// With the file's own timestamps, or else with those that ffmpeg has moved to start at 0.
    fn list(&self, own_timestamps: bool, streams: &str) -> Decoded<Option<Survey>> {
        let before = if own_timestamps {
            "-v level+info -copyts"
        } else {
            "-v level+info"
        };
        let process = self.start(before, &format!("{streams} -f framecrc"))?;
        let survey = process.map(Survey::read).transpose()?;
        self.options.check_cancelled()?;
        Ok(survey)
    }

    /// Starts to decode sound track `index`.
    pub fn open(&self, index: usize) -> Decoded<Decoding> {
        if !self.knows_the_format() {
            return Err(self.failure(&self.survey.log));
        }
        let stream = self.sounds().nth(index).ok_or(NO_SOUND_TRACK)?;
        let track = format!("-map 0:a:{index} -c:a pcm_f32be");
        // Its first sound may come later than its first packet, and the samples will not show that.
        // If a broadcast's rate changes, ffmpeg may scale the first timestamp by the wrong one, so
        // that has to be near 0.
        let origin = stream.start.filter(|_| self.is_broadcast());
        let first = self
            .list(origin.is_none(), &format!("{track} -frames:a 1"))?
            .ok_or(GONE)?;
        let Some(start) = first.streams.first().and_then(|decoded| decoded.start) else {
            return Err(self.failure(&first.log));
        };
        let keep_time = if self.has_true_timestamps(&track)? {
            KEEP_TIME
        } else {
            ""
        };
        // Of the formats that ffmpeg can write to a pipe, AU has the simplest header.
        let output = format!("{track} {keep_time} -map_metadata -1 -max_error_rate 1 -f au");
        let mut process = self.start("-v level+verbose", &output)?.ok_or(GONE)?;
        let Ok(layout) = read_au_header(&mut process.output) else {
            self.options.check_cancelled()?;
            return Err(self.failure(&process.stop()?));
        };
        let first_frames = first.streams[0].first_ticks;
        let start = self.place(stream, origin.unwrap_or(0.0) + start, first_frames);
        Ok(Decoding {
            ffmpeg: self.clone(),
            process,
            pcm: Pcm::new(layout, SampleType::Float, 4, ByteOrder::Big)?,
            stream: stream.clone(),
            start: Some(start),
            faults: Faults::default(),
        })
    }

    /// Where a file gives none, ffmpeg makes up timestamps from one sample rate, and so they go
    /// wrong if the rate changes.
    fn has_true_timestamps(&self, track: &str) -> Decoded<bool> {
        if !self.is_broadcast() {
            let demuxer = self.survey.log.demuxer();
            return Ok(!matches!(demuxer, Some("aac" | "loas" | "mp3")));
        }
        // A broadcast stamps only some of its packets.
        let output = format!("{track} {SHOW_CHANGES} -f null");
        let mut process = self.start("-v level+info", &output)?.ok_or(GONE)?;
        process.wait()?;
        Ok(!process.stop()?.shows_several_rates())
    }

    /// Its timestamps may begin anywhere, and jump.
    fn is_broadcast(&self) -> bool {
        matches!(self.survey.log.demuxer(), Some("mpegts" | "mpeg"))
    }

    /// Where a stream's first decoded sample belongs on the film's clock.
    fn place(&self, stream: &Stream, decoded_start: f64, first_frames: i64) -> f64 {
        let mut starts = Starts::default();
        for other in &self.survey.streams {
            // Elsewhere, what lies before 0 is not played.
            let played = |start: f64| {
                if self.is_broadcast() {
                    start
                } else {
                    start.max(0.0)
                }
            };
            match (other.start.map(played), other.is_sound) {
                (Some(start), true) => starts.add_sound(start),
                (Some(start), false) => starts.add_picture(start),
                (None, _) => {}
            }
        }
        let dropped = stream.start.map_or(0.0, |start| decoded_start - start);
        if stream.codec.starts_with("wmav") && self.survey.streams.len() == 1 {
            // The decoder drops two frames, of which one is the encoder's delay.
            return dropped / 2.0;
        }
        let delay_frames = match codec::usual_delay(&stream.codec) {
            _ if dropped > 0.001 => 0.0,
            // HE-AAC, whose core has half the rate.
            core if stream.codec.starts_with("aac") && first_frames == 2048 => {
                2.0 * (f64::from(core) + aac::BAND_REPLICATION_DELAY)
            }
            usual => usual.into(),
        };
        starts.place(decoded_start, delay_frames / stream.sample_rate.max(1.0))
    }

    /// In ffmpeg's own words, which end its log.
    fn failure(&self, log: &Log) -> Cause {
        let prefix = format!("file:{}: ", self.path.display());
        let errors = log.errors().map(|(_, words)| words);
        let words = errors.filter(|&words| words != "Conversion failed!").last();
        let words = words.unwrap_or("it gave no reason");
        let words = words.strip_prefix(&prefix).unwrap_or(words);
        let words: String = words
            .chars()
            .filter(|c| !c.is_control())
            .take(200)
            .collect();
        Cause(format!(
            "ffmpeg cannot read it, so it may be damaged ({words})"
        ))
    }
}

fn read_au_header(output: &mut impl Read) -> io::Result<Layout> {
    let mut header = [0; 24];
    output.read_exact(&mut header)?;
    let field = |index: usize| big_endian(&header[4 * index..][..4]);
    let annotation_bytes = field(1).saturating_sub(header.len() as u64);
    io::copy(&mut output.take(annotation_bytes), &mut io::sink())?;
    Ok(Layout {
        sample_rate: field(4) as u32,
        channels: field(5) as usize,
    })
}

/// One track, as ffmpeg decodes it.
pub struct Decoding {
    // First, so that it has ended before a copy of the file is removed.
    process: Process,
    ffmpeg: Ffmpeg,
    pcm: Pcm,
    stream: Stream,
    /// Until the first packet has taken it.
    start: Option<f64>,
    faults: Faults,
}

impl Decoding {
    fn finish(&mut self) -> Decoded<()> {
        let succeeded = self.process.wait()?;
        self.ffmpeg.options.check_cancelled()?;
        let log = self.process.stop()?;
        if !succeeded {
            self.faults.unread_rest = Some(self.ffmpeg.failure(&log));
        }
        if self.has_pauses() {
            return Ok(());
        }
        let silenced = log.added_frames() as f64 / self.stream.sample_rate.max(1.0);
        // An edit list may leave holes.
        if silenced > MIN_DAMAGE_SECONDS && log.demuxer() != Some("mov") {
            self.faults.silenced_seconds = silenced;
        }
        // Complaints about the picture are no concern of ours.
        let is_ours = |(source, words): (&str, &str)| {
            source.starts_with(&format!("[{}", self.stream.codec))
                || words.starts_with("Error while decoding")
                || words.starts_with("Error submitting packet")
                || words.starts_with("Decoding error")
        };
        self.faults.concealed = self.faults.silenced_seconds == 0.0 && log.errors().any(is_ours);
        Ok(())
    }

    /// AMR sends no sound during a silence, and ffmpeg takes the frames that mark one for errors.
    fn has_pauses(&self) -> bool {
        self.stream.codec.starts_with("amr")
    }
}

impl Demuxer for Decoding {
    fn next_packet(&mut self) -> Decoded<Option<Packet>> {
        let count = PACKET_FRAMES * self.pcm.frame_bytes();
        let mut bytes = Vec::with_capacity(count as usize);
        (&mut self.process.output)
            .take(count)
            .read_to_end(&mut bytes)?;
        if bytes.is_empty() {
            return self.finish().map(|()| None);
        }
        let start = self.start.take();
        let codec = start.map(|_| Codec::Pcm(self.pcm));
        Ok(Some(Packet::new(bytes, start, codec)))
    }

    fn seconds(&self) -> Option<f64> {
        // A jump back in a broadcast's timestamps looks like a length of more than a day.
        let is_plausible = |&seconds: &f64| seconds <= MAX_SECONDS || !self.ffmpeg.is_broadcast();
        self.ffmpeg.survey.log.seconds().filter(is_plausible)
    }

    fn faults(&self, seconds_read: f64) -> Faults {
        // A film may well outlast its sound.
        let is_alone = self.ffmpeg.survey.streams.len() == 1 && !self.ffmpeg.is_broadcast();
        let is_longer = |stated: f64| seconds_read + LENGTH_SLACK_SECONDS < stated;
        Faults {
            cut_short: is_alone && !self.has_pauses() && self.seconds().is_some_and(is_longer),
            ..self.faults.clone()
        }
    }
}

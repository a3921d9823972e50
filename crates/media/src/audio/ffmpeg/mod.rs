//! Every format and codec that we do not decode ourselves, through an installed ffmpeg. It is
//! started twice: to list the streams, and to decode one to PCM in Matroska, with its timestamps.

mod log;
mod probe;
mod process;

use std::io;
use std::path::PathBuf;
use std::process::ChildStdout;
use std::sync::Arc;

use symphonia::core::formats::FormatReader;
use symphonia::core::io::{MediaSourceStream, ReadOnlySource};
use symphonia::core::packet::Packet as Stamped;
use symphonia::default::formats::MkvReader;
use tempfile::TempPath;

use super::codec::{self, Codec};
use super::demuxer::{Demuxer, LENGTH_SLACK_SECONDS, Packet, TrackStarts};
use super::input::Input;
use super::pcm::{ByteOrder, Pcm, SampleType};
use super::{Decoded, Faults, Layout, MAX_SECONDS, NO_SOUND_TRACK, ReadOptions, aac};
use crate::error::Cause;
use crate::files::Unfinished;
use log::Log;
use probe::{Probe, Stream};
use process::Process;

pub const HOW_TO_INSTALL: &str = if cfg!(windows) {
    "install it with `winget install ffmpeg`"
} else if cfg!(target_os = "macos") {
    "install it with `brew install ffmpeg`"
} else {
    "install the package ffmpeg, as with `sudo apt install ffmpeg`"
};

/// The demuxers that read nothing but the file that they are given. Playlists and scripts (`hls`,
/// `dash`, `concat`, ...) are not among them, nor formats with no header, which ffmpeg would take
/// on the word of a file's name.
const DEMUXERS: &str = "ac3,aiff,amr,ape,asf,ast,au,avi,caf,dsf,dss,dts,dtshd,dv,eac3,flac,flv,\
    gxf,iff,ircam,live_flv,loas,matroska,mlp,mmf,mov,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nsv,nut,\
    ogg,oma,qcp,rm,shn,sox,spdif,swf,tak,truehd,tta,voc,vqf,w64,wav,wtv,wv,xwma";
/// These find frames in anything, so they are only for files in which we have found some.
const FRAME_DEMUXERS: &str = ",aac,mp3";
/// Added to the timestamps of the decoded sound, since Matroska has no negative ones.
const STAMP_OFFSET_SECONDS: f64 = 1000.0;
/// Shorter holes come of timestamps that were rounded.
const MIN_DAMAGE_SECONDS: f64 = 0.05;

/// A file that ffmpeg has looked at.
#[derive(Clone)]
pub struct Ffmpeg {
    options: ReadOptions,
    path: PathBuf,
    /// Bytes that are no file of their own, as those of a pipe, are copied to one.
    _copy: Option<Arc<(TempPath, Unfinished)>>,
    has_frames: bool,
    probe: Probe,
}

impl Ffmpeg {
    /// `None` if there is no ffmpeg.
    pub fn probe(input: &Input, has_frames: bool, options: &ReadOptions) -> Decoded<Option<Self>> {
        if options.ffmpeg.is_none() {
            return Ok(None);
        }
        let (path, copy) = match input.path() {
            Some(path) => (path.to_owned(), None),
            None => {
                let mut copy = tempfile::Builder::new().prefix("tasto-").tempfile()?;
                let listed = Unfinished::new(copy.path());
                io::copy(&mut input.after(0), &mut copy)?;
                let path = std::path::absolute(copy.path())?;
                (path, Some(Arc::new((copy.into_temp_path(), listed))))
            }
        };
        let mut ffmpeg = Self {
            options: options.clone(),
            path,
            _copy: copy,
            has_frames,
            probe: Probe::default(),
        };
        // A picture that ffmpeg cannot make out must not cost us the sound.
        for streams in ["-map 0:V? -map 0:a?", "-map 0:a?"] {
            let output = format!("{streams} -c copy -f framecrc");
            let Some(started) = ffmpeg.start("-v level+info -copyts", &output)? else {
                return Ok(None);
            };
            ffmpeg.probe = Probe::read(started)?;
            options.check_cancelled()?;
            if !ffmpeg.probe.streams.is_empty() || !ffmpeg.knows_the_format() {
                break;
            }
        }
        Ok(Some(ffmpeg))
    }

    pub fn knows_the_format(&self) -> bool {
        !self.probe.demuxer.is_empty()
    }

    fn sounds(&self) -> impl Iterator<Item = &Stream> {
        self.probe.streams.iter().filter(|stream| stream.is_sound)
    }

    pub fn sound_tracks(&self) -> usize {
        self.sounds().count()
    }

    fn start(&self, before: &str, after: &str) -> Decoded<Option<(Process, ChildStdout)>> {
        self.options.check_cancelled()?;
        let more = if self.has_frames { FRAME_DEMUXERS } else { "" };
        let before = format!("{before} -format_whitelist {DEMUXERS}{more}");
        Process::start(&self.options, &before, &self.path, after)
            .map_err(|error| Cause(format!("it needs ffmpeg, which cannot be started: {error}")))
    }

    /// Starts to decode sound track `index`.
    pub fn open(&self, index: usize) -> Decoded<Decoding> {
        if !self.knows_the_format() {
            return Err(self.failure(&self.probe.log));
        }
        let stream = self.sounds().nth(index).ok_or(NO_SOUND_TRACK)?;
        // ffmpeg evens out the jumps in a broadcast's timestamps only if it may start them at 0.
        let (stamps, origin) = match stream.start.filter(|_| self.is_broadcast()) {
            Some(start) => ("", start),
            None => ("-copyts", 0.0),
        };
        let before = format!("-v level+error -err_detect crccheck {stamps}");
        let after = format!(
            "-map 0:a:{index} -c:a pcm_f32le -map_metadata -1 -map_chapters -1 -max_error_rate 1 \
             -output_ts_offset {STAMP_OFFSET_SECONDS} -write_crc32 0 -f matroska"
        );
        let started = self.start(&before, &after)?;
        let (mut process, output) = started.ok_or("ffmpeg can no longer be found")?;
        let Some((reader, layout, first)) = read_start(output) else {
            self.options.check_cancelled()?;
            return Err(self.failure(&process.stop()?));
        };
        let pcm = Pcm::new(layout, SampleType::Float, 4, ByteOrder::Little)?;
        let tick = first.pts.get();
        let decoded_start = origin + tick as f64 / 1000.0 - STAMP_OFFSET_SECONDS;
        let frames = first.data.len() as u64 / pcm.frame_bytes();
        let start = self.place(stream, decoded_start, frames, layout.sample_rate.into());
        Ok(Decoding {
            process,
            ffmpeg: self.clone(),
            reader: Some(reader),
            codec: stream.codec.clone(),
            first: Some(Packet::new(
                first.data.into(),
                Some(start),
                Some(Codec::Pcm(pcm)),
            )),
            offset: start - tick as f64 / 1000.0,
            last_tick: tick,
            faults: Faults::default(),
        })
    }

    /// Its timestamps may begin anywhere, and jump.
    fn is_broadcast(&self) -> bool {
        matches!(self.probe.demuxer.as_str(), "mpegts" | "mpeg")
    }

    /// Where a stream's first decoded sample belongs on the film's clock.
    fn place(&self, stream: &Stream, decoded_start: f64, first_frames: u64, rate: f64) -> f64 {
        let mut starts = TrackStarts::default();
        for other in &self.probe.streams {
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
        if stream.codec.starts_with("wmav") && self.probe.streams.len() == 1 {
            // The first frame is the encoder's delay. ffmpeg drops two, and before version 5 none.
            return dropped - first_frames as f64 / rate;
        }
        let delay_frames = match codec::encoder_delay(&stream.codec) {
            _ if dropped > 0.001 => 0.0,
            // HE-AAC, whose core has half the rate.
            core if stream.codec.starts_with("aac") && first_frames == 2048 => {
                2.0 * (f64::from(core) + aac::BAND_REPLICATION_DELAY)
            }
            usual => usual.into(),
        };
        starts.place(decoded_start, delay_frames / rate)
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

/// The header of what ffmpeg writes, and the first packet. Its timestamps are in milliseconds.
fn read_start(output: ChildStdout) -> Option<(MkvReader<'static>, Layout, Stamped)> {
    let bytes = MediaSourceStream::new(Box::new(ReadOnlySource::new(output)), Default::default());
    let mut reader = MkvReader::try_new(bytes, Default::default()).ok()?;
    let parameters = reader.tracks().first()?.codec_params.as_ref()?.audio()?;
    let layout = Layout {
        sample_rate: parameters.sample_rate?,
        channels: parameters.channels.as_ref()?.count(),
    };
    let first = reader.next_packet().ok()??;
    Some((reader, layout, first))
}

/// One track, as ffmpeg decodes it.
pub struct Decoding {
    // First, so that it has ended before a copy of the file is removed.
    process: Process,
    ffmpeg: Ffmpeg,
    /// Until the end.
    reader: Option<MkvReader<'static>>,
    codec: String,
    first: Option<Packet>,
    /// What turns a timestamp into a time on the film's clock.
    offset: f64,
    last_tick: i64,
    faults: Faults,
}

impl Decoding {
    fn finish(&mut self) -> Decoded<()> {
        self.reader = None;
        let succeeded = self.process.wait()?;
        self.ffmpeg.options.check_cancelled()?;
        let log = self.process.stop()?;
        if !succeeded {
            self.faults.unread_rest = Some(self.ffmpeg.failure(&log));
        }
        // Complaints about the picture are no concern of ours.
        let is_ours = |(source, words): (&str, &str)| {
            source.starts_with(&format!("[{}", self.codec))
                || words.starts_with("Error while decoding")
                || words.starts_with("Error submitting packet")
                || words.starts_with("Decoding error")
        };
        self.faults.decoder_errors = !self.has_pauses() && log.errors().any(is_ours);
        // In these, ffmpeg only counts the frames that it finds.
        let is_bare = matches!(
            self.ffmpeg.probe.demuxer.as_str(),
            "aac" | "ac3" | "avi" | "dts" | "eac3" | "loas" | "mp3" | "truehd"
        );
        self.faults.lost_time = self.faults.decoder_errors && is_bare;
        Ok(())
    }

    /// AMR sends no sound during a silence, and ffmpeg takes the frames that mark one for errors.
    fn has_pauses(&self) -> bool {
        self.codec.starts_with("amr")
    }
}

impl Demuxer for Decoding {
    fn next_packet(&mut self) -> Decoded<Option<Packet>> {
        if self.first.is_some() {
            return Ok(self.first.take());
        }
        let Some(Ok(Some(packet))) = self.reader.as_mut().map(FormatReader::next_packet) else {
            return self.finish().map(|()| None);
        };
        // ffmpeg makes up these formats' timestamps from one sample rate, though that may change.
        let is_made_up = matches!(self.ffmpeg.probe.demuxer.as_str(), "aac" | "loas" | "mp3");
        // Where they would go back, it repeats the last.
        let tick = packet.pts.get();
        let is_new = std::mem::replace(&mut self.last_tick, tick) != tick;
        let start = (is_new && !is_made_up).then(|| self.offset + tick as f64 / 1000.0);
        Ok(Some(Packet::new(packet.data.into(), start, None)))
    }

    fn jitter_seconds(&self) -> f64 {
        0.019
    }

    fn max_pause_seconds(&self) -> f64 {
        // An edit list may leave holes.
        match self.has_pauses() || self.ffmpeg.probe.demuxer == "mov" {
            true => f64::INFINITY,
            false => MIN_DAMAGE_SECONDS,
        }
    }

    fn seconds(&self) -> Option<f64> {
        // A jump back in a broadcast's timestamps looks like a length of more than a day.
        let is_plausible = |&seconds: &f64| seconds <= MAX_SECONDS || !self.ffmpeg.is_broadcast();
        self.ffmpeg.probe.seconds.filter(is_plausible)
    }

    fn faults(&self, seconds_read: f64) -> Faults {
        // A film may well outlast its sound.
        let is_alone = self.ffmpeg.probe.streams.len() == 1 && !self.ffmpeg.is_broadcast();
        let is_longer = |stated: f64| seconds_read + LENGTH_SLACK_SECONDS < stated;
        Faults {
            cut_short: is_alone && !self.has_pauses() && self.seconds().is_some_and(is_longer),
            ..self.faults.clone()
        }
    }
}

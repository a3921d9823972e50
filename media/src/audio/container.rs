//! Every format but plain WAV, through Symphonia.

use std::io::ErrorKind;

use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP3, CODEC_ID_OPUS};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, Track, TrackFlags, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::packet::Packet;
use symphonia::core::units::TimeBase;

use super::opus::Opus;
use super::{Decoded, Faults, Layout, Source, mp4};
use crate::error::Cause;

/// The start delays of the common encoders, in samples, for files that do not state theirs.
const USUAL_AAC_DELAY: u64 = 1024;
const USUAL_MP3_DELAY: u64 = 1105;
/// Stated lengths are a little off in healthy files, by padding and rounding.
const LENGTH_SLACK_SECONDS: f64 = 0.3;
/// A longer jump in the timestamps is itself the damage, not a hole to fill.
const MAX_HOLE_SECONDS: f64 = 60.0;
const MAX_BAD_PACKETS_IN_A_ROW: usize = 500;
const SILENCE_BLOCK_FRAMES: u64 = 4096;

enum Codec {
    Symphonia(Box<dyn AudioDecoder>),
    Opus(Opus),
}

impl Codec {
    fn new(parameters: &AudioCodecParameters) -> Decoded<Self> {
        if parameters.codec == CODEC_ID_OPUS {
            return Opus::new(parameters.extra_data.as_deref().unwrap_or_default()).map(Self::Opus);
        }
        symphonia::default::get_codecs()
            .make_audio_decoder(parameters, &AudioDecoderOptions::default())
            .map(Self::Symphonia)
            .map_err(|error| match error {
                Error::Unsupported(_) if parameters.codec == CODEC_ID_AAC => {
                    "its sound is HE-AAC or surround AAC, which Tasto cannot decode: convert it to WAV or FLAC".into()
                }
                Error::Unsupported(_) => UNKNOWN_CODEC.into(),
                error => explain(error),
            })
    }

    /// `None` for a damaged packet.
    fn decode(&mut self, packet: &Packet, samples: &mut Vec<f32>) -> Option<Layout> {
        match self {
            Self::Opus(opus) => opus.decode(&packet.data, samples),
            Self::Symphonia(decoder) => {
                let block = decoder.decode(packet).ok()?;
                block.copy_to_vec_interleaved(samples);
                Some(Layout {
                    sample_rate: block.spec().rate(),
                    channels: block.num_planes(),
                })
            }
        }
    }
}

const UNKNOWN_CODEC: &str =
    "its sound is in a codec that Tasto cannot decode: convert it to WAV or FLAC";

/// The audio track that is being read.
struct Stream {
    id: u32,
    codec: Codec,
    seconds_per_tick: f64,
    /// What is left to drop of the codec's start delay.
    delay_frames: u64,
    /// The timestamp at which the next packet is due.
    due_tick: Option<i64>,
}

impl Stream {
    /// The default track, or else the first that can be decoded.
    fn choose(format: &dyn FormatReader, index: Option<&mp4::Index>) -> Decoded<Self> {
        let mut tracks: Vec<_> = format.tracks().iter().collect();
        tracks.retain(|track| track.track_type() == Some(TrackType::Audio));
        tracks.sort_by_key(|track| !track.flags.contains(TrackFlags::DEFAULT));
        let streams = tracks.iter().map(|track| Self::new(track, format, index));
        streams
            .reduce(|first, next| first.or_else(|cause| next.map_err(|_| cause)))
            .unwrap_or(Err("it has no sound track that Tasto can decode".into()))
    }

    fn new(track: &Track, format: &dyn FormatReader, index: Option<&mp4::Index>) -> Decoded<Self> {
        let parameters = track.codec_params.as_ref().and_then(|any| any.audio());
        let parameters = parameters.ok_or(UNKNOWN_CODEC)?;
        let codec = Codec::new(parameters)?;
        let seconds_per_tick = track.time_base.map_or(0.0, seconds_per_tick);
        let frames_per_tick = seconds_per_tick * f64::from(parameters.sample_rate.unwrap_or(0));
        let stated = match index.and_then(|index| index.start_ticks(track.id)) {
            Some(ticks) => Some((ticks as f64 * frames_per_tick).round() as u64),
            // In the other containers that state a delay, Symphonia removes it.
            None if format.format_info().short_name == "caf" => track.delay.map(u64::from),
            None => track.delay.map(|_| 0),
        };
        let delay_frames = match (&codec, parameters.codec) {
            (Codec::Opus(opus), _) => opus.pre_skip.max(stated.unwrap_or(0)),
            (_, CODEC_ID_AAC) => stated.unwrap_or(USUAL_AAC_DELAY),
            (_, CODEC_ID_MP3) => stated.unwrap_or(USUAL_MP3_DELAY),
            _ => stated.unwrap_or(0),
        };
        Ok(Self {
            id: track.id,
            codec,
            seconds_per_tick,
            delay_frames,
            due_tick: None,
        })
    }

    /// How much is missing before this packet, as when the container skipped a damaged page.
    fn hole_seconds(&mut self, packet: &Packet) -> f64 {
        let (start, length) = (packet.pts, packet.block_dur());
        let next_due = (!length.is_zero()).then(|| start.saturating_add(length).get());
        let due = std::mem::replace(&mut self.due_tick, next_due);
        let ticks = due.map_or(0, |due| start.get().saturating_sub(due));
        match ticks as f64 * self.seconds_per_tick {
            // Matroska rounds its timestamps to milliseconds.
            seconds @ 0.005..MAX_HOLE_SECONDS => seconds,
            _ => 0.0,
        }
    }
}

pub struct Container {
    format: Box<dyn FormatReader>,
    stream: Stream,
    stated_seconds: Option<f64>,
    /// Whether `stated_seconds` is only a guess from the bit rate.
    length_is_guessed: bool,
    decoded_seconds: f64,
    /// Silence that is owed in place of damage, and the block that waits behind it.
    silence_seconds: f64,
    waiting: Option<(Layout, Vec<f32>)>,
    faults: Faults,
}

impl Container {
    pub fn open(
        file: Box<dyn MediaSource>,
        index: Option<mp4::Index>,
        cut_short: bool,
    ) -> Decoded<Self> {
        let bytes = MediaSourceStream::new(file, Default::default());
        let format = symphonia::default::get_probe()
            .probe(&Hint::new(), bytes, Default::default(), Default::default())
            .map_err(explain)?;
        let stream = Stream::choose(&*format, index.as_ref())?;
        let track = format.tracks().iter().find(|track| track.id == stream.id);
        let whole = format.media_info();
        let of_track = track.and_then(|track| track.duration.zip(track.time_base));
        let stated_seconds = of_track
            .or(whole.duration.zip(whole.time_base))
            .map(|(ticks, base)| ticks.get() as f64 * seconds_per_tick(base))
            .filter(|&seconds| seconds > 0.0);
        let length_is_guessed = match format.format_info().short_name {
            "aac" | "mp1" | "mp2" | "mp3" => track.is_none_or(|track| track.delay.is_none()),
            // A film may well outlast its sound.
            _ => of_track.is_none() && format.tracks().len() > 1,
        };
        Ok(Self {
            format,
            stream,
            stated_seconds,
            length_is_guessed,
            decoded_seconds: 0.0,
            silence_seconds: 0.0,
            waiting: None,
            faults: Faults {
                cut_short,
                ..Faults::default()
            },
        })
    }

    /// The next packet of our track. Whatever stops the reading is noted as a fault.
    fn next_packet(&mut self) -> Decoded<Option<Packet>> {
        loop {
            match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.stream.id => return Ok(Some(packet)),
                Ok(Some(_)) => continue,
                // Ogg files may be chained, one after the other.
                Err(Error::ResetRequired) => {
                    self.stream = Stream::choose(&*self.format, None)?;
                    continue;
                }
                Ok(None) => self.faults.cut_short |= self.ends_early().unwrap_or(false),
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.faults.cut_short |= match self.format.format_info().short_name {
                        // Its stated length is that of the pages that are there.
                        "ogg" => true,
                        // A browser's recording has no length, and ends like this.
                        "matroska" => self.ends_early().unwrap_or(false),
                        _ => self.ends_early().unwrap_or(true),
                    };
                }
                Err(Error::IoError(error)) => return Err(error.into()),
                Err(error) if self.decoded_seconds == 0.0 => return Err(explain(error)),
                Err(_) => self.faults.unreadable_rest = self.ends_early().unwrap_or(true),
            }
            return Ok(None);
        }
    }

    /// `None` where the true length is not known.
    fn ends_early(&self) -> Option<bool> {
        let stated = self.stated_seconds.filter(|_| !self.length_is_guessed)?;
        Some(self.decoded_seconds + self.faults.silenced_seconds + LENGTH_SLACK_SECONDS < stated)
    }

    /// Decodes up to the next good packet, adding what is lost on the way to the silence owed.
    fn decode(&mut self, samples: &mut Vec<f32>) -> Decoded<Option<Layout>> {
        let mut bad_packets = 0;
        while let Some(packet) = self.next_packet()? {
            let mut lost_seconds = self.stream.hole_seconds(&packet);
            let layout = self.stream.codec.decode(&packet, samples);
            if layout.is_none() {
                lost_seconds += (packet.dur.get() as f64 * self.stream.seconds_per_tick).min(1.0);
                bad_packets += 1;
            }
            self.silence_seconds += lost_seconds;
            self.faults.silenced_seconds += lost_seconds;
            if bad_packets > MAX_BAD_PACKETS_IN_A_ROW {
                self.faults.unreadable_rest = true;
                break;
            }
            let Some(layout) = layout else { continue };
            let frames = (samples.len() / layout.check()?.channels) as u64;
            self.decoded_seconds += frames as f64 / f64::from(layout.sample_rate);
            let dropped = frames.min(self.stream.delay_frames);
            self.stream.delay_frames -= dropped;
            samples.drain(..dropped as usize * layout.channels);
            if !samples.is_empty() {
                return Ok(Some(layout));
            }
        }
        if bad_packets > 0 && self.decoded_seconds == 0.0 {
            return Err("the file is damaged, or not audio: none of it can be decoded".into());
        }
        Ok(None)
    }
}

impl Source for Container {
    fn read(&mut self, samples: &mut Vec<f32>) -> Decoded<Option<Layout>> {
        let (layout, block) = match self.waiting.take() {
            Some(waiting) => waiting,
            None => match self.decode(samples)? {
                Some(layout) => (layout, std::mem::take(samples)),
                None => return Ok(None),
            },
        };
        let rate = f64::from(layout.sample_rate);
        let silent_frames =
            ((self.silence_seconds * rate).round() as u64).min(SILENCE_BLOCK_FRAMES);
        if silent_frames == 0 {
            *samples = block;
        } else {
            self.silence_seconds -= silent_frames as f64 / rate;
            *samples = vec![0.0; silent_frames as usize * layout.channels];
            self.waiting = Some((layout, block));
        }
        Ok(Some(layout))
    }

    fn seconds(&self) -> Option<f64> {
        self.stated_seconds
    }

    fn faults(&self) -> Faults {
        self.faults
    }
}

fn seconds_per_tick(base: TimeBase) -> f64 {
    f64::from(base.numer.get()) / f64::from(base.denom.get())
}

fn explain(error: Error) -> Cause {
    match error {
        Error::IoError(error) => error.into(),
        Error::Unsupported(what) if what.contains("no suitable format") => {
            "not audio in a format that Tasto reads (WAV, AIFF, CAF, FLAC, MP3, M4A, MP4, MOV, Ogg, Opus, WebM)".into()
        }
        Error::Unsupported(what) if what.contains("missing moov") => {
            "the file is cut short: its index is missing, as when a recording is interrupted".into()
        }
        Error::Unsupported(what) => Cause(format!("Tasto cannot read this kind of file ({what})")),
        Error::DecodeError(what) => Cause(format!("the file is damaged ({what})")),
        error => Cause(format!("the file is damaged ({error})")),
    }
}

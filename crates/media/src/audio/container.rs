//! The containers that Symphonia takes apart: AIFF, CAF, FLAC, Ogg, Matroska, and WAV with ADPCM
//! or G.711.

use std::collections::VecDeque;
use std::io::{ErrorKind, Read};
use std::mem::take;

use symphonia::core::codecs::audio::well_known::CODEC_ID_VORBIS;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, Track};
use symphonia::core::io::{MediaSourceStream, ReadOnlySource};
use symphonia::core::packet::Packet as Stamped;
use symphonia::core::units::{TimeBase, Timestamp};
use symphonia::default::formats::{
    AiffReader, CafReader, FlacReader, MkvReader, OggReader, WavReader,
};

use super::codec::Codec;
use super::demuxer::{Demuxer, INTERLEAVE_SECONDS, LENGTH_SLACK_SECONDS, Packet, TrackStarts};
use super::format::Format;
use super::input::Input;
use super::ogg::{self, Hole};
use super::track_list::{CLUSTER, TrackInfo, TrackKind};
use super::{Decoded, Faults, NO_SOUND_TRACK, OpenError, Opened, boundaries, truncated};
use crate::error::Cause;

const MAX_PACKET_FRAMES: u64 = 1 << 20;
const MAX_RESTARTS: usize = 1000;
/// More than this after a FLAC file's last whole frame is seldom the start of one more.
const MAX_FLAC_FRAME_BYTES: u64 = 1 << 15;

pub struct Container {
    input: Input,
    format: Format,
    reader: Box<dyn FormatReader>,
    track: Track,
    codec: Option<Codec>,
    starts: TrackStarts,
    delay_seconds: f64,
    /// What turns a timestamp into a time on the film's clock.
    offset: Option<f64>,
    last_tick: Option<i64>,
    latest_tick: Option<i64>,
    holes: VecDeque<Hole>,
    /// The rest of the page after a hole.
    retimed: VecDeque<Stamped>,
    /// The last timestamp of any track.
    reached_seconds: f64,
    stated_seconds: Option<f64>,
    header_bytes: u64,
    /// How far into the file the reader has come at the least.
    position: u64,
    restarts: usize,
    /// Why the reader stopped, unless it has given new sound since it was restarted.
    stop: Option<Stop>,
    cut_short: bool,
}

enum Stop {
    End,
    /// The file ended in the middle of something.
    Abrupt,
    Error(Cause),
}

impl Container {
    /// For a format of one track. `codec` names it for the user, should it be one for ffmpeg.
    pub fn open_single(input: &Input, format: Format, codec: &str) -> Opened<Self> {
        let (reader, cut_short) = reader(input, format, codec)?;
        let track = reader.tracks().first().ok_or(NO_SOUND_TRACK)?.clone();
        let mut container = Self::new(input, format, reader, track, codec)?;
        container.cut_short = cut_short;
        Ok(container)
    }

    /// For sound track `index` of those that are `listed`.
    pub fn open(input: &Input, format: Format, listed: &[TrackInfo], index: usize) -> Opened<Self> {
        let mut sounds = listed.iter().filter(|track| track.kind == TrackKind::Sound);
        let own = sounds.nth(index).ok_or(NO_SOUND_TRACK)?;
        let foreign = || OpenError::NeedsFfmpeg(own.codec.clone());
        if own.has_content_encoding || own.codec.starts_with("Speex") {
            return Err(foreign());
        }
        let open = || reader(input, format, &own.codec).map(|(reader, _)| reader);
        let reader = open()?;
        let track = reader.tracks().iter().find(|track| track.id == own.id);
        let track = track.ok_or_else(foreign)?.clone();
        let mut container = Self::new(input, format, reader, track, &own.codec)?;
        if listed.len() > 1 {
            container.starts = starts(open()?, listed);
        }
        if format == Format::Ogg {
            container.holes = ogg::holes(input, own.id)?;
            if container
                .holes
                .front()
                .is_some_and(|hole| hole.start_tick == 0)
            {
                container.offset = Some(-container.delay_seconds);
            }
        }
        Ok(container)
    }

    fn new(
        input: &Input,
        format: Format,
        reader: Box<dyn FormatReader>,
        track: Track,
        name: &str,
    ) -> Opened<Self> {
        let parameters = track.codec_params.as_ref().and_then(|any| any.audio());
        let parameters = parameters.ok_or_else(|| OpenError::NeedsFfmpeg(name.into()))?;
        let codec = Codec::new(parameters, name)?;
        let stated_delay = track.delay.zip(parameters.sample_rate);
        let delay_seconds = match stated_delay.filter(|_| format == Format::Caf) {
            Some((frames @ 1.., rate @ 1..)) => f64::from(frames) / f64::from(rate),
            _ => codec.delay_seconds(parameters),
        };
        let whole = reader.media_info();
        let stated_seconds = (track.duration.zip(track.time_base))
            .or(whole.duration.zip(whole.time_base))
            .map(|(ticks, base)| ticks.get() as f64 * seconds_per_tick(base))
            .filter(|&seconds| seconds > 0.0);
        let header_bytes = boundaries::header_end(input, format)?;
        Ok(Self {
            input: input.clone(),
            format,
            reader,
            track,
            codec: Some(codec),
            starts: TrackStarts::default(),
            delay_seconds,
            offset: None,
            last_tick: None,
            latest_tick: None,
            holes: VecDeque::new(),
            retimed: VecDeque::new(),
            reached_seconds: 0.0,
            stated_seconds,
            header_bytes,
            position: header_bytes,
            restarts: 0,
            stop: None,
            cut_short: false,
        })
    }

    fn timed(&mut self, packet: Stamped) -> Packet {
        let tick_seconds = self.track.time_base.map_or(0.0, seconds_per_tick);
        let tick = packet.pts.get();
        let frames = packet.block_dur().get().min(MAX_PACKET_FRAMES);
        let mut timed = Packet::new(packet.data.into(), None, self.codec.take());
        timed.frames = frames;
        let is_stamped = match self.last_tick.replace(tick) {
            None => !begins_without_sound(&self.track),
            // Matroska may give one timestamp to several packets.
            Some(last) => tick != last || self.offset.is_none(),
        };
        if is_stamped {
            let stamp = tick as f64 * tick_seconds;
            let place = || self.starts.place(stamp, self.delay_seconds) - stamp;
            let start = stamp + *self.offset.get_or_insert_with(place);
            timed.start = Some(start);
            if !packet.trim_end.is_zero() {
                let ticks = packet.trim_start.get().saturating_add(packet.dur.get());
                timed.keep.end = start + ticks as f64 * tick_seconds;
            }
        }
        timed
    }

    /// The next packet of our track, and whether the reader had to be restarted for it.
    fn next_own(&mut self) -> Decoded<Option<(Stamped, bool)>> {
        loop {
            let stop = match self.reader.next_packet() {
                Ok(Some(packet)) => {
                    let tick_seconds = self.track.time_base.map_or(0.0, seconds_per_tick);
                    let end = packet.pts.saturating_add(packet.dur).get() as f64 * tick_seconds;
                    self.reached_seconds = self.reached_seconds.max(end);
                    self.position += packet.data.len() as u64;
                    let is_new = self.stop.is_none() || Some(packet.pts.get()) > self.latest_tick;
                    if packet.track_id == self.track.id && is_new {
                        self.latest_tick = self.latest_tick.max(Some(packet.pts.get()));
                        return Ok(Some((packet, self.stop.take().is_some())));
                    }
                    continue;
                }
                Ok(None) => Stop::End,
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                    Stop::Abrupt
                }
                Err(Error::IoError(error)) => return Err(error.into()),
                Err(error) => Stop::Error(explain(error)),
            };
            self.stop.get_or_insert(stop);
            if self.format != Format::Matroska || !self.restart()? {
                return Ok(None);
            }
        }
    }

    /// Symphonia stops at damage in Matroska, and does not tell where. So it is given the header
    /// again, and then the next cluster that it may not have read. Returns whether there is one.
    fn restart(&mut self) -> Decoded<bool> {
        while self.restarts < MAX_RESTARTS
            && let Some(cluster) = self
                .input
                .find(self.position + 1, &CLUSTER.to_be_bytes()[4..])?
        {
            (self.position, self.restarts) = (cluster, self.restarts + 1);
            let header = self.input.slice(0..self.header_bytes);
            let file = Box::new(ReadOnlySource::new(header.chain(self.input.after(cluster))));
            let bytes = MediaSourceStream::new(file, Default::default());
            if let Ok(reader) = MkvReader::try_new(bytes, Default::default()) {
                self.reader = Box::new(reader);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves the page that begins with `first` to where it belongs.
    fn retime(&mut self, first: Stamped, hole: &Hole) -> Decoded<()> {
        self.retimed.push_back(first);
        while self.retimed.len() < hole.packets
            && let Some((packet, _)) = self.next_own()?
        {
            self.retimed.push_back(packet);
        }
        let mut end = Timestamp::new(hole.end_tick);
        for packet in self.retimed.iter_mut().rev() {
            end = end.saturating_sub(packet.block_dur());
            packet.pts = end;
        }
        Ok(())
    }
}

impl Demuxer for Container {
    fn next_packet(&mut self) -> Decoded<Option<Packet>> {
        if let Some(packet) = self.retimed.pop_front() {
            return Ok(Some(self.timed(packet)));
        }
        let Some((packet, after_damage)) = self.next_own()? else {
            return Ok(None);
        };
        if after_damage {
            // If the first packets are lost, the sound does not start with this one.
            self.offset.get_or_insert(-self.delay_seconds);
        }
        let is_reached = |hole: &mut Hole| packet.pts.get() >= hole.start_tick;
        let Some(hole) = self.holes.pop_front_if(is_reached) else {
            return Ok(Some(Packet {
                after_damage,
                ..self.timed(packet)
            }));
        };
        self.retime(packet, &hole)?;
        Ok(self.retimed.pop_front().map(|packet| Packet {
            after_damage: true,
            ..self.timed(packet)
        }))
    }

    fn seconds(&self) -> Option<f64> {
        self.stated_seconds
    }

    fn jitter_seconds(&self) -> f64 {
        match self.format {
            // Browsers stamp each packet by the wall clock.
            Format::Matroska => 0.03,
            _ => 0.005,
        }
    }

    fn faults(&self, seconds_read: f64) -> Faults {
        // A film may well outlast its sound, and its last picture may stay for a while.
        let is_alone = self.reader.tracks().len() == 1;
        let slack = match self.format {
            Format::Flac => 0.001,
            _ if is_alone => LENGTH_SLACK_SECONDS,
            _ => 2.0,
        };
        let reached = seconds_read.max(self.reached_seconds);
        let ends_early = self.stated_seconds.map(|stated| reached + slack < stated);
        let is_abrupt = matches!(self.stop, Some(Stop::Abrupt));
        let cut_short = match (is_abrupt, self.format) {
            // Its stated length is that of the pages that are there.
            (true, Format::Ogg) => true,
            // A browser's recording has no length, and ends like this.
            (false, _) | (true, Format::Matroska) => ends_early.unwrap_or(false),
            (true, _) => ends_early.unwrap_or(true),
        };
        let unread_bytes = self.input.len().saturating_sub(self.position);
        let unread_rest = match (&self.stop, self.format) {
            (Some(Stop::Error(cause)), format) => {
                (ends_early != Some(false) || format == Format::Ogg).then(|| cause.clone())
            }
            (Some(_), Format::Flac) if unread_bytes > MAX_FLAC_FRAME_BYTES => {
                let cause = format!("{} kB of it are damaged, or not FLAC", unread_bytes / 1000);
                (ends_early != Some(false)).then_some(Cause(cause))
            }
            _ => None,
        };
        Faults {
            cut_short: self.cut_short || cut_short,
            unread_rest,
            ..Faults::default()
        }
    }
}

/// Symphonia's reader, and whether the file is known to be cut short.
fn reader(input: &Input, format: Format, name: &str) -> Opened<(Box<dyn FormatReader>, bool)> {
    fn boxed(reader: impl FormatReader + 'static) -> Box<dyn FormatReader> {
        Box::new(reader)
    }
    let (file, cut_short) = truncated::readable(input)?;
    let bytes = MediaSourceStream::new(file, Default::default());
    let options = Default::default();
    let reader = match format {
        Format::Aiff => AiffReader::try_new(bytes, options).map(boxed),
        Format::Caf => CafReader::try_new(bytes, options).map(boxed),
        Format::Flac => FlacReader::try_new(bytes, options).map(boxed),
        Format::Ogg => OggReader::try_new(bytes, options).map(boxed),
        Format::Matroska => MkvReader::try_new(bytes, options).map(boxed),
        _ if input.bytes_at(0, 4)? != b"RIFF" => return Err(OpenError::NeedsFfmpeg(name.into())),
        _ => WavReader::try_new(bytes, options).map(boxed),
    };
    match reader {
        Ok(reader) => Ok((reader, cut_short)),
        Err(Error::Unsupported(_)) => Err(OpenError::NeedsFfmpeg(name.into())),
        Err(error) => Err(explain(error).into()),
    }
}

/// Reads on until each track has shown where it starts.
fn starts(mut reader: Box<dyn FormatReader>, listed: &[TrackInfo]) -> TrackStarts {
    let (mut starts, mut unseen) = (TrackStarts::default(), Vec::new());
    for listed in listed.iter().filter(|track| track.kind != TrackKind::Other) {
        match reader.tracks().iter().find(|track| track.id == listed.id) {
            Some(track) => unseen.push((listed.kind, track.clone(), begins_without_sound(track))),
            // Symphonia passes over Ogg's pictures, which are counted from 0.
            None if listed.kind == TrackKind::Picture => starts.add_picture(0.0),
            None => {}
        }
    }
    let mut first = None;
    while !unseen.is_empty()
        && let Ok(Some(packet)) = reader.next_packet()
    {
        let track = reader
            .tracks()
            .iter()
            .find(|track| track.id == packet.track_id);
        let base = track.and_then(|track| track.time_base);
        let stamp = packet.pts.get() as f64 * base.map_or(0.0, seconds_per_tick);
        unseen.retain_mut(|(kind, track, skips_one)| {
            if track.id != packet.track_id || take(skips_one) {
                return true;
            }
            match kind {
                TrackKind::Picture => starts.add_picture(stamp),
                _ => starts.add_sound(stamp),
            }
            false
        });
        if stamp > *first.get_or_insert(stamp) + INTERLEAVE_SECONDS {
            break;
        }
    }
    starts
}

/// The first packet of Vorbis only fills the decoder.
fn begins_without_sound(track: &Track) -> bool {
    let parameters = track.codec_params.as_ref().and_then(|any| any.audio());
    parameters.is_some_and(|parameters| parameters.codec == CODEC_ID_VORBIS)
}

fn seconds_per_tick(base: TimeBase) -> f64 {
    f64::from(base.numer.get()) / f64::from(base.denom.get())
}

fn explain(error: Error) -> Cause {
    match error {
        Error::IoError(error) => error.into(),
        Error::Unsupported(what) => Cause(format!("Tasto cannot read this kind of file ({what})")),
        Error::DecodeError(what) => Cause(format!("the file is damaged ({what})")),
        error => Cause(format!("the file is damaged ({error})")),
    }
}

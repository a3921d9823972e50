//! The containers that Symphonia takes apart: AIFF, CAF, FLAC, Ogg, Matroska, and WAV with ADPCM
//! or G.711.

use std::collections::VecDeque;
use std::io::ErrorKind;

use symphonia::core::codecs::audio::well_known::CODEC_ID_VORBIS;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, Track};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::packet::Packet as Stamped;
use symphonia::core::units::{TimeBase, Timestamp};
use symphonia::default::formats::{
    AiffReader, CafReader, FlacReader, MkvReader, OggReader, WavReader,
};

use super::codec::Codec;
use super::format::Format;
use super::input::Input;
use super::listing::{Listed, Medium};
use super::ogg::{self, Hole};
use super::timeline::{Demuxer, Packet, Starts};
use super::{Decoded, Faults, NO_SOUND_TRACK, Opened, Refusal, unfinished};
use crate::error::Cause;

/// Stated lengths are a little off in healthy files, by padding and rounding.
pub const LENGTH_SLACK_SECONDS: f64 = 0.3;
/// Tracks are interleaved more finely than this, so one that has not begun by then is a late one.
pub const INTERLEAVE_SECONDS: f64 = 10.0;

const MAX_PACKET_FRAMES: u64 = 1 << 20;

pub struct Container {
    format: Format,
    reader: Box<dyn FormatReader>,
    track: Track,
    codec: Option<Codec>,
    starts: Starts,
    delay_seconds: f64,
    /// What turns a timestamp into a time on the film's clock.
    offset: Option<f64>,
    last_tick: Option<i64>,
    holes: VecDeque<Hole>,
    /// The rest of the page after a hole.
    retimed: VecDeque<Stamped>,
    /// The last timestamp of any track.
    reached_seconds: f64,
    stated_seconds: Option<f64>,
    /// It ended in the middle of something.
    ended_abruptly: bool,
    faults: Faults,
}

impl Container {
    /// For a format of one track. `codec` names it for the user, should it be one for ffmpeg.
    pub fn open_single(input: &Input, format: Format, codec: &str) -> Opened<Self> {
        let (reader, cut_short) = reader(input, format, codec)?;
        let track = reader.tracks().first().ok_or(NO_SOUND_TRACK)?.clone();
        let mut container = Self::new(format, reader, track, codec)?;
        container.faults.cut_short = cut_short;
        Ok(container)
    }

    /// For sound track `index` of those that are `listed`.
    pub fn open(input: &Input, format: Format, listed: &[Listed], index: usize) -> Opened<Self> {
        let mut sounds = listed.iter().filter(|track| track.medium == Medium::Sound);
        let own = sounds.nth(index).ok_or(NO_SOUND_TRACK)?;
        let foreign = || Refusal::Foreign(own.codec.clone());
        if own.is_packed || own.codec.starts_with("Speex") {
            return Err(foreign());
        }
        let open = || reader(input, format, &own.codec).map(|(reader, _)| reader);
        let reader = open()?;
        let track = reader.tracks().iter().find(|track| track.id == own.id);
        let track = track.ok_or_else(foreign)?.clone();
        let mut container = Self::new(format, reader, track, &own.codec)?;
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
        format: Format,
        reader: Box<dyn FormatReader>,
        track: Track,
        name: &str,
    ) -> Opened<Self> {
        let parameters = track.codec_params.as_ref().and_then(|any| any.audio());
        let parameters = parameters.ok_or_else(|| Refusal::Foreign(name.into()))?;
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
        Ok(Self {
            format,
            reader,
            track,
            codec: Some(codec),
            starts: Starts::default(),
            delay_seconds,
            offset: None,
            last_tick: None,
            holes: VecDeque::new(),
            retimed: VecDeque::new(),
            reached_seconds: 0.0,
            stated_seconds,
            ended_abruptly: false,
            faults: Faults::default(),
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

    /// The next packet of our track. Whatever stops the reading is noted.
    fn next_own(&mut self) -> Decoded<Option<Stamped>> {
        loop {
            match self.reader.next_packet() {
                Ok(Some(packet)) => {
                    let tick_seconds = self.track.time_base.map_or(0.0, seconds_per_tick);
                    let end = packet.pts.saturating_add(packet.dur).get() as f64 * tick_seconds;
                    self.reached_seconds = self.reached_seconds.max(end);
                    if packet.track_id == self.track.id {
                        return Ok(Some(packet));
                    }
                    continue;
                }
                Ok(None) => {}
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.ended_abruptly = true;
                }
                Err(Error::IoError(error)) => return Err(error.into()),
                Err(error) => self.faults.unread_rest = Some(explain(error)),
            }
            return Ok(None);
        }
    }

    /// Moves the page that begins with `first` to where it belongs.
    fn retime(&mut self, first: Stamped, hole: &Hole) -> Decoded<()> {
        self.retimed.push_back(first);
        while self.retimed.len() < hole.packets
            && let Some(packet) = self.next_own()?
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
        let Some(packet) = self.next_own()? else {
            return Ok(None);
        };
        let is_reached = |hole: &mut Hole| packet.pts.get() >= hole.start_tick;
        let Some(hole) = self.holes.pop_front_if(is_reached) else {
            return Ok(Some(self.timed(packet)));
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
        let slack = if is_alone { LENGTH_SLACK_SECONDS } else { 2.0 };
        let reached = seconds_read.max(self.reached_seconds);
        let ends_early = self.stated_seconds.map(|stated| reached + slack < stated);
        let mut faults = self.faults.clone();
        faults.cut_short |= match (self.ended_abruptly, self.format) {
            // Its stated length is that of the pages that are there.
            (true, Format::Ogg) => true,
            // A browser's recording has no length, and ends like this.
            (false, _) | (true, Format::Matroska) => ends_early.unwrap_or(false),
            (true, _) => ends_early.unwrap_or(true),
        };
        if ends_early == Some(false) && self.format != Format::Ogg {
            faults.unread_rest = None;
        }
        faults
    }
}

/// Symphonia's reader, and whether the file is known to be cut short.
fn reader(input: &Input, format: Format, name: &str) -> Opened<(Box<dyn FormatReader>, bool)> {
    fn boxed(reader: impl FormatReader + 'static) -> Box<dyn FormatReader> {
        Box::new(reader)
    }
    let (file, cut_short) = unfinished::mend(input)?;
    let bytes = MediaSourceStream::new(file, Default::default());
    let options = Default::default();
    let reader = match format {
        Format::Aiff => AiffReader::try_new(bytes, options).map(boxed),
        Format::Caf => CafReader::try_new(bytes, options).map(boxed),
        Format::Flac => FlacReader::try_new(bytes, options).map(boxed),
        Format::Ogg => OggReader::try_new(bytes, options).map(boxed),
        Format::Matroska => MkvReader::try_new(bytes, options).map(boxed),
        _ if input.bytes_at(0, 4)? != b"RIFF" => return Err(Refusal::Foreign(name.into())),
        _ => WavReader::try_new(bytes, options).map(boxed),
    };
    match reader {
        Ok(reader) => Ok((reader, cut_short)),
        Err(Error::Unsupported(_)) => Err(Refusal::Foreign(name.into())),
        Err(error) => Err(explain(error).into()),
    }
}

/// Reads on until each track has shown where it starts.
fn starts(mut reader: Box<dyn FormatReader>, listed: &[Listed]) -> Starts {
    let (mut starts, mut unseen) = (Starts::default(), Vec::new());
    for listed in listed.iter().filter(|track| track.medium != Medium::Other) {
        match reader.tracks().iter().find(|track| track.id == listed.id) {
            Some(track) => unseen.push((listed.medium, track.clone(), begins_without_sound(track))),
            // Symphonia passes over Ogg's pictures, which are counted from 0.
            None if listed.medium == Medium::Picture => starts.add_picture(0.0),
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
        unseen.retain_mut(|(medium, track, skips_one)| {
            if track.id != packet.track_id || std::mem::take(skips_one) {
                return true;
            }
            match medium {
                Medium::Picture => starts.add_picture(stamp),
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

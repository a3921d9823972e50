//! Decodes packets and puts their sound where their timestamps say: a hole becomes silence, and
//! what overlaps, or lies before second 0, is dropped.

use std::ops::Range;

use super::codec::Codec;
use super::{DAMAGED, Decoded, Faults, Layout, NO_AUDIO, Opened, Refusal, Source, UNDECODABLE};

/// A longer jump, to beyond the stated length, is itself the damage and not a hole to fill.
const MAX_HOLE_SECONDS: f64 = 60.0;
const MAX_OVERLAP_SECONDS: f64 = 1.0;
/// So many corrections, each within a second of the last, mean that the sound has another rate.
const MAX_CORRECTIONS_IN_A_ROW: usize = 8;
const MAX_BAD_PACKETS_IN_A_ROW: usize = 5000;
const SILENCE_BLOCK_FRAMES: u64 = 4096;
/// Muxers make room for an encoder's delay, or for reordered pictures, by starting the picture
/// this much later.
const MAX_PICTURE_DELAY_SECONDS: f64 = 0.11;
const ROUNDING_SECONDS: f64 = 0.01;

pub struct Packet {
    pub data: Vec<u8>,
    /// The time of its first sample, or `None` if it just follows the one before.
    pub start: Option<f64>,
    /// How many frames it holds, which ADPCM needs to be told.
    pub frames: u64,
    /// Whatever it has outside these times is not played.
    pub keep: Range<f64>,
    /// The first packet brings its decoder, and so does any that does not continue the last.
    pub codec: Option<Codec>,
    /// Something was lost before it.
    pub after_damage: bool,
}

impl Packet {
    pub fn new(data: Vec<u8>, start: Option<f64>, codec: Option<Codec>) -> Self {
        Self {
            data,
            start,
            frames: 0,
            keep: 0.0..f64::INFINITY,
            codec,
            after_damage: false,
        }
    }
}

/// The packets of one track.
pub trait Demuxer: Send {
    /// Whether only damage leaves a hole between two packets.
    const IS_GAPLESS: bool = true;

    fn next_packet(&mut self) -> Decoded<Option<Packet>>;
    fn seconds(&self) -> Option<f64>;
    fn faults(&self, seconds_read: f64) -> Faults;

    /// How far the timestamps of a healthy file may stray from the count of its samples.
    fn jitter_seconds(&self) -> f64 {
        0.005
    }
}

/// Where a file's tracks start, by its own timestamps.
#[derive(Default)]
pub struct Starts {
    sound: Option<f64>,
    picture: Option<f64>,
}

impl Starts {
    pub fn add_sound(&mut self, start: f64) {
        self.sound = Some(start.min(self.sound.unwrap_or(start)));
    }

    pub fn add_picture(&mut self, start: f64) {
        self.picture = Some(start.min(self.picture.unwrap_or(start)));
    }

    /// Where a sound track's first sample belongs on the film's clock, whose second 0 is the
    /// start of whatever comes first. A track that starts with the film loses its encoder's delay.
    pub fn place(&self, start: f64, delay_seconds: f64) -> f64 {
        let sound = self.sound.unwrap_or(start);
        let origin = (self.picture)
            .filter(|picture| picture - sound < MAX_PICTURE_DELAY_SECONDS)
            .unwrap_or(sound);
        let together = -delay_seconds - ROUNDING_SECONDS..ROUNDING_SECONDS;
        match together.contains(&(start - origin)) {
            true => -delay_seconds,
            false => start - origin,
        }
    }
}

pub struct Timeline<D> {
    demuxer: D,
    codec: Option<Codec>,
    /// The end of what has been handed on, `silent_frames` and `waiting` included.
    position: f64,
    /// Where the last packet ended. `None` after a break, when only a timestamp can tell.
    due: Option<f64>,
    /// Added to timestamps, after one that could not be believed.
    shift: f64,
    /// How many corrections have come in a row, and when the last did.
    corrections: (usize, f64),
    /// Whether the hole before the next sound is damage.
    in_damage: bool,
    /// What a packet that could not be decoded says that it is, if that is for ffmpeg.
    foreign: Option<&'static str>,
    silent_frames: u64,
    waiting: Option<Layout>,
    block: Vec<f32>,
    faults: Faults,
}

impl<D: Demuxer> Timeline<D> {
    /// Fails unless there is some sound.
    pub fn new(demuxer: D) -> Opened<Self> {
        let mut timeline = Self {
            demuxer,
            codec: None,
            position: 0.0,
            due: None,
            shift: 0.0,
            corrections: (0, 0.0),
            in_damage: false,
            foreign: None,
            silent_frames: 0,
            waiting: None,
            block: Vec::new(),
            faults: Faults::default(),
        };
        timeline.waiting = timeline.decode()?;
        if timeline.waiting.is_some() {
            return Ok(timeline);
        }
        if let Some(name) = timeline.foreign {
            return Err(Refusal::Foreign(name.into()));
        }
        let faults = timeline.faults();
        Err(match faults.unread_rest {
            _ if timeline.in_damage || faults.concealed => UNDECODABLE.into(),
            Some(cause) => cause.into(),
            None if faults.cut_short => "the file is cut short before its first sound".into(),
            None => NO_AUDIO.into(),
        })
    }

    /// Fills `block` from the next packet that has something to play.
    fn decode(&mut self) -> Decoded<Option<Layout>> {
        let mut bad_packets = 0;
        while let Some(mut packet) = self.demuxer.next_packet()? {
            if let Some(codec) = packet.codec.take() {
                (self.codec, self.due) = (Some(codec), None);
            }
            if packet.after_damage {
                self.note_damage();
            }
            let codec = self.codec.as_mut().ok_or(DAMAGED)?;
            let Some(layout) = codec.decode(&packet, &mut self.block) else {
                self.foreign = codec.foreign(&packet);
                self.note_damage();
                bad_packets += 1;
                if bad_packets > MAX_BAD_PACKETS_IN_A_ROW {
                    break;
                }
                continue;
            };
            if !self.block.is_empty() && self.place(&packet, layout.check()?) {
                return Ok(Some(layout));
            }
        }
        // One bad packet at the end is what a file that was cut short has.
        if bad_packets > 1 {
            self.faults.unread_rest = Some(DAMAGED.into());
        }
        Ok(None)
    }

    fn note_damage(&mut self) {
        (self.in_damage, self.due) = (true, None);
        if let Some(codec) = &mut self.codec {
            codec.reset();
        }
    }

    /// Trims `block` and counts the silence before it. Returns whether any of it is left.
    fn place(&mut self, packet: &Packet, layout: Layout) -> bool {
        let rate = f64::from(layout.sample_rate);
        let frames = (self.block.len() / layout.channels) as f64;
        let follows = self.due.is_some();
        let start = self.start_of(packet);
        self.due = Some(start + frames / rate);

        let frame_at = |time: f64| ((time - start) * rate).round().clamp(0.0, frames);
        let first = frame_at(self.position.max(packet.keep.start + self.shift));
        let end = frame_at(packet.keep.end + self.shift);
        if first >= end {
            return false;
        }
        self.block.truncate(end as usize * layout.channels);
        self.block.drain(..first as usize * layout.channels);
        self.silent_frames = ((start - self.position) * rate + first).round() as u64;
        let silence = self.silent_frames as f64 / rate;
        // A single frame comes of rounding.
        let is_hole = D::IS_GAPLESS && follows && self.silent_frames > 1;
        if std::mem::take(&mut self.in_damage) || is_hole {
            self.faults.silenced_seconds += silence;
        }
        self.position += silence + (end - first) / rate;
        true
    }

    fn start_of(&mut self, packet: &Packet) -> f64 {
        let due = self.due.unwrap_or(self.position);
        let Some(stated) = packet.start.map(|start| start + self.shift) else {
            return due;
        };
        if self.due.is_some() {
            if (stated - due).abs() < self.demuxer.jitter_seconds() {
                return due;
            }
            let (count, last) = self.corrections;
            self.corrections = (if due - last < 1.0 { count + 1 } else { 1 }, due);
            self.faults.bad_clock |= self.corrections.0 >= MAX_CORRECTIONS_IN_A_ROW;
        }
        let earliest = self.due.map_or(f64::MIN, |due| due - MAX_OVERLAP_SECONDS);
        let latest = (due + MAX_HOLE_SECONDS).max(self.demuxer.seconds().unwrap_or(0.0));
        if (earliest..latest).contains(&stated) {
            return stated;
        }
        self.faults.bad_clock = true;
        self.shift += due - stated;
        due
    }
}

impl<D: Demuxer> Source for Timeline<D> {
    fn read(&mut self, samples: &mut Vec<f32>) -> Decoded<Option<Layout>> {
        if self.waiting.is_none() {
            self.waiting = self.decode()?;
        }
        let Some(layout) = self.waiting else {
            return Ok(None);
        };
        if self.silent_frames == 0 {
            std::mem::swap(samples, &mut self.block);
            self.waiting = None;
        } else {
            let frames = self.silent_frames.min(SILENCE_BLOCK_FRAMES);
            self.silent_frames -= frames;
            samples.clear();
            samples.resize(frames as usize * layout.channels, 0.0);
        }
        Ok(Some(layout))
    }

    fn seconds(&self) -> Option<f64> {
        self.demuxer.seconds()
    }

    fn faults(&self) -> Faults {
        self.demuxer.faults(self.position).and(self.faults.clone())
    }
}

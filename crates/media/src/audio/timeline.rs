//! Decodes packets and puts their sound where their timestamps say: a hole becomes silence, and
//! what overlaps, or lies before second 0, is dropped.

use std::collections::VecDeque;
use std::mem::take;
use std::ops::Range;

use super::codec::Codec;
use super::demuxer::Demuxer;
use super::{DAMAGED, Decoded, Faults, Layout, NO_AUDIO, OpenError, Opened, Source, UNDECODABLE};

/// A longer jump, to beyond the stated length, is itself the damage and not a hole to fill.
const MAX_HOLE_SECONDS: f64 = 60.0;
const MAX_OVERLAP_SECONDS: f64 = 1.0;
/// So many corrections, each within a second of the last, mean that the sound has another rate.
const MAX_CORRECTIONS_IN_A_ROW: usize = 8;
const MAX_BAD_PACKETS_IN_A_ROW: usize = 5000;
const SILENCE_BLOCK_FRAMES: u64 = 4096;
/// A jump in the timestamps counts only if it lasts so long.
const LOOK_AHEAD_SECONDS: f64 = 1.0;
const MAX_LOOK_AHEAD_BLOCKS: usize = 400;
/// Where timestamps go back and forth, as those of the wall clock do, it must also be so large.
const MAX_WANDER_SECONDS: f64 = 0.3;

/// A decoded packet.
struct Block {
    samples: Vec<f32>,
    layout: Layout,
    start: Option<f64>,
    keep: Range<f64>,
    /// It continues the block before it.
    follows: bool,
    after_damage: bool,
}

impl Block {
    fn seconds(&self) -> f64 {
        (self.samples.len() / self.layout.channels) as f64 / f64::from(self.layout.sample_rate)
    }
}

pub struct Timeline<D> {
    demuxer: D,
    has_ended: bool,
    codec: Option<Codec>,
    /// Decoded to see whether a jump lasts, and not yet placed.
    ahead: VecDeque<Block>,
    /// The end of what has been handed on, `silent_frames` and `waiting` included.
    position: f64,
    /// Where the last packet ended. `None` after a break, when only a timestamp can tell.
    due: Option<f64>,
    /// Added to timestamps, after one that could not be believed.
    shift: f64,
    /// How many corrections have come in a row, and when the last did.
    corrections: (usize, f64),
    /// The timestamps have gone back and forth.
    wanders: bool,
    /// Whether the hole before the next sound is damage.
    in_damage: bool,
    /// What was wrong with the last packet that could not be decoded.
    undecodable: Option<OpenError>,
    silent_frames: u64,
    waiting: Option<Block>,
    faults: Faults,
}

impl<D: Demuxer> Timeline<D> {
    /// Fails unless there is some sound.
    pub fn new(demuxer: D) -> Opened<Self> {
        let mut timeline = Self {
            demuxer,
            has_ended: false,
            codec: None,
            ahead: VecDeque::new(),
            position: 0.0,
            due: None,
            shift: 0.0,
            corrections: (0, 0.0),
            wanders: false,
            in_damage: false,
            undecodable: None,
            silent_frames: 0,
            waiting: None,
            faults: Faults::default(),
        };
        timeline.waiting = timeline.next_played()?;
        if timeline.waiting.is_some() {
            return Ok(timeline);
        }
        let faults = timeline.faults();
        Err(timeline.undecodable.unwrap_or(match faults.unread_rest {
            _ if faults.decoder_errors || faults.lost_time => UNDECODABLE.into(),
            Some(cause) => cause.into(),
            None if faults.cut_short => "the file is cut short before its first sound".into(),
            None => NO_AUDIO.into(),
        }))
    }

    /// The next block that has something to play.
    fn next_played(&mut self) -> Decoded<Option<Block>> {
        while (!self.ahead.is_empty() || self.decode_ahead()?)
            && let Some(mut block) = self.ahead.pop_front()
        {
            if self.place(&mut block)? {
                return Ok(Some(block));
            }
        }
        Ok(None)
    }

    /// Returns whether there was one more block.
    fn decode_ahead(&mut self) -> Decoded<bool> {
        let (mut samples, mut bad_packets) = (Vec::new(), 0);
        let (mut follows, mut after_damage) = (true, false);
        while !self.has_ended
            && bad_packets <= MAX_BAD_PACKETS_IN_A_ROW
            && let Some(packet) = self.demuxer.next_packet()?
        {
            if packet.codec.is_some() {
                (self.codec, follows) = (packet.codec, false);
            }
            let codec = self.codec.as_mut().ok_or(DAMAGED)?;
            if packet.after_damage {
                codec.reset();
                after_damage = true;
            }
            let Some(layout) = codec.decode(&packet.data, packet.frames, &mut samples) else {
                let name = codec.needs_ffmpeg(&packet.data);
                let error = name.map(|name| OpenError::NeedsFfmpeg(name.into()));
                self.undecodable = Some(error.unwrap_or(UNDECODABLE.into()));
                codec.reset();
                (after_damage, bad_packets) = (true, bad_packets + 1);
                continue;
            };
            if !samples.is_empty() {
                self.ahead.push_back(Block {
                    samples,
                    layout: layout.check()?,
                    start: packet.start,
                    keep: packet.keep,
                    follows: follows && !after_damage,
                    after_damage,
                });
                return Ok(true);
            }
        }
        // One bad packet at the end is what a file that was cut short has.
        if bad_packets > 1 {
            self.faults.unread_rest = Some(DAMAGED.into());
        }
        self.has_ended = true;
        Ok(false)
    }

    /// Trims a block and counts the silence before it. Returns whether any of it is left.
    fn place(&mut self, block: &mut Block) -> Decoded<bool> {
        let (rate, channels) = (f64::from(block.layout.sample_rate), block.layout.channels);
        let frames = (block.samples.len() / channels) as f64;
        self.in_damage |= block.after_damage;
        self.due = self.due.filter(|_| block.follows);
        let start = self.start_of(block)?;
        self.due = Some(start + block.seconds());

        let frame_at = |time: f64| ((time - start) * rate).round().clamp(0.0, frames);
        let first = frame_at(self.position.max(block.keep.start + self.shift));
        let end = frame_at(block.keep.end + self.shift);
        if first >= end {
            return Ok(false);
        }
        block.samples.truncate(end as usize * channels);
        block.samples.drain(..first as usize * channels);
        self.silent_frames = ((start - self.position) * rate + first).round() as u64;
        let silence = self.silent_frames as f64 / rate;
        // A single frame comes of rounding.
        let is_hole = self.silent_frames > 1 && silence > self.demuxer.max_pause_seconds();
        if take(&mut self.in_damage) || (block.follows && is_hole) {
            self.faults.silenced_seconds += silence;
        }
        self.position += silence + (end - first) / rate;
        Ok(true)
    }

    fn start_of(&mut self, block: &Block) -> Decoded<f64> {
        let due = self.due.unwrap_or(self.position);
        let Some(mut stated) = block.start.map(|start| start + self.shift) else {
            return Ok(due);
        };
        if self.due.is_some() {
            let Some(jump) = self.lasting_jump(stated - due, due + block.seconds())? else {
                return Ok(due);
            };
            stated = due + jump;
            let (count, last) = self.corrections;
            self.corrections = (if due - last < 1.0 { count + 1 } else { 1 }, due);
            self.faults.bad_clock |=
                self.corrections.0 >= MAX_CORRECTIONS_IN_A_ROW || jump < -MAX_WANDER_SECONDS;
        }
        let earliest = self.due.map_or(f64::MIN, |due| due - MAX_OVERLAP_SECONDS);
        let length = self
            .demuxer
            .seconds()
            .filter(|_| self.demuxer.has_stated_length());
        let latest = (due + MAX_HOLE_SECONDS).max(length.unwrap_or(0.0));
        if (earliest..latest).contains(&stated) {
            return Ok(stated);
        }
        self.faults.bad_clock = true;
        self.shift += due - stated;
        Ok(due)
    }

    /// How much of a block's `jump` from the count of samples is borne out by the blocks that come
    /// after its `end`.
    fn lasting_jump(&mut self, jump: f64, end: f64) -> Decoded<Option<f64>> {
        let jitter = self.demuxer.jitter_seconds();
        if jump.abs() < jitter {
            return Ok(None);
        }
        let (mut jumps, mut due, mut count) = (vec![jump], end, 0);
        while due < end + LOOK_AHEAD_SECONDS
            && count < MAX_LOOK_AHEAD_BLOCKS
            && (count < self.ahead.len() || self.decode_ahead()?)
            && self.ahead[count].follows
        {
            let block = &self.ahead[count];
            jumps.extend(block.start.map(|start| start + self.shift - due));
            (due, count) = (due + block.seconds(), count + 1);
        }
        if count > 0 && jumps.len() == 1 {
            return Ok(None);
        }
        // Holes move the timestamps one way only, and so does a wrong rate.
        let (mut low, mut high, mut rose, mut fell) = (jump, jump, jump > 0.0, jump < 0.0);
        for later in jumps {
            (low, high) = (low.min(later), high.max(later));
            rose |= later > low + jitter;
            fell |= later < high - jitter;
        }
        self.wanders |= rose && fell;
        let lasting = 0f64.clamp(low, high);
        let least = match self.wanders {
            true => MAX_WANDER_SECONDS,
            false => jitter,
        };
        Ok((lasting.abs() >= least).then_some(lasting))
    }
}

impl<D: Demuxer> Source for Timeline<D> {
    fn read(&mut self, samples: &mut Vec<f32>) -> Decoded<Option<Layout>> {
        if self.waiting.is_none() {
            self.waiting = self.next_played()?;
        }
        let layout = self.waiting.as_ref().map(|block| block.layout);
        if let Some(block) = self.waiting.take_if(|_| self.silent_frames == 0) {
            *samples = block.samples;
        } else if let Some(layout) = layout {
            let frames = self.silent_frames.min(SILENCE_BLOCK_FRAMES);
            self.silent_frames -= frames;
            samples.clear();
            samples.resize(frames as usize * layout.channels, 0.0);
        }
        Ok(layout)
    }

    fn seconds(&self) -> Option<f64> {
        self.demuxer.seconds()
    }

    fn faults(&self) -> Faults {
        self.demuxer.faults(self.position).and(self.faults.clone())
    }
}

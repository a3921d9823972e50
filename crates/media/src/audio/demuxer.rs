//! What each format gives: the packets of one track, with their times on the film's clock.

use std::ops::Range;

use super::codec::Codec;
use super::{Decoded, Faults};

/// Stated lengths are a little off in healthy files, by padding and rounding.
pub const LENGTH_SLACK_SECONDS: f64 = 0.3;
/// Tracks are interleaved more finely than this, so one that has not begun by then is a late one.
pub const INTERLEAVE_SECONDS: f64 = 10.0;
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
    fn next_packet(&mut self) -> Decoded<Option<Packet>>;
    fn seconds(&self) -> Option<f64>;
    fn faults(&self, seconds_read: f64) -> Faults;

    /// Whether `seconds` is more than the sum of the packets' times, and so bears out a long hole.
    fn has_stated_length(&self) -> bool {
        true
    }

    /// How far the timestamps of a healthy file may stray from the count of its samples.
    fn jitter_seconds(&self) -> f64 {
        0.005
    }

    /// A longer hole between two packets is damage.
    fn max_pause_seconds(&self) -> f64 {
        0.0
    }
}

/// Where a file's tracks start, by its own timestamps.
#[derive(Default)]
pub struct TrackStarts {
    sound: Option<f64>,
    picture: Option<f64>,
}

impl TrackStarts {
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

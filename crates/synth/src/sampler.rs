//! Plays one recorded sample of a SoundFont.
//!
//! rustysynth reads the file, but its own player indexes past the data when a short loop is played
//! high, and takes only some sample rates. This one is safe with any numbers.

use std::ops::Range;
use std::sync::Arc;

use crate::block::{BLOCK, Stereo};

/// Eight octaves up, which keeps a damaged tuning finite.
const LONGEST_STEP: f64 = 256.0;

pub struct Sampler {
    pub font: Arc<rustysynth::SoundFont>,
    pub position: f64,
    pub end: usize,
    /// Empty for a sample that plays once.
    pub repeat: Range<usize>,
    pub release_ends_repeat: bool,
    /// The sample's frames in each second of sound.
    pub speed: f32,
}

impl Sampler {
    pub fn release(&mut self) {
        if self.release_ends_repeat {
            self.repeat = 0..0;
        }
    }

    /// `ratio` multiplies the pitch. `None` after the end.
    pub fn render(&mut self, rate: f32, ratio: f32) -> Option<Stereo> {
        let (data, length) = (self.font.get_wave_data(), self.repeat.len());
        let end = if length > 0 {
            self.repeat.end
        } else {
            self.end
        };
        if length == 0 && self.position >= end as f64 {
            return None;
        }
        let frame = |index: usize| match (index < end, length) {
            (true, _) => data.get(index),
            (false, 0) => None,
            (false, _) => data.get(self.repeat.start + (index - end) % length),
        };
        let step = f64::from(self.speed * ratio / rate).min(LONGEST_STEP);
        let mut block = [0.0; BLOCK];
        for sample in &mut block {
            // It turns one frame late, so that the frame before is the loop's last.
            if length > 0 && self.position >= (end + 1) as f64 {
                let over = (self.position - (end + 1) as f64) % length as f64;
                self.position = (self.repeat.start + 1) as f64 + over;
            }
            let whole = self.position as i64;
            let (first, t) = ((whole - 1) as usize, (self.position - whole as f64) as f32);
            let around = match data.get(first..end).and_then(<[i16]>::first_chunk) {
                Some(&around) => around,
                None => [0, 1, 2, 3].map(|n| frame(first.wrapping_add(n)).map_or(0, |it| *it)),
            };
            *sample = catmull_rom(around.map(f32::from), t) / 32_768.0;
            self.position += step;
        }
        Some([block; 2])
    }
}

/// At `t` of the way from the second to the third.
fn catmull_rom([a, b, c, d]: [f32; 4], t: f32) -> f32 {
    let cubic = 3.0 * (b - c) + d - a;
    b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * cubic))
}

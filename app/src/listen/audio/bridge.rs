//! Carries sound between two threads that run at different rates: a microphone to the speakers, or
//! a file to JACK. Both ends are wait-free. The writer loses what does not fit, and the reader
//! gives silence when there is nothing.

use rtrb::{Consumer, Producer, RingBuffer};
use tasto_dsp::interpolation::cubic;

pub type Frame = [f32; 2];

const CAPACITY_SECONDS: usize = 1;
/// The most by which the reader changes its speed to follow the writer's clock: under two cents.
const MAX_DRIFT: f64 = 0.001;

pub fn bridge(from_rate: u32, to_rate: u32) -> (Producer<Frame>, Reader) {
    let (writer, ring) = RingBuffer::new(CAPACITY_SECONDS * from_rate as usize);
    let reader = Reader {
        ring,
        ratio: f64::from(from_rate) / f64::from(to_rate),
        speed: 1.0,
        flowing: true,
        recent: [[0.0; 2]; 4],
        // The first frame comes out first, with no delay.
        phase: 3.0,
    };
    (writer, reader)
}

/// An endless iterator, which resamples by cubic interpolation.
pub struct Reader {
    ring: Consumer<Frame>,
    ratio: f64,
    speed: f64,
    flowing: bool,
    recent: [Frame; 4],
    /// How far past `recent[1]` the next frame lies.
    phase: f64,
}

impl Reader {
    /// For another device at the reading end.
    pub fn set_rates(&mut self, from_rate: u32, to_rate: u32) {
        self.ratio = f64::from(from_rate) / f64::from(to_rate);
    }

    /// For a writer with a clock of its own, call this before each block of `frames`. It keeps
    /// about `margin` of the writer's frames in hand, over what the block takes.
    pub fn follow(&mut self, frames: usize, margin: usize) {
        let needed = (frames as f64 * self.ratio).ceil() as usize + self.recent.len();
        let (held, target) = (self.ring.slots(), needed + margin);
        self.flowing = held >= if self.flowing { needed } else { target };
        self.speed = 1.0 + MAX_DRIFT * (held as f64 / target as f64 - 1.0).clamp(-1.0, 1.0);
        // After a stall, jump to the present rather than stay late.
        if held > 4 * target
            && let Ok(stale) = self.ring.read_chunk(held - target)
        {
            stale.commit_all();
        }
    }

    /// Whether the writer has gone, and all that it wrote has been read.
    pub fn is_over(&self) -> bool {
        self.ring.is_abandoned() && self.ring.is_empty()
    }
}

impl Iterator for Reader {
    type Item = Frame;

    fn next(&mut self) -> Option<Frame> {
        if !self.flowing {
            return Some([0.0; 2]);
        }
        while self.phase >= 1.0 {
            self.recent.rotate_left(1);
            self.recent[3] = self.ring.pop().unwrap_or_default();
            self.phase -= 1.0;
        }
        let t = self.phase as f32;
        self.phase += self.ratio * self.speed;
        Some([0, 1].map(|side| cubic(self.recent.map(|frame| frame[side]), t)))
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn tone(index: usize, rate: f64) -> f32 {
        (TAU * 440.0 * index as f64 / rate).sin() as f32
    }

    #[test]
    fn a_tone_keeps_its_pitch_and_its_time() {
        let (mut writer, reader) = bridge(44_100, 48_000);
        (0..44_100).for_each(|index| writer.push([tone(index, 44_100.0); 2]).unwrap());
        for (index, [left, _]) in reader.take(47_000).enumerate().skip(2) {
            assert!((left - tone(index, 48_000.0)).abs() < 1e-3, "{index}");
        }
    }

    #[test]
    fn clocks_that_drift_apart_cause_no_gap() {
        for frames_per_block in [255.9, 256.1] {
            let (mut writer, mut reader) = bridge(48_000, 48_000);
            for block in 0..20_000 {
                let written = |blocks: i32| (f64::from(blocks) * frames_per_block) as usize;
                (written(block)..written(block + 1)).for_each(|_| writer.push([1.0; 2]).unwrap());
                reader.follow(256, 512);
                assert!(reader.ring.slots() < 2000);
                let gaps = reader
                    .by_ref()
                    .take(256)
                    .filter(|frame| frame[0] < 0.99)
                    .count();
                assert!(block < 5 || gaps == 0, "block {block}");
            }
        }
    }
}

//! Carries sound between two threads that run at different rates: a microphone to the speakers, or
//! a file to JACK. Both ends are wait-free. The writer loses what does not fit, and the reader
//! gives silence when there is nothing.

use rtrb::{Consumer, Producer, RingBuffer};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Adjustable, Async, FixedAsync, PolynomialDegree, Resampler};

pub type Frame = [f32; 2];

const CAPACITY_SECONDS: usize = 1;
/// The most by which the reader changes its speed to follow the writer's clock: under two cents.
const MAX_DRIFT: f64 = 0.001;
/// Frames are resampled so many at a time.
const CHUNK: usize = 32;

pub fn bridge(from_rate: u32, to_rate: u32) -> (Producer<Frame>, Reader) {
    let (writer, ring) = RingBuffer::new(CAPACITY_SECONDS * from_rate as usize);
    let reader = Reader {
        ring,
        flowing: true,
        converter: Converter::new(from_rate, to_rate),
    };
    (writer, reader)
}

/// An endless iterator, at the reader's rate.
pub struct Reader {
    ring: Consumer<Frame>,
    flowing: bool,
    converter: Converter,
}

struct Converter {
    resampler: Async<f32>,
    input: Vec<Frame>,
    /// What is left of the last chunk.
    output: std::array::IntoIter<Frame, CHUNK>,
}

impl Converter {
    fn new(from_rate: u32, to_rate: u32) -> Self {
        let ratio = f64::from(to_rate.max(1)) / f64::from(from_rate.max(1));
        let (range, degree) = (1.0 + 2.0 * MAX_DRIFT, PolynomialDegree::Cubic);
        let resampler = Async::new_poly(ratio, range, degree, CHUNK, 2, FixedAsync::Output)
            .expect("the ratio and the chunk are positive");
        Self {
            input: vec![[0.0; 2]; resampler.input_frames_max()],
            output: Default::default(),
            resampler,
        }
    }

    fn convert_chunk(&mut self, next_frame: impl FnMut() -> Frame) -> Option<[Frame; CHUNK]> {
        let (length, mut chunk) = (self.resampler.input_frames_next(), [[0.0; 2]; CHUNK]);
        self.input.get_mut(..length)?.fill_with(next_frame);
        let input = InterleavedSlice::new(self.input.as_flattened(), 2, length).ok()?;
        let mut output = InterleavedSlice::new_mut(chunk.as_flattened_mut(), 2, CHUNK).ok()?;
        (self
            .resampler
            .process_into_buffer(&input, &mut output, None))
        .ok()?;
        Some(chunk)
    }
}

impl Reader {
    /// For another device at the reading end. It allocates.
    pub fn set_rates(&mut self, from_rate: u32, to_rate: u32) {
        self.converter = Converter::new(from_rate, to_rate);
    }

    /// For a writer with a clock of its own, call this before each block of `frames`. It keeps
    /// about `margin` of the writer's frames in hand, over what the block takes.
    pub fn follow(&mut self, frames: usize, margin: usize) {
        let resampler = &mut self.converter.resampler;
        let needed =
            (frames as f64 / resampler.resample_ratio()) as usize + resampler.input_frames_max();
        let (held, target) = (self.ring.slots(), needed + margin);
        self.flowing = held >= if self.flowing { needed } else { target };
        let speed = 1.0 + MAX_DRIFT * (held as f64 / target as f64 - 1.0).clamp(-1.0, 1.0);
        // It is within the range that the resampler was made for.
        let _ = resampler.set_resample_ratio_relative(1.0 / speed, false);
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
        let (converter, ring) = (&mut self.converter, &mut self.ring);
        if self.flowing
            && converter.output.len() == 0
            && let Some(chunk) = converter.convert_chunk(|| ring.pop().unwrap_or_default())
        {
            converter.output = chunk.into_iter();
        }
        Some(converter.output.next().unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn tone(seconds: f64) -> f32 {
        (TAU * 440.0 * seconds).sin() as f32
    }

    #[test]
    fn a_tone_keeps_its_pitch_and_its_time() {
        let (mut writer, reader) = bridge(44_100, 48_000);
        (0..44_100).for_each(|index| writer.push([tone(f64::from(index) / 44_100.0); 2]).unwrap());
        for (index, [left, _]) in reader.take(47_000).enumerate().skip(4) {
            // The interpolation looks two of the writer's frames ahead.
            let seconds = (index + 1) as f64 / 48_000.0 - 2.0 / 44_100.0;
            assert!((left - tone(seconds)).abs() < 1e-3, "{index}");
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

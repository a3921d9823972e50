//! How much audio a host usually hands over at once. The worker cannot answer within that.
//!
//! A host may cut its buffer into blocks that follow one another at once, so a *burst* of them counts
//! as one. A rare large one, as when a driver catches up, does not count at all.

use std::time::Instant;

/// A size is typical if `QUORUM` of the last `HISTORY` are at least as large.
const QUORUM: usize = 3;
const HISTORY: usize = 12;
/// It is then held for this long or up to twice as long, so that the delay stays steady.
const HOLD_SECONDS: f64 = 2.0;

pub(super) struct Bursts {
    rate: f64,
    blocks: TypicalBlockSize,
    bursts: TypicalBlockSize,
    /// When the current burst began, and its samples so far.
    current: Option<(Instant, usize)>,
}

impl Bursts {
    pub fn new(rate: f64) -> Self {
        Self {
            rate,
            blocks: TypicalBlockSize::default(),
            bursts: TypicalBlockSize::default(),
            current: None,
        }
    }

    /// A bounce waits for the worker in any block, so it has no bursts.
    pub fn add_block(&mut self, now: Instant, length: usize, is_bounce: bool) {
        let hold = (HOLD_SECONDS * self.rate) as usize;
        self.blocks.add(length, hold);
        if is_bounce {
            (self.bursts, self.current) = Default::default();
            return;
        }
        let (began, samples) = self.current.get_or_insert((now, 0));
        if (now - *began).as_secs_f64() > 0.5 * *samples as f64 / self.rate {
            self.bursts.add(*samples, hold);
            (*began, *samples) = (now, 0);
        }
        *samples += length;
    }

    pub fn typical_samples(&self) -> usize {
        // Until there are enough blocks to tell, the largest will do.
        let blocks = self.blocks.size().unwrap_or(self.blocks.largest());
        blocks.max(self.bursts.size().unwrap_or(0))
    }
}

#[derive(Default)]
struct TypicalBlockSize {
    recent: [usize; HISTORY],
    /// The largest typical size in this stretch of time and in the one before.
    held: [usize; 2],
    samples_in_stretch: usize,
}

impl TypicalBlockSize {
    fn add(&mut self, size: usize, hold: usize) {
        self.recent.rotate_right(1);
        self.recent[0] = size;
        self.samples_in_stretch += size;
        if self.samples_in_stretch > hold {
            (self.held, self.samples_in_stretch) = ([0, self.held[0]], 0);
        }
        let mut sorted = self.recent;
        self.held[0] = self.held[0].max(*sorted.select_nth_unstable(HISTORY - QUORUM).1);
    }

    fn size(&self) -> Option<usize> {
        Some(self.held[0].max(self.held[1])).filter(|&size| size > 0)
    }

    fn largest(&self) -> usize {
        self.recent.into_iter().max().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    const RATE: f64 = 48_000.0;

    /// After each buffer, which comes in real time and is cut into blocks of at most `block`.
    fn typical_after(buffers: impl IntoIterator<Item = usize>, block: usize) -> Vec<usize> {
        let (mut bursts, mut now) = (Bursts::new(RATE), Instant::now());
        let play = |buffer: usize| {
            for (index, start) in (0..buffer).step_by(block).enumerate() {
                let busy = Duration::from_micros(200) * index as u32;
                bursts.add_block(now + busy, block.min(buffer - start), false);
            }
            now += Duration::from_secs_f64(buffer as f64 / RATE);
            bursts.typical_samples()
        };
        buffers.into_iter().map(play).collect()
    }

    #[test]
    fn a_buffer_counts_whole_however_it_is_cut() {
        for block in [37, 128, 1024] {
            assert_eq!(typical_after([1024; 500], block)[3..], [1024; 497]);
        }
    }

    #[test]
    fn one_large_callback_changes_nothing_and_a_spell_of_them_wears_off() {
        for block in [128, 4096] {
            let typical = typical_after([&[128; 50][..], &[4096], &[128; 50]].concat(), block);
            assert_eq!(typical, [128; 101]);
            let typical = typical_after([&[128; 50][..], &[4096; 5], &[128; 1550]].concat(), block);
            assert_eq!(
                (typical[54], typical[500], typical[1604]),
                (4096, 4096, 128)
            );
        }
    }
}

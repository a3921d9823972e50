//! Tells a bounce from live play by the clock, since VST3 reports the previous process mode.
//!
//! The audio thread may wait for another thread only while the audio is further ahead of the wall
//! clock than live audio ever gets, and no longer than that lead. Live audio is ahead when a host
//! cuts its buffer into small blocks, and seems so when a driver catches up after a stall.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// Bounds the wait, and how long a finished bounce is remembered.
const LONGEST_LEAD_SECONDS: f64 = 2.0;
/// Live callbacks come early by up to a sound card's largest buffer, a block, and some jitter.
const LARGEST_BUFFER: f64 = 4096.0;
const JITTER_SECONDS: f64 = 0.02;
/// After a longer gap no driver catches up: the host has paused. The worker's backlog holds this much.
const LONGEST_STALL_SECONDS: f64 = 1.2;
/// A lead and a stall both wear off by this share of the wall clock, so that drift and jitter never
/// add up to either.
const LEAK: f64 = 0.25;
/// Even offline, a worker that never answers must not hang the host.
const OFFLINE_TIMEOUT: Duration = Duration::from_secs(10);
/// Longer than a frame takes, so that most waits end without the cost of a sleep.
const SPIN: Duration = Duration::from_micros(400);
const SLEEP: Duration = Duration::from_micros(100);

pub(super) struct Pace {
    pub offline: bool,
    rate: f64,
    lead_seconds: f64,
    /// What a driver may still make up for.
    stalled_seconds: f64,
    /// When the current block began, and its length in seconds.
    block: Option<(Instant, f64)>,
    waited: Cell<Duration>,
}

impl Pace {
    pub fn new(rate: f64) -> Self {
        Self {
            offline: false,
            rate,
            lead_seconds: 0.0,
            stalled_seconds: 0.0,
            block: None,
            waited: Cell::default(),
        }
    }

    pub fn reset(&mut self) {
        (self.lead_seconds, self.block) = (0.0, None);
        self.forget_stall();
    }

    /// For when the transport jumps: what follows is not the sound that was held up.
    pub fn forget_stall(&mut self) {
        self.stalled_seconds = 0.0;
    }

    pub fn begin_block(&mut self, now: Instant, length: usize) {
        let waited = self.waited.take().as_secs_f64();
        let Some((began, audio_seconds)) = self.block.replace((now, length as f64 / self.rate))
        else {
            return;
        };
        let wall_seconds = (now - began).as_secs_f64();
        let worn = LEAK * (wall_seconds - waited);
        let ahead = self.lead_seconds - self.stalled_seconds + audio_seconds;
        let lead = ahead.max((ahead + worn).min(0.0)) - wall_seconds;
        self.lead_seconds = (lead - worn).clamp(0.0, LONGEST_LEAD_SECONDS);
        self.stalled_seconds = (-lead).clamp(0.0, LONGEST_STALL_SECONDS);
        if wall_seconds - audio_seconds > LONGEST_STALL_SECONDS {
            self.forget_stall();
        }
    }

    pub fn is_bounce(&self) -> bool {
        self.offline || self.spare_seconds() > 0.0
    }

    fn spare_seconds(&self) -> f64 {
        let block_seconds = self.block.map_or(0.0, |(_, seconds)| seconds);
        self.lead_seconds - block_seconds.max(LARGEST_BUFFER / self.rate) - JITTER_SECONDS
    }

    /// How much longer this block may wait.
    fn budget(&self) -> Duration {
        let whole = match self.offline {
            true => OFFLINE_TIMEOUT,
            false => Duration::from_secs_f64(self.spare_seconds().max(0.0)),
        };
        whole.saturating_sub(self.waited.get())
    }

    /// In the current block.
    #[cfg(test)]
    pub fn has_waited(&self) -> bool {
        !self.waited.get().is_zero()
    }

    /// Calls `ready` until it holds or the budget runs out; in live play, once.
    /// `wake` is called before any waiting.
    pub fn wait_until(&self, wake: impl FnOnce(), mut ready: impl FnMut() -> bool) {
        if ready() {
            return;
        }
        let budget = self.budget();
        if budget.is_zero() {
            return;
        }
        let began = Instant::now();
        wake();
        while !ready() {
            match began.elapsed() {
                waited if waited >= budget => break,
                waited if waited < SPIN => std::hint::spin_loop(),
                _ => std::thread::sleep(SLEEP),
            }
        }
        self.waited.set(self.waited.get() + began.elapsed());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: f64 = 48_000.0;
    const BLOCK: usize = 256;
    const PERIOD: f64 = BLOCK as f64 / RATE;

    /// The longest wait allowed over blocks that come at the given seconds, with the given lengths.
    fn largest_budget(
        pace: &mut Pace,
        start: Instant,
        blocks: impl IntoIterator<Item = (f64, usize)>,
    ) -> f64 {
        let budget = blocks.into_iter().map(|(seconds, length)| {
            pace.begin_block(start + Duration::from_secs_f64(seconds), length);
            pace.budget().as_secs_f64()
        });
        budget.fold(0.0, f64::max)
    }

    fn steady(count: u32, time_of: impl Fn(f64) -> f64) -> impl Iterator<Item = (f64, usize)> {
        (0..count).map(move |block| (time_of(f64::from(block) * PERIOD), BLOCK))
    }

    #[test]
    fn live_play_never_waits_however_a_buffer_is_cut_and_with_jitter_and_a_fast_clock() {
        let mut dice = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let rate = dice.choice([8_000.0, 44_100.0, 192_000.0]).unwrap();
            let buffer = dice.choice([32, 441, 1024, 4096, 4096]).unwrap();
            let (longest, mut blocks) = (dice.usize(1..=buffer).max(buffer / 64), Vec::new());
            for index in 0..300 {
                let late = if index > 0 && dice.u8(..7) == 0 {
                    0.9 * dice.f64()
                } else {
                    0.0
                };
                let (seconds, mut left) = (
                    (f64::from(index) + late) * 0.999 * buffer as f64 / rate,
                    buffer,
                );
                while left > 0 {
                    let length = dice.usize(1..=longest).min(left);
                    blocks.push((seconds, length));
                    left -= length;
                }
            }
            let budget = largest_budget(&mut Pace::new(rate), Instant::now(), blocks);
            assert_eq!(
                budget, 0.0,
                "{buffer} in blocks of up to {longest} at {rate} Hz"
            );
        }
    }

    #[test]
    fn a_driver_that_catches_up_after_a_stall_never_waits() {
        for (stall, speed) in [
            (0.05, 100.0),
            (0.4, 100.0),
            (1.1, 100.0),
            (0.4, 2.0),
            (1.1, 4.0),
        ] {
            let held_up = |due: f64| match due % 5.0 - 1.0 {
                ..0.0 => due,
                since => due.max(due - since + stall + since / speed),
            };
            let budget =
                largest_budget(&mut Pace::new(RATE), Instant::now(), steady(5000, held_up));
            assert_eq!(budget, 0.0, "{stall} s, made up at {speed} times the speed");
        }
    }

    #[test]
    fn a_bounce_soon_may_wait_and_live_play_after_it_may_not() {
        let (mut pace, start) = (Pace::new(RATE), Instant::now());
        // Audio that was lost in a stall, and a pause, are not made up for.
        largest_budget(
            &mut pace,
            start,
            steady(1000, |due| due + f64::from(due > 0.1)),
        );
        assert!(largest_budget(&mut pace, start, steady(24, |due| 9.0 + due / 50.0)) > 0.0);
        let earned = largest_budget(&mut pace, start, steady(100, |due| 9.003 + due / 50.0));
        assert!((0.4..124.0 * PERIOD).contains(&earned), "{earned}");
        largest_budget(&mut pace, start, steady(500, |due| 9.02 + due));
        assert!(!pace.is_bounce());
    }
}

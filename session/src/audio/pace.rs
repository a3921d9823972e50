//! Tells a bounce from live play by the clock, since VST3 reports the previous process mode.
//!
//! The audio thread may wait for another thread only while the audio is ahead of the wall clock,
//! and no longer than that lead. In live play there is no lead, so it never waits.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// Bounds the wait, and how long a finished bounce is remembered.
const LONGEST_LEAD_SECONDS: f64 = 2.0;
/// Live callbacks come early by up to a block and this much more.
const JITTER_SECONDS: f64 = 0.01;
/// The wall clock counts this much extra, so that drift and jitter never add up to a lead.
const LEAK: f64 = 1.25;
/// Even offline, a worker that never answers must not hang the host.
const OFFLINE_TIMEOUT: Duration = Duration::from_secs(10);
/// Longer than a frame takes, so that most waits end without the cost of a sleep.
const SPIN: Duration = Duration::from_micros(400);
const SLEEP: Duration = Duration::from_micros(100);

#[derive(Default)]
pub(super) struct Pace {
    pub offline: bool,
    lead_seconds: f64,
    /// When the current block began, and its length in seconds.
    block: Option<(Instant, f64)>,
    waited: Cell<Duration>,
}

impl Pace {
    pub fn reset(&mut self) {
        self.lead_seconds = 0.0;
        self.block = None;
    }

    pub fn begin_block(&mut self, seconds: f64) {
        self.begin_block_at(Instant::now(), seconds);
    }

    fn begin_block_at(&mut self, now: Instant, seconds: f64) {
        let waited = self.waited.take().as_secs_f64();
        if let Some((began, audio_seconds)) = self.block.replace((now, seconds)) {
            let wall_seconds = ((now - began).as_secs_f64() - waited) * LEAK + waited;
            let lead = self.lead_seconds + audio_seconds - wall_seconds;
            self.lead_seconds = lead.clamp(0.0, LONGEST_LEAD_SECONDS);
        }
    }

    /// How much longer this block may wait.
    fn budget(&self) -> Duration {
        let block_seconds = self.block.map_or(0.0, |(_, seconds)| seconds);
        let spare = (self.lead_seconds - block_seconds - JITTER_SECONDS).max(0.0);
        let whole = if self.offline {
            OFFLINE_TIMEOUT
        } else {
            Duration::from_secs_f64(spare)
        };
        whole.saturating_sub(self.waited.get())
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

    const BLOCK: f64 = 256.0 / 48_000.0;

    /// The longest wait allowed over callbacks that come at the given seconds.
    fn largest_budget(pace: &mut Pace, start: Instant, times: impl Iterator<Item = f64>) -> f64 {
        let budget = times.map(|seconds| {
            pace.begin_block_at(start + Duration::from_secs_f64(seconds), BLOCK);
            pace.budget().as_secs_f64()
        });
        budget.fold(0.0, f64::max)
    }

    #[test]
    fn an_hour_of_live_play_with_jitter_and_a_fast_clock_never_waits() {
        let late = |block: u32| if block.is_multiple_of(7) { 0.9 } else { 0.0 };
        let times = (0..675_000).map(|block| (f64::from(block) + late(block)) * BLOCK * 0.999);
        assert_eq!(
            largest_budget(&mut Pace::default(), Instant::now(), times),
            0.0
        );
    }

    #[test]
    fn a_bounce_may_wait_and_live_play_after_it_may_not() {
        let (mut pace, start) = (Pace::default(), Instant::now());
        let bounce = (0..100).map(|block| f64::from(block) * BLOCK / 50.0);
        let earned = largest_budget(&mut pace, start, bounce);
        assert!((0.4..100.0 * BLOCK).contains(&earned), "{earned}");
        largest_budget(
            &mut pace,
            start,
            (2..500).map(|block| f64::from(block) * BLOCK),
        );
        assert_eq!(pace.budget(), Duration::ZERO);
    }
}

//! One tempo for a whole piece, if it was played to a click.

use std::f64::consts::TAU;

use tasto_music::{intervals, median};

use super::tracker::Beat;
use crate::expression::PAUSED;
use crate::playing::Playing;

const FEWEST_ONSETS: usize = 12;
/// A pause may by chance last whole beats. Among so many, it is likelier that the tracker has slipped,
/// if the click keeps this share of its bar lines.
const LONG_PIECE_BEATS: usize = 150;
const LEAST_KEPT_LINES: f64 = 0.8;
/// The click is first looked for in so many steps, and within this share of the tempo that was tracked.
const OPENING_STEPS: f64 = 160.0;
const TEMPO_REACH: f64 = 0.04;
/// An onset is on the grid within so many seconds, and within this share of a step.
const NEAR_SECONDS: f64 = 0.05;
const NEAR_SHARE: f64 = 0.22;
/// So many must be. And whoever follows a click comes back to it, so no few in a row stray far together.
const LEAST_NEAR: f64 = 0.92;
const IN_A_ROW: usize = 7;
const DRIFT_SECONDS: f64 = 0.03;
const MOST_DRIFTING: f64 = 0.03;
/// The share of the beats that were tracked which the click must confirm.
const LEAST_CONFIRMED: f64 = 0.6;
/// And the share of their time.
const LEAST_COVERED: f64 = 0.9;
/// A metronome is set to a whole number, so that is taken if it moves no beat by more than this.
const ROUNDING_SECONDS: f64 = 0.012;

#[derive(Clone, Copy)]
struct Grid {
    origin: f64,
    step: f64,
}

/// Even beats in place of two or more that were tracked, if the playing keeps to them.
pub fn steady_beats(playing: &Playing, tracked: &[f64]) -> Option<Vec<f64>> {
    let (first, last) = (tracked[0], tracked[tracked.len() - 1]);
    // Over several beats, since single ones are uneven.
    let reach = (tracked.len() - 1).min(4);
    let period = median(tracked.windows(reach + 1).map(|it| it[reach] - it[0])) / reach as f64;
    let all = Vec::from_iter(playing.onsets.iter().map(|onset| onset.seconds));
    let mut on_beats = tracked.to_vec();
    on_beats.retain(|&beat| playing.nearest(beat, 1e-6).is_some());
    // The tracker may follow notes that come before their beats. Those still lie on a finer grid.
    let mut tries = [(&on_beats, 1), (&all, 2), (&all, 3), (&all, 4), (&all, 6)].into_iter();
    let beats = tries.find_map(|(times, parts)| {
        let grid = Grid::fit(times, period / f64::from(parts)).filter(|grid| grid.fits(times))?;
        let confirmed = |beats: &Grid| tracked.iter().filter(|&&it| beats.is_near(it)).count();
        let beats = (0..parts).map(|part| Grid {
            origin: grid.origin + f64::from(part) * grid.step,
            step: f64::from(parts) * grid.step,
        });
        let best = beats.max_by_key(confirmed)?;
        (confirmed(&best) as f64 > LEAST_CONFIRMED * tracked.len() as f64).then_some(best)
    })?;
    let beats = beats.rounded(first, last);
    // Many leave the click for a last ritardando.
    let keeps_to_it = |row: &[f64]| row.iter().all(|&beat| beats.is_near(beat));
    let kept = match keeps_to_it(&tracked[tracked.len() - 2..]) {
        true => tracked.len(),
        false => tracked.windows(reach).rposition(keeps_to_it)? + reach,
    };
    // Ending less than a beat early is a closing flourish, and no change of tempo.
    let early = (tracked.len() - kept) as f64 - (last - tracked[kept - 1]) / beats.step;
    let is_flourish = (0.0..1.0).contains(&early);
    let kept = if is_flourish { tracked.len() } else { kept };
    let numbers = beats.number(first) as i64..=beats.number(tracked[kept - 1]) as i64;
    let times = numbers.map(|number| beats.origin + number as f64 * beats.step);
    // A first beat cannot lie before the recording.
    let times = times.filter(|&it| it > -NEAR_SECONDS).map(|it| it.max(0.0));
    Some(times.chain(tracked[kept..].iter().copied()).collect())
}

/// Whether a click, with its bars placed, can stand for the beats that were tracked.
pub fn may_replace(free: &[Beat], steady: &[Beat]) -> bool {
    covers(free, steady) && !swallows_pause(free, steady)
}

/// The tracker leaves out the beats of a click that the playing does not fit.
fn covers(free: &[Beat], steady: &[Beat]) -> bool {
    let seconds = |beats: &[Beat]| beats[beats.len() - 1].seconds - beats[0].seconds;
    seconds(steady) > LEAST_COVERED * seconds(free)
}

/// A click that is laid through a real pause puts the later bars out of step, or needs an odd bar.
fn swallows_pause(free: &[Beat], steady: &[Beat]) -> bool {
    let lines =
        |beats: &[Beat]| Vec::from_iter(beats.iter().filter(|it| it.place.beat == 0).copied());
    let (own, theirs) = (lines(free), lines(steady));
    let changes = |lines: &[Beat]| lines.chunk_by(|a, b| a.place == b.place).count();
    let is_kept = |line: &&Beat| {
        let next = theirs.partition_point(|it| it.seconds < line.seconds - 3.0 * NEAR_SECONDS);
        (theirs.get(next)).is_some_and(|it| it.seconds < line.seconds + 3.0 * NEAR_SECONDS)
    };
    let kept = own.iter().filter(is_kept).count() as f64 / own.len() as f64;
    let times = Vec::from_iter(free.iter().map(|it| it.seconds));
    let usual = median(intervals(&times));
    let has_slipped = free.len() >= LONG_PIECE_BEATS
        && changes(&theirs) <= changes(&own)
        && kept >= LEAST_KEPT_LINES;
    !has_slipped && intervals(&times).any(|it| it > PAUSED * usual)
}

impl Grid {
    /// It is found at the opening, and then fitted to ever more, so that the count is never lost.
    fn fit(times: &[f64], step: f64) -> Option<Self> {
        let start = *times.first().filter(|_| times.len() >= FEWEST_ONSETS)?;
        let until = |seconds: f64| &times[..times.partition_point(|&it| it <= start + seconds)];
        let mut seconds = OPENING_STEPS * step;
        let tries = (10.0 * OPENING_STEPS * TEMPO_REACH) as i32;
        let grids = (-tries..=tries).map(|index| {
            let step = step * (1.0 + TEMPO_REACH * f64::from(index) / f64::from(tries));
            let angles = until(seconds)
                .iter()
                .map(|it| (TAU * (it - start) / step).sin_cos());
            let (sin, cos) = angles.fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
            let origin = start + step * f64::atan2(sin, cos) / TAU;
            (f64::hypot(sin, cos), Self { origin, step })
        });
        let mut grid = grids.max_by(|a, b| a.0.total_cmp(&b.0))?.1;
        loop {
            grid = grid.refitted(until(seconds))?;
            if until(seconds).len() == times.len() {
                return Some(grid);
            }
            seconds *= 1.5;
        }
    }

    /// By least squares, to the times that are near it.
    fn refitted(self, times: &[f64]) -> Option<Self> {
        let near = times.iter().filter(|&&time| self.is_near(time));
        let points = Vec::from_iter(near.map(|&time| (self.number(time), time)));
        let mean = |of: &dyn Fn(&(f64, f64)) -> f64| {
            points.iter().map(of).sum::<f64>() / points.len() as f64
        };
        let (number, time) = (mean(&|it| it.0), mean(&|it| it.1));
        let step =
            mean(&|it| (it.0 - number) * (it.1 - time)) / mean(&|it| (it.0 - number).powi(2));
        let origin = time - number * step;
        (step > 0.0 && step.is_finite()).then_some(Self { origin, step })
    }

    fn fits(&self, times: &[f64]) -> bool {
        let near = times.iter().filter(|&&time| self.is_near(time)).count();
        let errors = Vec::from_iter(times.iter().map(|&time| self.error(time)));
        let limit = DRIFT_SECONDS.min(NEAR_SHARE * self.step);
        let drifting = (errors.windows(IN_A_ROW)).filter(|row| median(row.to_vec()).abs() > limit);
        let count = times.len() as f64;
        near as f64 >= LEAST_NEAR * count && drifting.count() as f64 <= MOST_DRIFTING * count
    }

    fn rounded(self, first: f64, last: f64) -> Self {
        let (step, middle) = (
            60.0 / (60.0 / self.step).round(),
            self.number(first.midpoint(last)),
        );
        let origin = self.origin + middle * self.step;
        let is_close = (step / self.step - 1.0).abs() * (last - first) / 2.0 < ROUNDING_SECONDS;
        if is_close {
            Self { origin, step }
        } else {
            self
        }
    }

    fn number(&self, seconds: f64) -> f64 {
        ((seconds - self.origin) / self.step).round()
    }

    fn error(&self, seconds: f64) -> f64 {
        seconds - self.origin - self.number(seconds) * self.step
    }

    fn is_near(&self, seconds: f64) -> bool {
        self.error(seconds).abs() < NEAR_SECONDS.min(NEAR_SHARE * self.step)
    }
}

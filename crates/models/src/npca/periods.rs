//! The lengths of the loops. A loop matches itself after any number of turns, where playing in time
//! matches itself only after a few.

use ndarray::{Axis, s};
use rayon::prelude::*;
use realfft::RealFftPlanner;

use super::options::PERIOD_SECONDS;
use crate::nmf::Matrix;

const SHORTEST_SECONDS: f64 = *PERIOD_SECONDS.start();
const LONGEST_SECONDS: f64 = *PERIOD_SECONDS.end();
const FEWEST_TURNS: f64 = 2.8;
/// The longest lag that is compared, as a share of the sound.
const LONGEST_LAG: f64 = 0.75;
const MOST_LOOPS: usize = 2;
/// A hint may be out by this factor.
const HINT_REACH: f64 = 1.1;
/// A piano alone, played in strict time, comes near this strength. A hint overrides it.
const WEAKEST: f32 = 0.08;
const NEARLY: f32 = 0.96;

#[derive(Debug, Clone, Copy)]
pub(super) struct Period {
    pub(super) frames: f64,
    /// The share of the sound's changes that repeat.
    pub(super) strength: f32,
}

/// Strongest first. `frame_rate` is in frames a second.
pub(super) fn find(observed: &Matrix, frame_rate: f64, hint_seconds: Option<f64>) -> Vec<Period> {
    if observed.nrows() < 8 {
        return Vec::new();
    }
    let (shortest, longest) = match hint_seconds.filter(|seconds| !seconds.is_nan()) {
        Some(hint) => {
            let hint = hint.clamp(SHORTEST_SECONDS, LONGEST_SECONDS);
            (hint / HINT_REACH, hint * HINT_REACH)
        }
        None => (SHORTEST_SECONDS, LONGEST_SECONDS),
    };
    let longest = (longest * frame_rate).min(observed.nrows() as f64 / FEWEST_TURNS);
    let mut changes = changes(observed);
    let mut periods = Vec::new();
    let mut whole = None;
    while periods.len() < MOST_LOOPS {
        let correlation = correlation(&changes, &mut whole);
        let Some(period) = best_period(&correlation, shortest * frame_rate, longest) else {
            break;
        };
        if hint_seconds.is_some() {
            return vec![period];
        }
        if period.strength < WEAKEST {
            break;
        }
        periods.push(period);
        changes -= &across_turns(&changes, period.frames, |values| {
            values.iter().sum::<f32>() / values.len() as f32
        });
    }
    periods
}

/// How strongly a sound repeats at this period.
pub(super) fn strength(observed: &Matrix, period: f64) -> f32 {
    let correlation = correlation(&changes(observed), &mut None);
    best_period(&correlation, period, period).map_or(0.0, |period| period.strength)
}

fn changes(observed: &Matrix) -> Matrix {
    let roots = observed.sqrt();
    // Over two frames, so that it does not matter where in a frame a click falls.
    &roots.slice(s![2.., ..]) - &roots.slice(s![..-2, ..])
}

/// The autocorrelation as a share of `whole`, which is set to that at no lag if it is not yet known.
fn correlation(changes: &Matrix, whole: &mut Option<f32>) -> Vec<f32> {
    let mut correlation = autocorrelation(changes);
    let whole = *whole.get_or_insert(correlation[0].max(f32::MIN_POSITIVE));
    correlation.iter_mut().for_each(|value| *value /= whole);
    correlation
}

/// For each lag, the mean product of a frame with the one that much later.
fn autocorrelation(changes: &Matrix) -> Vec<f32> {
    let (frames, size) = (changes.nrows(), (2 * changes.nrows()).next_power_of_two());
    let mut planner = RealFftPlanner::new();
    let (forward, inverse) = (
        planner.plan_fft_forward(size),
        planner.plan_fft_inverse(size),
    );
    let (mut power, mut spectrum) = (forward.make_output_vec(), forward.make_output_vec());
    for band in changes.columns() {
        let mut padded = band.to_vec();
        padded.resize(size, 0.0);
        (forward.process(&mut padded, &mut spectrum)).expect("the plan made the buffer");
        for (sum, bin) in power.iter_mut().zip(&spectrum) {
            sum.re += bin.norm_sqr();
        }
    }
    let mut sums = inverse.make_output_vec();
    (inverse.process(&mut power, &mut sums)).expect("the power is real");
    (0..frames)
        .map(|lag| sums[lag] / (frames - lag) as f32)
        .collect()
}

fn best_period(correlation: &[f32], shortest: f64, longest: f64) -> Option<Period> {
    let longest_lag = LONGEST_LAG * correlation.len() as f64;
    let scatter = correlation
        .iter()
        .skip(4)
        .take(longest_lag as usize)
        .map(|value| value * value)
        .sum::<f32>()
        / longest_lag as f32;
    let scatter = scatter.sqrt();
    let period = |frames: f64| {
        let lags = (1..).map(|turns| f64::from(turns) * frames);
        let (mut sum, mut weights) = (0.0, 0.0);
        for lag in lags.take_while(|&lag| lag < longest_lag) {
            let (whole, part) = (lag as usize, lag.fract() as f32);
            // A parabola through the nearest three, since a peak is only a few frames wide.
            let (whole, x) = if part > 0.5 {
                (whole + 1, part - 1.0)
            } else {
                (whole, part)
            };
            let [before, at, after] = [whole - 1, whole, whole + 1]
                .map(|lag| correlation[lag.min(correlation.len() - 1)]);
            let overlap = (correlation.len() - whole.min(correlation.len())) as f32;
            sum += overlap * (at + 0.5 * x * (after - before + x * (after + before - 2.0 * at)));
            weights += overlap;
        }
        // Less what chance could give over so few turns.
        let chance = 2.0 * scatter * correlation.len() as f32 / weights;
        Period {
            frames,
            strength: sum / weights - chance,
        }
    };
    // Each step moves the last turn by a tenth of a frame.
    let step = 1.0 + 0.1 / longest_lag;
    let lengths = std::iter::successors(Some(shortest), |frames| Some(frames * step));
    let candidates = lengths.take_while(|&frames| frames <= longest).map(period);
    let best = candidates.max_by(|a, b| a.strength.total_cmp(&b.strength))?;
    // Any number of turns repeats too, so the shortest that does nearly as well is the loop.
    let parts = (1..=(best.frames / shortest) as usize).rev();
    let mut shorter = parts.map(|parts| period(best.frames / parts as f64));
    Some((shorter.find(|period| period.strength >= NEARLY * best.strength)).unwrap_or(best))
}

/// Replaces each cell by `combine` of the cells at the same place in every turn of a loop.
pub(super) fn across_turns(
    matrix: &Matrix,
    period: f64,
    combine: impl Fn(&mut [f32]) -> f32 + Sync,
) -> Matrix {
    /// Places in the loop for each frame of it, since turns start between frames.
    const FINENESS: f64 = 2.0;
    let places = (FINENESS * period).ceil() as usize;
    let mut turn = Matrix::zeros((places, matrix.ncols()));
    let rows: Vec<_> = turn.axis_iter_mut(Axis(0)).enumerate().collect();
    rows.into_par_iter().for_each(|(place, mut row)| {
        let frames = (0..).map(|turn| (f64::from(turn) + place as f64 / places as f64) * period);
        let frames: Vec<_> = frames
            .take_while(|&frame| frame < (matrix.nrows() - 1) as f64)
            .collect();
        let mut values = vec![0.0; frames.len()];
        for (band, cell) in row.iter_mut().enumerate() {
            for (value, &frame) in values.iter_mut().zip(&frames) {
                let [early, late] = [0, 1].map(|next| matrix[(frame as usize + next, band)]);
                *value = early + (late - early) * frame.fract() as f32;
            }
            *cell = combine(&mut values);
        }
    });
    let place = |frame| (frame as f64 / period * places as f64).round() as usize % places;
    turn.select(Axis(0), &(0..matrix.nrows()).map(place).collect::<Vec<_>>())
}

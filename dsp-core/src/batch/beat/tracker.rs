//! The first beats, by dynamic programming.
//!
//! As in Ellis's tracker (2007), a path of beats earns the accents that it lands on. Here the state
//! also holds the last beat's length, so that the tempo can drift, and a beat earns the notes on
//! its divisions too. A path is found around each of many tempi, and the most beat-like one wins.

use rayon::prelude::*;

use super::pulse::{Pulse, STEP_SECONDS};
use crate::ranges;
use crate::{Monitor, Result};

const SLOWEST_BPM: f32 = 42.0;
const TEMPI_PER_OCTAVE: f32 = 5.0;
const TEMPI: usize = 13;
/// A path's beats are within this factor of the length that it was sought around.
const REACH: f32 = 1.5;
/// A beat is within this factor of the one before.
const SHARPEST_CHANGE: f32 = 1.25;
/// What a beat costs for the squared log-ratio of its length to the last one's, and to the usual one.
const TEMPO_CHANGE_COST: f32 = 60.0;
const TEMPO_DRIFT_COST: f32 = 5.0;
/// What any note earns, on top of its accent, on a beat and between two.
const ON_BEAT: f32 = 0.3;
const ON_DIVISION: f32 = 0.4;

pub(super) struct Track {
    /// In seconds. They reach past both ends of the sound.
    pub(super) beats: Vec<f64>,
    /// Whether beats divide in three.
    pub(super) is_compound: bool,
}

impl Track {
    pub(super) fn divisions(&self) -> usize {
        if self.is_compound { 6 } else { 4 }
    }
}

pub(super) fn track(pulse: &Pulse, hint_bpm: Option<f32>, monitor: &Monitor) -> Result<Track> {
    let tempi: Vec<f32> = match hint_bpm.filter(|bpm| !bpm.is_nan()) {
        Some(bpm) => vec![ranges::clamp(bpm, ranges::TEMPO_HINT_BPM)],
        None => (0..TEMPI)
            .map(|index| SLOWEST_BPM * (index as f32 / TEMPI_PER_OCTAVE).exp2())
            .collect(),
    };
    let tracks = (tempi
        .par_iter()
        .flat_map(|&bpm| [(bpm, false), (bpm, true)]))
    .map(|(bpm, is_compound)| {
        monitor.check()?;
        let beats = best_path(pulse, bpm, is_compound);
        let track = Track { beats, is_compound };
        Ok((likeness(&track, pulse), track))
    });
    let best = (tracks.collect::<Result<Vec<_>>>()?.into_iter())
        .max_by(|(a, _), (b, _)| a.total_cmp(b))
        .expect("there is at least one tempo");
    Ok(best.1)
}

/// Where in a beat notes are expected, and how much one there counts.
fn divisions(is_compound: bool) -> &'static [(f32, f32)] {
    if is_compound {
        &[(1.0 / 3.0, 0.8), (2.0 / 3.0, 1.0)]
    } else {
        &[(0.25, 0.4), (0.5, 1.0), (0.75, 0.6)]
    }
}

fn best_path(pulse: &Pulse, bpm: f32, is_compound: bool) -> Vec<f64> {
    let usual = 60.0 / bpm / STEP_SECONDS as f32;
    let lengths: Vec<usize> = ((usual / REACH) as usize..=(usual * REACH) as usize).collect();
    let (count, longest) = (lengths.len(), lengths[lengths.len() - 1]);
    let cost = |a: usize, b: f32, weight: f32| weight * (a as f32 / b).ln().powi(2);
    // For each length: the first length that may come before it, and the cost of each from there.
    let changes: Vec<(usize, Vec<f32>)> = (lengths.iter().map(|&length| length as f32))
        .map(|length| {
            let first = lengths.partition_point(|&last| last as f32 * SHARPEST_CHANGE < length);
            let end = lengths.partition_point(|&last| last as f32 <= length * SHARPEST_CHANGE);
            let costs = lengths[first..end]
                .iter()
                .map(|&last| cost(last, length, TEMPO_CHANGE_COST));
            (first, costs.collect())
        })
        .collect();
    let straying: Vec<_> = lengths
        .iter()
        .map(|&length| cost(length, usual, TEMPO_DRIFT_COST))
        .collect();

    let at = |signal: &[f32], step: isize| signal.get(step as usize).copied().unwrap_or(0.0);
    let steps = pulse.accents.len() + longest;
    // Scores are kept for one longest beat back, and the way to each for good.
    let mut scores = vec![0f32; (longest + 1) * count];
    let mut ways = vec![0u8; steps * count];
    let row = |step: usize| step % (longest + 1) * count;
    for step in 0..steps {
        let landing =
            at(&pulse.accents, step as isize) + ON_BEAT * at(&pulse.presence, step as isize);
        for (index, &length) in lengths.iter().enumerate() {
            let (first, costs) = &changes[index];
            let mut best = 0.0;
            if let Some(last) = step.checked_sub(length) {
                let reached = scores[row(last) + first..].iter().zip(costs);
                let mut way = 0;
                best = f32::MIN;
                for (offset, (score, cost)) in reached.enumerate() {
                    if score - cost > best {
                        (best, way) = (score - cost, first + offset);
                    }
                }
                ways[step * count + index] = way as u8;
            }
            let between = divisions(is_compound).iter().map(|(part, weight)| {
                let back = ((1.0 - part) * length as f32 + 0.5) as isize;
                weight * at(&pulse.presence, step as isize - back)
            });
            let earned = landing + ON_DIVISION * between.sum::<f32>();
            // By length, or more beats would always earn more.
            scores[row(step) + index] = best + earned * length as f32 / usual - straying[index];
        }
    }

    let ends = (steps - longest..steps).flat_map(|step| (0..count).map(move |index| (step, index)));
    let score = |&(step, index): &(usize, usize)| scores[row(step) + index];
    let (mut step, mut index) =
        (ends.max_by(|a, b| score(a).total_cmp(&score(b)))).expect("there are lengths");
    let mut path = vec![step as f64];
    while let Some(last) = step.checked_sub(lengths[index]) {
        (step, index) = (last, ways[step * count + index].into());
        path.push(step as f64);
    }
    path.push(step as f64 - lengths[index] as f64);
    path.iter().rev().map(|step| step * STEP_SECONDS).collect()
}

/// How much a path looks like the written beat of a piece.
fn likeness(track: &Track, pulse: &Pulse) -> f32 {
    let (Some(first), Some(last)) = (pulse.strokes.first(), pulse.strokes.last()) else {
        return 0.0;
    };
    let is_played = |pair: &&[f64]| pair[1] > first.seconds + 0.05 && pair[0] < last.seconds + 0.05;
    let spans: Vec<_> = track.beats.windows(2).filter(is_played).collect();
    let mean = |term: &dyn Fn(&[f64]) -> f32| {
        spans.iter().map(|span| term(span)).sum::<f32>() / spans.len().max(1) as f32
    };
    let at = |signal: &[f32], span: &[f64], part: f32| {
        let seconds = span[0] + f64::from(part) * (span[1] - span[0]);
        let step = (seconds / STEP_SECONDS).round() as usize;
        signal.get(step).copied().unwrap_or(0.0)
    };
    let struck = mean(&|span| at(&pulse.presence, span, 0.0));
    let accent = mean(&|span| at(&pulse.accents, span, 0.0)) / struck.max(0.01);
    let strokes_per_beat = pulse.strokes.len() as f32 / spans.len().max(1) as f32;
    let on_divisions = mean(&|span| {
        divisions(track.is_compound)
            .iter()
            .map(|&(part, _)| at(&pulse.presence, span, part))
            .sum()
    });
    let explained = (struck + on_divisions) / strokes_per_beat;
    let changes = spans.windows(2).map(|pair| {
        ((pair[1][1] - pair[1][0]) / (pair[0][1] - pair[0][0]))
            .ln()
            .abs() as f32
    });
    let unsteadiness = changes.sum::<f32>() / spans.len().max(1) as f32;
    let tempo = (60.0 / mean(&|span| (span[1] - span[0]) as f32).max(0.01) / 100.0).log2();
    let density = (strokes_per_beat / 2.5).log2();
    // The weights were chosen on the practice pieces of `cargo xtask models`.
    let fit = 12.0 * struck + 3.0 * accent + 1.5 * explained - 55.0 * unsteadiness;
    let habit = 0.3 * tempo - 1.2 * tempo * tempo - 0.6 * density * density;
    fit + habit - 0.1 * f32::from(track.is_compound)
}

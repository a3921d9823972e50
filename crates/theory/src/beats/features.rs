//! What the beats' network hears of each onset. None of it depends on the key.

use tasto_music::metre;
use tasto_nn::{Row, Rows};

use super::hints::BeatHints;
use crate::playing::{Playing, Stroke, chroma};

/// How many onsets back a figure may repeat.
const LAGS: [usize; 16] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 16, 18, 24, 32];
const REACH_SECONDS: [f64; 4] = [0.3, 0.6, 1.2, 2.4];
/// A bar line that the user gives lies on an onset this near.
pub const BAR_LINE_REACH_SECONDS: f64 = 0.12;

pub fn features(playing: &Playing, hints: &BeatHints) -> Rows {
    let given = hints.bar_lines.iter();
    let given =
        Vec::from_iter(given.filter_map(|&line| playing.nearest(line, BAR_LINE_REACH_SECONDS)));
    Rows::build(playing.onsets.len(), |onset, row| {
        timing(playing, onset, row);
        voices(playing, onset, row);
        surroundings(playing, onset, row);
        repetition(playing, onset, row);
        row.put(given.contains(&onset));
        row.bins(
            12,
            -2.0..=1.3,
            hints.bpm.map(|bpm| (60.0 / f64::from(bpm)).ln()),
        );
        row.one_of(2, hints.metre.map(|it| metre::is_compound(it).into()));
        row.one_of(8, hints.metre.map(|it| metre::beats_per_bar(it).into()));
    })
}

fn timing(playing: &Playing, onset: usize, row: &mut Row) {
    let [before, after] = playing.gaps(onset);
    for gap in [before, after] {
        row.log_bins(28, 0.035..=4.0, gap);
        row.put(gap.min(2.0));
    }
    row.log_bins(21, 0.125..=8.0, after / before);
    row.put((after / before).ln().clamp(-0.5, 0.5) * 2.0);
}

fn voices(playing: &Playing, onset: usize, row: &mut Row) {
    let (struck, outer) = (playing.struck(onset), playing.outer(onset));
    let (usual_force, now) = (playing.usual_force(onset), playing.seconds(onset));
    row.bins(15, 24.0..=108.0, struck.iter().map(|it| it.pitch.into()));
    row.one_of(6, Some(struck.len().min(6) - 1));
    let above_bass = chroma(struck, |_| 1.0);
    row.extend((0..12).map(|up| above_bass[(usize::from(outer[0].pitch) + up) % 12]));
    for (stroke, before) in outer
        .into_iter()
        .zip(playing.outer(onset.saturating_sub(1)))
    {
        row.bins(8, 24.0..=108.0, [stroke.pitch.into()]);
        let step = f64::from(stroke.pitch) - f64::from(before.pitch);
        row.bins(13, -4.5..=4.5, [step.signum() * step.abs().sqrt()]);
        row.put(3.0 * (stroke.force - usual_force));
        for length in [stroke.held, stroke.sounding] {
            row.log_bins(6, 0.05..=3.0, length);
            let onsets = playing.within(now..now + length - 0.03).len();
            row.log_bins(6, 1.0..=16.0, onsets as f64);
        }
        row.log_bins(4, 0.2..=1.5, stroke.held / playing.gaps(onset)[1]);
    }
    row.extend(playing.pedal(onset).map(f32::from));
}

/// How the onset stands out from what comes before and after it.
fn surroundings(playing: &Playing, onset: usize, row: &mut Row) {
    let (now, [lowest, highest]) = (playing.seconds(onset), playing.outer(onset));
    for reach in REACH_SECONDS {
        let before = playing.struck_within(now - reach..now - 1e-6);
        for others in [before, playing.struck_within(now + 1e-6..now + reach)] {
            let pitches = || others.iter().map(|it| f64::from(it.pitch));
            let below = pitches().fold(127.0, f64::min) - f64::from(lowest.pitch);
            let above = f64::from(highest.pitch) - pitches().fold(0.0, f64::max);
            row.extend([below, above].map(|semitones| (semitones as f32 / 5.0).tanh()));
        }
        let weight = |stroke: &Stroke| stroke.held.clamp(0.05, 0.5);
        let coming = chroma(playing.struck_within(now - 1e-6..now + reach), weight);
        let likeness: f32 = chroma(before, weight)
            .iter()
            .zip(coming)
            .map(|(a, b)| a * b)
            .sum();
        row.put(2.0 * likeness - 1.0);
        let bass = before.iter().map(|it| it.pitch).min();
        row.put(bass.is_some_and(|bass| bass % 12 == lowest.pitch % 12));
    }
    let recent = playing.struck_within(now - 4.0..now - 1e-6).iter();
    let ending = recent.filter(|it| (it.start + it.sounding - now - 0.03).abs() < 0.1);
    row.put((ending.count() as f64).ln_1p());
    row.put((playing.ringing(onset).count() as f64).ln());
}

/// A recurrent network is poor at noticing that a figure comes round again.
fn repetition(playing: &Playing, onset: usize, row: &mut Row) {
    let near = |a: f64, b: f64, width: f64| (-((a - b) / width).powi(2)).exp();
    let top = |onset: usize| f64::from(playing.outer(onset)[1].pitch);
    let bottom = |onset: usize| f64::from(playing.outer(onset)[0].pitch);
    let step = |onset: usize| top(onset) - top(onset.saturating_sub(1));
    let gap = |onset: usize| playing.gaps(onset)[1].ln();
    for lag in LAGS {
        let Some(other) = onset.checked_sub(lag) else {
            row.extend([0.0; 4]);
            continue;
        };
        let has_as_many = playing.struck(onset).len() == playing.struck(other).len();
        row.put(bottom(onset) == bottom(other));
        row.put(near(step(onset), step(other), 2.0));
        row.put(near(gap(onset), gap(other), 0.3));
        row.put(near(bottom(onset), bottom(other), 6.0) * (0.5 + 0.5 * f64::from(has_as_many)));
    }
}

//! Bars: the grouping of the beats in which the first of each group is most like a downbeat.

use crate::Note;

/// The beats in a bar, and how many come before the first bar line.
pub(super) fn bars(beats: &[f64], notes: &[Note], is_compound: bool) -> (u8, usize) {
    let stresses = stresses(beats, notes);
    // How much every `length`th beat stands out.
    let contrast = |length: usize, phase: usize| {
        let chosen: Vec<f32> = stresses
            .iter()
            .skip(phase)
            .step_by(length)
            .copied()
            .collect();
        chosen.iter().sum::<f32>() / (chosen.len() as f32 + 1.0)
    };
    let best = |length: usize| {
        (0..length)
            .map(|phase| (contrast(length, phase), phase))
            .fold((f32::MIN, 0), |a, b| if b.0 > a.0 { b } else { a })
    };
    let (two, three) = (best(2), best(3));
    let four = [two.1, two.1 + 2].map(|phase| (contrast(4, phase), phase));
    let four = if four[1].0 > four[0].0 {
        four[1]
    } else {
        four[0]
    };
    // A third of the beats stand out by chance more than half of them do.
    if three.0 > 1.3 * two.0.max(0.7 * four.0) {
        (3, three.1)
    } else if is_compound {
        (2, two.1)
    } else {
        (4, four.1)
    }
}

/// For each beat, with a mean of zero. A bar tends to start on a low note, a long one, and a change of harmony.
fn stresses(beats: &[f64], notes: &[Note]) -> Vec<f32> {
    const EARLY_SECONDS: f64 = 0.07;
    let from = |seconds: f64| notes.partition_point(|note| note.onset < seconds);
    let between = |start: f64, end: f64| &notes[from(start)..from(end).max(from(start))];
    let harmony = |notes: &[Note]| {
        let mut classes = [0f32; 12];
        for note in notes {
            classes[usize::from(note.pitch % 12)] += (note.offset - note.onset).min(1.0) as f32;
        }
        let norm = classes
            .iter()
            .map(|class| class * class)
            .sum::<f32>()
            .sqrt();
        classes.map(|class| class / norm.max(1e-6))
    };
    let cues = (0..beats.len()).map(|index| {
        let at = |offset: isize| {
            beats[index.saturating_add_signed(offset).min(beats.len() - 1)] - EARLY_SECONDS
        };
        let (before, after) = (between(at(-2), at(0)), between(at(0), at(2)));
        let struck = between(at(0), at(0) + 2.0 * EARLY_SECONDS);
        let lowest = |notes: &[Note]| notes.iter().map(|note| note.pitch).min().unwrap_or(127);
        let around = lowest(before).min(lowest(after));
        let above_bass = lowest(struck).saturating_sub(around).min(12);
        let longest = struck.iter().map(|note| note.offset - note.onset);
        let kept = harmony(before).into_iter().zip(harmony(after));
        [
            -f32::from(above_bass),
            longest.fold(0.0, f64::max).sqrt() as f32,
            -kept.map(|(before, after)| before * after).sum::<f32>(),
        ]
    });
    let cues: Vec<[f32; 3]> = cues.collect();
    let mut stresses = vec![0.0; beats.len()];
    for cue in 0..3 {
        let values = || cues.iter().map(|cues| cues[cue]);
        let mean = values().sum::<f32>() / cues.len() as f32;
        let variance =
            values().map(|value| (value - mean).powi(2)).sum::<f32>() / cues.len() as f32;
        for (stress, value) in stresses.iter_mut().zip(values()) {
            *stress += (value - mean) / variance.sqrt().max(1e-3);
        }
    }
    stresses
}

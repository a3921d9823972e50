//! What the beat tracker hears: where notes start, and how much like a beat each start is.

use crate::Note;

pub(super) const STEP_SECONDS: f64 = 0.01;
/// Notes this close are one chord.
const TOGETHER_SECONDS: f64 = 0.045;
/// How far a player's onset strays from the beat.
const LOOSENESS_SECONDS: f64 = 0.025;
/// An accent is judged against the chords this near.
const PASSAGE_SECONDS: f64 = 3.0;

/// Notes that start together.
pub(super) struct Stroke {
    pub(super) seconds: f64,
    /// About 1 on average.
    pub(super) accent: f32,
}

pub(super) struct Pulse {
    pub(super) strokes: Vec<Stroke>,
    /// For each step: 1 at a stroke, and falling off to either side.
    pub(super) presence: Vec<f32>,
    /// The same, times the stroke's accent.
    pub(super) accents: Vec<f32>,
}

impl Pulse {
    /// From notes in onset order.
    pub(super) fn new(notes: &[Note], seconds: f64) -> Self {
        let strokes = strokes(notes);
        let steps = (seconds / STEP_SECONDS) as usize + 1;
        let (mut presence, mut accents) = (vec![0f32; steps], vec![0f32; steps]);
        for stroke in &strokes {
            let step = |offset: f64| ((stroke.seconds + offset) / STEP_SECONDS) as usize;
            for step in step(-4.0 * LOOSENESS_SECONDS)..steps.min(step(4.0 * LOOSENESS_SECONDS)) {
                let distance = (step as f64 * STEP_SECONDS - stroke.seconds) / LOOSENESS_SECONDS;
                let nearness = (-0.5 * distance * distance).exp() as f32;
                presence[step] = presence[step].max(nearness);
                accents[step] = accents[step].max(nearness * stroke.accent);
            }
        }
        Self {
            strokes,
            presence,
            accents,
        }
    }
}

/// Beats fall on full chords, low notes and long notes.
fn strokes(notes: &[Note]) -> Vec<Stroke> {
    let mut strokes = Vec::new();
    let mut rest = notes;
    while let Some(first) = rest.first() {
        let size = rest.partition_point(|note| note.onset < first.onset + TOGETHER_SECONDS);
        let (chord, later) = rest.split_at(size);
        let weight = |note: &Note| {
            let length = (note.offset - note.onset).clamp(0.08, 1.0) as f32;
            let depth = ((64.0 - f32::from(note.pitch)) / 16.0).clamp(0.0, 1.0);
            f32::from(note.velocity) * length.sqrt() * (1.0 + depth)
        };
        let heaviest = chord.iter().map(weight).fold(0.0, f32::max);
        strokes.push(Stroke {
            seconds: chord.iter().map(|note| note.onset).sum::<f64>() / size as f64,
            accent: heaviest * (chord.iter().map(weight).sum::<f32>() / heaviest).powf(0.7),
        });
        rest = later;
    }
    let relative = strokes.iter().map(|stroke| {
        let at = |offset| strokes.partition_point(|other| other.seconds < stroke.seconds + offset);
        let passage = &strokes[at(-PASSAGE_SECONDS)..at(PASSAGE_SECONDS)];
        let usual = passage.iter().map(|other| other.accent).sum::<f32>() / passage.len() as f32;
        Stroke {
            accent: (stroke.accent / usual).min(3.0),
            ..*stroke
        }
    });
    relative.collect()
}

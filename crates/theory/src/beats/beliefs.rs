//! What the beats' network says of one onset.

use std::sync::LazyLock;

use tasto_nn::{SequenceNetwork, argmax, log_softmax};

use super::features::features;
use super::hints::BeatHints;
use super::places::{KNOWN_PLACES, PlaceChances};
use crate::playing::Playing;

static NETWORK: LazyLock<SequenceNetwork> =
    LazyLock::new(|| SequenceNetwork::embedded(tasto_templates::BEATS, OUTPUTS));

// `training/theory/beats.py` has the same.
const PHASES: usize = 24;
const PERIODS: usize = 40;
const OUTPUTS: usize = PHASES + PERIODS + KNOWN_PLACES + 3;
pub const SHORTEST_BEAT_SECONDS: f64 = 0.14;
pub const LONGEST_BEAT_SECONDS: f64 = 3.6;

/// By how many classes of period the playing is slowed down. At its own speed, the network tends to
/// count too slowly. Told the tempo, it needs only the first few.
const SLOWINGS: [usize; 5] = [0, 3, 6, 9, 12];
const TOLD_SLOWINGS: usize = 3;
/// A place in a beat is looked up in this many steps.
const STEPS: usize = 2 * PHASES;
/// How far from its written place a note is played, as a share of the beat.
const LOOSENESS: f32 = 0.05;
/// No belief is taken for surer than this.
const DOUBT: f32 = 0.004;

/// All but `place` are logarithms of probabilities, or of odds.
pub struct Beliefs {
    pub on_beat: f32,
    off_beat: [f32; STEPS],
    period: Vec<f32>,
    pub place: PlaceChances,
    pub downbeat: f32,
    pub compound: f32,
    /// That the playing waits after it.
    pub pause: f32,
}

/// For each onset. The network hears the playing at several speeds, and its opinions are averaged.
pub fn beliefs(playing: &Playing, hints: &BeatHints) -> Vec<Beliefs> {
    let slowings = match hints.bpm {
        Some(_) => &SLOWINGS[..TOLD_SLOWINGS],
        None => &SLOWINGS,
    };
    let mut means = vec![[0.0; OUTPUTS]; playing.onsets.len()];
    for &classes in slowings {
        let factor = (LONGEST_BEAT_SECONDS / SHORTEST_BEAT_SECONDS)
            .powf(classes as f64 / (PERIODS - 1) as f64);
        let mut hints = hints.clone();
        hints.bpm = hints.bpm.map(|bpm| bpm / factor as f32);
        hints.bar_lines.iter_mut().for_each(|line| *line *= factor);
        let outputs = NETWORK.run(&features(&playing.stretched(factor), &hints));
        for (mean, own) in means.iter_mut().zip(outputs.iter()) {
            for (mean, own) in mean.iter_mut().zip(opinion(own, classes)) {
                *mean += own / slowings.len() as f32;
            }
        }
    }
    means.iter().map(|mean| Beliefs::new(mean)).collect()
}

/// The outputs with each choice as probabilities, so that a count which only one speed speaks for
/// outlasts the averaging. The periods are those of the playing's own speed.
fn opinion(outputs: &[f32], slowed_classes: usize) -> impl Iterator<Item = f32> {
    let [phase, period, place, rest] = heads(outputs);
    let [phase, period, place] = [phase, period, place].map(log_softmax);
    let period = (0..PERIODS).map(move |class| period[(class + slowed_classes).min(PERIODS - 1)]);
    let choices = phase.into_iter().chain(period).chain(place);
    choices.map(f32::exp).chain(rest.iter().copied())
}

fn heads(outputs: &[f32]) -> [&[f32]; 4] {
    let (phase, rest) = outputs.split_at(PHASES);
    let (period, rest) = rest.split_at(PERIODS);
    let (place, rest) = rest.split_at(KNOWN_PLACES);
    [phase, period, place, rest]
}

impl Beliefs {
    fn new(opinion: &[f32]) -> Self {
        let [phase, period, place, rest] = heads(opinion);
        let logs = |chances: &[f32]| Vec::from_iter(chances.iter().map(|it| (it + 1e-9).ln()));
        let off_beat = std::array::from_fn(|step| {
            let near = |(written, chance): (usize, &f32)| {
                let apart = step as f32 / STEPS as f32 - written as f32 / PHASES as f32;
                // The other notes of a rolled chord lie beside the beat.
                let share = if written == 0 { 0.3 } else { 1.0 };
                share * chance * (-0.5 * ((apart - apart.round()) / LOOSENESS).powi(2)).exp()
            };
            (phase.iter().enumerate().map(near).sum::<f32>() + DOUBT).ln()
        });
        Self {
            on_beat: (phase[0] + DOUBT).ln(),
            off_beat,
            period: log_softmax(&logs(period)),
            place: PlaceChances::new(&logs(place)),
            downbeat: rest[0],
            compound: rest[1],
            pause: rest[2],
        }
    }

    /// That it is played this many beats after a beat, and is not itself taken for one.
    pub fn at(&self, beats: f64) -> f32 {
        self.off_beat[(beats * STEPS as f64 + 0.5) as usize % STEPS]
    }

    /// The most that [`Beliefs::at`] gives.
    pub fn off_beat(&self) -> f32 {
        self.off_beat.into_iter().fold(f32::MIN, f32::max)
    }

    /// That the beat has the length of this [`period_class`].
    pub fn period(&self, class: usize) -> f32 {
        self.period[class].max(-10.0)
    }
}

/// The one that all these onsets together speak for.
pub fn usual_period_class(beliefs: &[Beliefs]) -> usize {
    argmax((0..PERIODS).map(|class| beliefs.iter().map(|it| it.period(class)).sum()))
}

pub fn period_class(seconds: f64) -> usize {
    let share = (seconds / SHORTEST_BEAT_SECONDS).ln()
        / (LONGEST_BEAT_SECONDS / SHORTEST_BEAT_SECONDS).ln();
    (share.clamp(0.0, 1.0) * (PERIODS - 1) as f64).round() as usize
}

//! What the notation's network says of each note.

use std::sync::LazyLock;

use tasto_music::TempoMap;
use tasto_music::score::BEAT_TICKS;
use tasto_nn::{SequenceNetwork, log_softmax};

use super::features::features;
use crate::playing::{Playing, Stroke};

static NETWORK: LazyLock<SequenceNetwork> = LazyLock::new(|| {
    SequenceNetwork::embedded(tasto_templates::NOTATION, 1 + places().count() + 4)
});

/// The places that a note may have in its beat. `training/theory/notation.py` has the same.
fn places() -> impl Iterator<Item = i64> {
    (0..BEAT_TICKS).filter(|tick| {
        [16, 18, 24]
            .iter()
            .any(|parts| tick % (BEAT_TICKS / parts) == 0)
    })
}

pub struct Beliefs {
    /// The log-odds that the left hand played it. The rest are probabilities.
    pub left: f32,
    /// Each of the places near to where it was played, in ticks from the first bar line.
    pub places: Vec<(i64, f32)>,
    /// That a rest comes between it and its hand's next note.
    pub ends_early: f32,
    /// That it is held under or over that note.
    pub ends_late: f32,
    pub is_grace: f32,
}

/// For each stroke.
pub fn beliefs(playing: &Playing, beats: &TempoMap) -> Vec<Beliefs> {
    let outputs = NETWORK.run(&features(playing, beats));
    let read = |(stroke, outputs): (&Stroke, &[f32])| {
        let played = ticks_at(beats, stroke.start);
        let (place, ending) = outputs[1..].split_at(outputs.len() - 5);
        let nearest = |tick: i64| {
            tick + BEAT_TICKS * ((played - tick as f64) / BEAT_TICKS as f64).round() as i64
        };
        let (chances, ending) = (
            log_softmax(place).into_iter().map(f32::exp),
            log_softmax(ending),
        );
        Beliefs {
            left: outputs[0],
            places: places()
                .map(nearest)
                .zip(chances)
                .filter(|it| it.1 > 1e-3)
                .collect(),
            ends_early: ending[0].exp(),
            ends_late: ending[2].exp(),
            is_grace: ending[3].exp(),
        }
    };
    Vec::from_iter(playing.strokes.iter().zip(outputs.iter()).map(read))
}

/// From the first bar line.
pub fn ticks_at(beats: &TempoMap, seconds: f64) -> f64 {
    (beats.beat_at(seconds) - beats.first_downbeat() as f64) * BEAT_TICKS as f64
}

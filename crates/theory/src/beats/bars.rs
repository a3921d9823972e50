//! What the bars' network makes of beats that have been found.

use std::sync::LazyLock;

use tasto_nn::SequenceNetwork;

use super::accents::accents;
use super::beliefs::Beliefs;
use super::places::{KNOWN_PLACES, PlaceChances};
use crate::playing::Playing;

static NETWORK: LazyLock<SequenceNetwork> =
    LazyLock::new(|| SequenceNetwork::embedded(tasto_templates::BARS, KNOWN_PLACES + 1));

/// How much it counts beside the beats' network.
const BARS_SHARE: f32 = 0.55;

/// Adds its opinion of each of two beats or more to the beliefs about the onsets in that beat.
pub fn hear_accents(playing: &Playing, beats: &[f64], beliefs: &mut [Beliefs]) {
    let outputs = NETWORK.run(&accents(playing, beats));
    for (beat, row) in outputs.iter().enumerate() {
        let (chances, compound) = (PlaceChances::new(&row[..KNOWN_PLACES]), row[KNOWN_PLACES]);
        let until = beats.get(beat + 1).map_or(beats[beat] + 0.1, |&next| next);
        for belief in &mut beliefs[playing.within(beats[beat] - 0.04..until - 0.04)] {
            belief.place.blend(&chances, BARS_SHARE);
            belief.compound += BARS_SHARE * (compound - belief.compound);
        }
    }
}

//! Beats and bars. A network says of each onset where in its beat and its bar it may lie (`features`,
//! `beliefs`). `tracker` then chooses the beats. A second network hears how each of those stands out
//! (`accents`), and `bars` chooses the bar lines from both.

mod accents;
mod bars;
mod beliefs;
mod features;
mod hints;
mod tracker;

use std::sync::LazyLock;

use tasto_music::{TempoMap, Transcription, metre};

use crate::network::Network;
use crate::playing::Playing;
pub(crate) use accents::accents;
use beliefs::Beliefs;
pub(crate) use features::features;
pub use hints::BeatHints;

static NETWORK: LazyLock<Network> = LazyLock::new(|| Network::new(tasto_templates::BEATS));
const FEWEST_ONSETS: usize = 4;
/// The log-odds at which beats in three parts are written as 6/8, and as 9/8 or 12/8. Under them
/// they are triplets.
const SURE_OF_COMPOUND: f32 = 0.0;
const SURE_OF_LONG_COMPOUND: f32 = 1.0;

/// The beats and bars of a performance. `None` if it has too few notes.
pub fn find_beats(music: &Transcription, hints: &BeatHints) -> Option<TempoMap> {
    let playing = Playing::new(music);
    if playing.onsets.len() < FEWEST_ONSETS && hints.bar_lines.len() < 2 {
        return None;
    }
    let outputs = NETWORK.run(&features(&playing, hints));
    let beliefs = Vec::from_iter(outputs.iter().map(Beliefs::new));
    let beats = tracker::track(&playing, &beliefs, hints);
    if beats.len() < 2 {
        return None;
    }
    let votes = beliefs.iter().map(|it| it.compound.clamp(-4.0, 4.0));
    let compound = votes.sum::<f32>() / beliefs.len().max(1) as f32;
    let may_be_compound = hints
        .metre
        .map_or(compound > SURE_OF_COMPOUND, metre::is_compound);
    let places = bars::places(&playing, &beliefs, &beats, hints, may_be_compound);
    let mostly_two = 2 * places.iter().filter(|place| place.1 == 2).count() > places.len();
    let is_compound = may_be_compound && (mostly_two || compound > SURE_OF_LONG_COMPOUND);
    let usual = hints
        .metre
        .unwrap_or(if is_compound { (6, 8) } else { (4, 4) });

    let mut bars = places
        .iter()
        .enumerate()
        .filter(|(_, place)| place.0 == 0)
        .peekable();
    let &(beats_in, length) = places.first()?;
    let (first_downbeat, length) = bars
        .peek()
        .map_or((length - beats_in, length), |it| (it.0, it.1.1));
    let times = beats.iter().map(|beat| beat.seconds).collect();
    let mut map = TempoMap::new(
        times,
        metre::with_beats(usual, length as u8)?,
        first_downbeat,
    )?;
    let mut current = length;
    for (beat, &(_, length)) in bars {
        if std::mem::replace(&mut current, length) != length {
            map = map.with_bars_from(beat, length as u8);
        }
    }
    Some(map)
}

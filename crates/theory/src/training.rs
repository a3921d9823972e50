//! The networks' inputs, for their trainer. So it learns from the very numbers that they will get.

use tasto_music::{TempoMap, Transcription};
use tasto_nn::Rows;

use crate::beats::{self, BeatHints};
use crate::playing::Playing;
use crate::{harmony, notation};

/// The rows of the network with this name, and the row of each note. The bars' has one for each beat.
pub fn features(
    network: &str,
    music: &Transcription,
    hints: &BeatHints,
    map: Option<&TempoMap>,
) -> Option<(Rows, Vec<usize>)> {
    let playing = Playing::new(music);
    let rows = match network {
        "beats" => beats::features(&playing, hints),
        "bars" => beats::accents(&playing, map?.beats()),
        "harmony" => harmony::features(&playing, map),
        "notation" => notation::features(&playing, map?),
        _ => return None,
    };
    let mut row_of = vec![0; music.notes.len()];
    for (index, onset) in playing.onsets.iter().enumerate() {
        for stroke in onset.strokes.clone() {
            row_of[playing.strokes[stroke].note] =
                if network == "notation" { stroke } else { index };
        }
    }
    Some((rows, row_of))
}

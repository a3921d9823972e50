//! An export, as the bytes of its file.

use tasto_transcript::Export;

use crate::midi::piece_to_midi;
use crate::musicxml::score_to_musicxml;

/// MusicXML if it has a score, and MIDI otherwise.
pub fn encode(export: &Export) -> Vec<u8> {
    match &export.score {
        Some(score) => score_to_musicxml(score),
        None => piece_to_midi(&export.piece),
    }
}

//! An export, as the bytes of its file.

use std::sync::atomic::AtomicBool;

use tasto_transcript::Export;

use crate::endings::FileKind;
use crate::midi::piece_to_midi;
use crate::musescore::{EngravingError, MuseScore};
use crate::musicxml::score_to_musicxml;
use crate::mxl;

/// MusicXML if it has a score, and MIDI otherwise.
pub fn encode(export: &Export) -> Vec<u8> {
    match &export.score {
        Some(score) => score_to_musicxml(score),
        None => piece_to_midi(&export.piece),
    }
}

/// The same, but a score is compressed or printed if `kind` says so. Only printing can fail, or be
/// cancelled.
pub fn encode_as(
    export: &Export,
    kind: FileKind,
    cancelled: &AtomicBool,
) -> Result<Vec<u8>, EngravingError> {
    match (kind, &export.score) {
        (FileKind::Mxl, Some(score)) => Ok(mxl::compress(&score_to_musicxml(score))),
        (FileKind::Pdf, Some(score)) => MuseScore::find()?.pdf(score, cancelled),
        _ => Ok(encode(export)),
    }
}

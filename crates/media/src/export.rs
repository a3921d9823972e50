//! A piece, in the form that the user has chosen.

use std::path::Path;

use serde::{Deserialize, Serialize};
use tasto_music::Piece;
use tasto_theory::SheetOptions;

use crate::midi::{MIDI_EXTENSIONS, is_midi_name, piece_to_midi_with_text};
use crate::musicxml::{MUSICXML_EXTENSIONS, is_musicxml_name, score_to_musicxml};

/// How a piece is written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ExportFormat {
    /// MusicXML in place of MIDI.
    pub is_sheet: bool,
    /// For MIDI: a track for each hand.
    pub splits_hands: bool,
    /// For MusicXML.
    pub sheet: SheetOptions,
}

impl ExportFormat {
    /// The endings of such files' names, the usual one first.
    pub fn extensions(&self) -> &'static [&'static str] {
        if self.is_sheet {
            MUSICXML_EXTENSIONS
        } else {
            MIDI_EXTENSIONS
        }
    }

    /// The same, but of the kind that this file's name ends in, if it ends in either.
    pub fn for_file(self, path: &Path) -> Self {
        let is_sheet = is_musicxml_name(path) || (self.is_sheet && !is_midi_name(path));
        Self { is_sheet, ..self }
    }

    /// The file's contents, with any `remark` at their end. What the piece lacks is found first,
    /// which takes a moment.
    pub fn encode(&self, mut piece: Piece, remark: Option<&str>) -> Vec<u8> {
        if self.is_sheet {
            let comment = remark
                .map(|remark| format!("<!-- {remark} -->\n"))
                .unwrap_or_default();
            let score = tasto_theory::write_score(&piece, &self.sheet);
            return [score_to_musicxml(&score), comment.into()].concat();
        }
        tasto_theory::add_keys(&mut piece);
        match self.splits_hands {
            true => tasto_theory::add_hands(&mut piece),
            false => piece.hands.clear(),
        }
        piece_to_midi_with_text(&piece, remark)
    }
}

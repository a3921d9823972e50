//! What was found in one recording.

use tasto_dsp::{Model, SentNote};
use tasto_media::SoundTrack;
use tasto_music::{Piece, TempoMap, metre};

use crate::console;

pub struct Transcribed {
    /// `None` for the live engine.
    pub model: Option<Model>,
    pub piece: Piece,
    pub periods: Vec<f64>,
    pub seconds: f64,
    pub tuning_hz: f32,
    /// If the file has several.
    pub track: Option<SoundTrack>,
    pub warnings: Vec<String>,
    /// Empty for the offline analysis.
    pub sent: Vec<SentNote>,
}

impl Transcribed {
    /// What the model found besides the notes, in a few words.
    pub fn findings(&self) -> Option<String> {
        match (self.model?, &self.piece.tempo_map) {
            (_, Some(map)) => Some(format!(
                "{:.0} bpm in {}",
                map.bpm(),
                metre::name(map.metre())
            )),
            (Model::Beat, None) => Some("too few notes to find a beat".into()),
            (Model::Hnds, _) => Some(console::count(self.piece.chords.len(), "chord")),
            (Model::Npca, _) => Some(console::periods(&self.periods)),
            _ => None,
        }
    }

    /// The time of each beat, and the number of the bar if it begins one.
    pub fn beats(&self) -> impl Iterator<Item = (f64, Option<usize>)> {
        self.piece
            .tempo_map
            .iter()
            .flat_map(TempoMap::numbered_beats)
    }
}

//! What was found in one recording.

use tasto_media::SoundTrack;
use tasto_music::{Key, KeyChange, Piece, TempoMap, metre};
use tasto_transcript::Model;

use crate::console;

pub struct Transcribed {
    /// As they were asked for. None for the live engine.
    pub models: Vec<Model>,
    pub piece: Piece,
    pub periods: Vec<f64>,
    pub seconds: f64,
    pub tuning_hz: f32,
    /// If the file has several.
    pub track: Option<SoundTrack>,
    pub warnings: Vec<String>,
}

impl Transcribed {
    /// What was found besides the notes, in a few words.
    pub fn findings(&self) -> Option<String> {
        let has = |model| self.models.contains(&model);
        let tempo = match &self.piece.tempo_map {
            Some(map) => Some(format!(
                "{:.0} bpm in {}",
                map.bpm(),
                metre::name(map.metre())
            )),
            None => has(Model::Beat).then(|| "too few notes to find a beat".into()),
        };
        let chords = has(Model::Hnds).then(|| console::count(self.piece.chords.len(), "chord"));
        let key = self.key().filter(|_| tempo.is_some() || chords.is_some());
        let backing = has(Model::Npca).then(|| console::periods(&self.periods));
        let all = [tempo, chords, key.map(|key| key.to_string()), backing];
        all.into_iter()
            .flatten()
            .reduce(|list, next| format!("{list}, {next}"))
    }

    /// The one that holds longest.
    pub fn key(&self) -> Option<Key> {
        KeyChange::main_key(&self.piece.keys, self.seconds)
    }

    /// The time of each beat, and the number of the bar if it begins one.
    pub fn beats(&self) -> impl Iterator<Item = (f64, Option<usize>)> {
        self.piece
            .tempo_map
            .iter()
            .flat_map(TempoMap::numbered_beats)
    }
}

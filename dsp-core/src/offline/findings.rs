//! What an analysis finds in its own notes: beats, keys, chords and hands. None of it needs the sound.

use tasto_music::{Hand, Piece};
use tasto_theory::{BeatHints, Harmony, Support};

use super::Analysis;
use crate::{Monitor, Result, Settings, Transcription};

#[doc(hidden)]
impl Analysis {
    /// Whether [`Analysis::complete`] has nothing to add.
    pub fn is_complete(&self) -> bool {
        self.hands.len() == self.candidates.len()
    }

    /// Finds whatever has not been found yet.
    pub fn complete(&mut self, hints: &BeatHints, monitor: &Monitor) -> Result<()> {
        if self.tempo_map.is_none() {
            self.find_beats(hints);
        }
        monitor.check()?;
        if self.keys.is_empty() || self.chords.is_empty() {
            self.find_harmony(None);
        }
        monitor.check()?;
        self.find_hands();
        Ok(())
    }

    /// Finds the beats anew, and all that goes by them.
    pub fn count_again(&mut self, hints: &BeatHints, monitor: &Monitor) -> Result<()> {
        (self.tempo_map, self.chords) = (None, Vec::new());
        self.complete(hints, monitor)
    }

    pub(crate) fn find_beats(&mut self, hints: &BeatHints) {
        self.tempo_map = tasto_theory::find_beats(&self.likely_notes(), hints);
    }

    /// The keys, and the chords unless there are some.
    pub(crate) fn find_harmony(&mut self, support: Option<Support>) {
        let harmony = Harmony::of(&self.likely_notes(), self.tempo_map.as_ref());
        self.keys = harmony.keys();
        if self.chords.is_empty() {
            self.chords = harmony.chords(&self.keys, support);
        }
        tasto_music::spell_chords(&mut self.chords, &self.keys);
    }

    fn find_hands(&mut self) {
        let mut piece = Piece::new("", self.likely_notes());
        piece.tempo_map = self.tempo_map.clone();
        tasto_theory::add_hands(&mut piece);
        let known = Vec::from_iter(piece.music.notes.into_iter().zip(piece.hands));
        let notes = self.possible_notes().0.into_iter();
        self.hands = notes
            .map(|it| Hand::like_its_neighbours(&it.note, &known))
            .collect();
    }

    /// The findings hold whatever the sensitivity.
    fn likely_notes(&self) -> Transcription {
        self.transcription(&Settings::default())
    }
}

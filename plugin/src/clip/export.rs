//! Notes laid out as a MIDI file that lines up with the host's bars, or brings its own.

use tasto_dsp::{Chord, TempoMap, Transcription};
use tasto_media::MidiLayout;

use super::Grid;
use crate::midi::Routing;

pub(crate) struct Export {
    music: Transcription,
    layout: MidiLayout,
}

impl Export {
    /// The file begins at the bar line at or before `from_seconds`. Times are on the grid's clock.
    pub fn new(name: &str, music: Transcription, grid: &Grid, from_seconds: f64) -> Self {
        Self::unplaced(name, music, Vec::new()).on_grid(grid, 0.0, from_seconds)
    }

    pub(super) fn unplaced(name: &str, music: Transcription, chords: Vec<Chord>) -> Self {
        let mut layout = MidiLayout::default();
        layout.name = name.to_owned();
        layout.chords = chords;
        Self { music, layout }
    }

    /// As [`Export::new`], for times that count from `start` on the grid's clock.
    ///
    /// Hosts place notes by beat, so the file has one tempo and each note keeps its beat.
    pub(super) fn on_grid(mut self, grid: &Grid, start: f64, from_seconds: f64) -> Self {
        let first_beat = grid.bar_start(grid.beats_at(start + from_seconds));
        let tempo = grid.tempo_at(start + from_seconds);
        (self.layout.tempo_bpm, self.layout.metre) = (tempo, grid.metre);
        let notes = self
            .music
            .notes
            .iter_mut()
            .map(|note| [&mut note.onset, &mut note.offset]);
        let pedal = self
            .music
            .pedal
            .iter_mut()
            .map(|span| [&mut span.down, &mut span.up]);
        let chords = self
            .layout
            .chords
            .iter_mut()
            .map(|chord| [&mut chord.start, &mut chord.end]);
        for seconds in notes.chain(pedal).chain(chords).flatten() {
            *seconds = ((grid.beats_at(start + *seconds) - first_beat) * 60.0 / tempo).max(0.0);
        }
        self
    }

    /// The file begins at `from_seconds`, and its tempo follows the playing.
    pub(super) fn with_tempo_map(mut self, map: &TempoMap, from_seconds: f64) -> Self {
        self.layout.tempo_map = Some(map.clone());
        self.layout.start_seconds = -from_seconds;
        self
    }

    /// A name that every file system takes.
    pub fn file_name(&self) -> String {
        let forbidden = |c: char| c.is_control() || r#"/\:*?"<>|"#.contains(c);
        let name: String = self
            .layout
            .name
            .replace(forbidden, "_")
            .chars()
            .take(60)
            .collect();
        format!("{name}.mid")
    }

    pub fn into_bytes(mut self, routing: &Routing) -> Vec<u8> {
        routing.apply(&mut self.music);
        for chord in &mut self.layout.chords {
            *chord = chord.transposed(routing.transpose);
        }
        tasto_media::midi_bytes(&self.music, &self.layout)
    }
}

//! Notes laid out as a MIDI file that lines up with the host's bars.

use tasto_dsp::Transcription;
use tasto_media::MidiLayout;

use super::Grid;
use crate::midi::Routing;

pub(crate) struct Export {
    music: Transcription,
    layout: MidiLayout,
}

impl Export {
    /// The file begins at the bar line at or before `from_seconds`. Times are on the grid's clock.
    ///
    /// Hosts place notes by beat, so the file has one tempo and each note keeps its beat.
    pub fn new(name: &str, mut music: Transcription, grid: &Grid, from_seconds: f64) -> Self {
        let first_beat = grid.bar_start(grid.beats_at(from_seconds));
        let mut layout = MidiLayout::default();
        layout.tempo_bpm = grid.tempo_at(from_seconds);
        layout.metre = grid.metre;
        layout.name = name.to_owned();
        let notes = music
            .notes
            .iter_mut()
            .flat_map(|note| [&mut note.onset, &mut note.offset]);
        let pedal = music
            .pedal
            .iter_mut()
            .flat_map(|span| [&mut span.down, &mut span.up]);
        for seconds in notes.chain(pedal) {
            *seconds = ((grid.beats_at(*seconds) - first_beat) * 60.0 / layout.tempo_bpm).max(0.0);
        }
        Self { music, layout }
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
        tasto_media::midi_bytes(&self.music, &self.layout)
    }
}

//! What leaves as MIDI.

use midi_types::MidiMessage;

/// A note-on, a note-off, a move of the sustain pedal, or a zone's program, volume or tuning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MidiEvent {
    /// The sample within the block at which it happens.
    pub offset: usize,
    /// What happens.
    pub message: MidiMessage,
}

impl MidiEvent {
    /// The message as it goes down a MIDI cable. A program change has only the first two.
    pub fn bytes(&self) -> [u8; 3] {
        tasto_perform::midi_bytes(self.message)
    }
}

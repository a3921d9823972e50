//! Standard MIDI files.

mod clock;
mod layout;
mod read;
mod standard;
mod write;

pub use layout::MidiLayout;
pub use read::{load_midi, load_piece, load_sounding_notes};
pub use standard::{MIDI_EXTENSIONS, is_midi_name};
pub use write::{is_midi_by_tasto, midi_bytes, piece_to_midi, piece_to_midi_with_text, save_midi};

//! Standard MIDI files.

mod clock;
mod input;
mod messages;
mod read;
mod standard;
mod write;

pub use input::MidiInput;
pub use messages::messages_to_midi;
pub use read::{load_midi, load_piece, load_sounding_notes};
pub use standard::{MIDI_EXTENSIONS, is_midi_name};
pub use write::{is_midi_by_tasto, piece_to_midi};

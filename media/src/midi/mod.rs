//! Standard MIDI files.

mod clock;
mod read;
mod write;

pub use read::load_midi;
pub use write::{MidiLayout, is_midi_by_tasto, midi_bytes, save_midi};

const SUSTAIN_PEDAL: u8 = 64;
const DEFAULT_MICROSECONDS_PER_BEAT: u32 = 500_000;

//! What the MIDI standard and custom lay down.

use std::path::Path;

pub(super) const SUSTAIN_PEDAL: u8 = 64;
pub(super) const DEFAULT_MICROSECONDS_PER_BEAT: u32 = 500_000;
/// How the names of MIDI files end.
pub const MIDI_EXTENSIONS: &[&str] = &["mid", "midi"];

/// Whether the path ends as a MIDI file's does.
pub fn is_midi_name(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default();
    MIDI_EXTENSIONS
        .iter()
        .any(|midi| ending.eq_ignore_ascii_case(midi))
}

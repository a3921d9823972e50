//! Any bytes give an error, or notes that can be written and read again.

#![no_main]

use tasto_media::{MidiLayout, load_midi, midi_bytes};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    if let Ok(music) = load_midi(&file) {
        assert!(
            music
                .notes
                .iter()
                .all(|note| note.onset <= note.offset && note.offset.is_finite())
        );
        std::fs::write(&file, midi_bytes(&music, &MidiLayout::default())).unwrap();
        assert!(load_midi(&file).unwrap().notes.len() <= music.notes.len());
    }
});

//! Any bytes give an error, or notes that can be written and read again.

#![no_main]

use tasto_media::{load_midi, load_piece, piece_to_midi};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    if let Ok(piece) = load_piece(file.path()) {
        let music = &piece.music;
        assert!(
            music
                .notes
                .iter()
                .all(|note| note.onset <= note.offset && note.offset.is_finite())
        );
        std::fs::write(&file, piece_to_midi(&piece)).unwrap();
        assert!(load_midi(&file).unwrap().notes.len() <= music.notes.len());
    }
});

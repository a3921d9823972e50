//! Any bytes give an error, or an analysis whose notes are on the piano and in time.

#![no_main]

mod sealed;

use std::sync::LazyLock;

use tasto_dsp::{Analyser, Analysis, HIGHEST_PITCH, LOWEST_PITCH, Profile, Settings};

static SAMPLE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let analyser = Analyser::new(16_000, &Profile::factory(), &Settings::default());
    analyser.and_then(Analyser::finish).unwrap().to_bytes()
});

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    if let Ok(analysis) = Analysis::from_bytes(&sealed::like(&SAMPLE, body)) {
        for note in analysis.transcription(&Settings::default()).notes {
            assert!((LOWEST_PITCH..=HIGHEST_PITCH).contains(&note.pitch));
            assert!(note.onset <= note.offset && note.offset.is_finite());
        }
    }
});

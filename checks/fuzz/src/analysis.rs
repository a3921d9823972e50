//! Any bytes give an error, or an analysis whose notes are on the piano and in time.

#![no_main]

mod sealed;

use tasto_dsp::Settings;
use tasto_music::{pitch::HIGHEST_PITCH, pitch::LOWEST_PITCH};
use tasto_transcript::Analysis;

const SAMPLE: &[u8] = include_bytes!("../../../crates/transcript/tests/samples/analysis-v2.bin");

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    if let Ok(analysis) = Analysis::from_bytes(&sealed::like(SAMPLE, body)) {
        for note in analysis.transcription(&Settings::default()).notes {
            assert!((LOWEST_PITCH..=HIGHEST_PITCH).contains(&note.pitch));
            assert!(note.onset <= note.offset && note.offset.is_finite());
        }
    }
});

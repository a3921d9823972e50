//! Any bytes give an error, or finite sound.

#![no_main]

use std::panic;

libfuzzer_sys::fuzz_target!(
    // The reader contains its decoders' panics, so only one of our own is a finding.
    init: panic::set_hook(Box::new(|panic| {
        if panic.location().is_some_and(|place| !std::path::Path::new(place.file()).is_absolute()) {
            eprintln!("{panic}");
            std::process::abort();
        }
    })),
    |bytes: &[u8]| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let audio = tasto_media::AudioReader::open(&file).and_then(|reader| reader.read_all(5.0));
        if let Ok(audio) = audio {
            assert!(audio.samples.iter().all(|sample| sample.is_finite()));
        }
    }
);

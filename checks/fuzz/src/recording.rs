//! Any bytes give an error, or finite sound.

#![no_main]

use std::panic;

use tasto_media::{AudioReader, ReadOptions};

libfuzzer_sys::fuzz_target!(
    // The reader contains its decoders' panics, so only one of our own is a finding.
    init: panic::set_hook(Box::new(|panic| {
        if panic.location().is_some_and(|place| !std::path::Path::new(place.file()).is_absolute()) {
            eprintln!("{panic}");
            std::process::abort();
        }
    })),
    |bytes: &[u8]| {
        // Neither ffmpeg nor the engine, which would choose the track, is what we are testing.
        let mut options = ReadOptions::default();
        (options.ffmpeg, options.track) = (None, Some(1));
        let reader = AudioReader::from_stream("input", bytes, &options);
        if let Ok(audio) = reader.and_then(|reader| reader.read_all(5.0)) {
            assert!(audio.samples.iter().all(|sample| sample.is_finite()));
        }
    }
);

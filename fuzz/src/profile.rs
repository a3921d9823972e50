//! Any bytes give an error, or a profile that can be saved and opened again.

#![no_main]

mod sealed;

use std::sync::LazyLock;

use tasto_dsp::Profile;

static SAMPLE: LazyLock<Vec<u8>> = LazyLock::new(|| Profile::factory().to_bytes());

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let _ = Profile::from_bytes(body);
    if let Ok(profile) = Profile::from_bytes(&sealed::like(&SAMPLE, body)) {
        let again = Profile::from_bytes(&profile.to_bytes()).unwrap();
        assert_eq!(again.learned_pitches(), profile.learned_pitches());
    }
});

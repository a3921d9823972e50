//! Any bytes give an error, or a profile that can be saved and opened again.

#![no_main]

mod sealed;

use tasto_dsp::Profile;

const SAMPLES: [&[u8]; 2] = [
    include_bytes!("../../../dsp-core/tests/samples/profile-v1.tasto"),
    include_bytes!("../../../dsp-core/tests/samples/profile-v2.tasto"),
];

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let _ = Profile::from_bytes(body);
    let versions = SAMPLES.map(|sample| Profile::from_bytes(&sealed::like(sample, body)));
    for profile in versions.into_iter().flatten() {
        let again = Profile::from_bytes(&profile.to_bytes()).unwrap();
        assert_eq!(again.learned_pitches(), profile.learned_pitches());
    }
});

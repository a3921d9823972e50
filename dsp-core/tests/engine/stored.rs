//! What users keep must open in every later release. Never replace a file in `tests/samples`.

use tasto_dsp::{Error, Profile};
use tasto_testkit::scrambled;

const PROFILE_V1: &[u8] = include_bytes!("../samples/profile-v1.tasto");
const PROFILE_V2: &[u8] = include_bytes!("../samples/profile-v2.tasto");

#[test]
fn a_version_1_profile_opens_whole() {
    let profile = Profile::from_bytes(PROFILE_V1).unwrap();
    assert_eq!(profile.learned_pitches(), [60, 64, 67]);
    assert_eq!(profile.keys_out_of_tune(), None);
    assert_eq!(profile.to_bytes(), PROFILE_V1);
}

#[test]
fn a_version_2_profile_opens_whole() {
    let profile = Profile::from_bytes(PROFILE_V2).unwrap();
    assert_eq!(profile.learned_pitches(), [60, 64, 67]);
    assert_eq!(profile.keys_out_of_tune().unwrap(), [(60, -31), (67, 22)]);
    assert_eq!(profile.to_bytes(), PROFILE_V2);
}

#[test]
fn the_factory_dictionary_has_every_key() {
    assert!(
        Profile::from_bytes(tasto_templates::DICTIONARY)
            .unwrap()
            .learned_pitches()
            .into_iter()
            .eq(21..=108)
    );
}

#[test]
fn foreign_newer_and_damaged_profiles_are_told_apart() {
    let message = |bytes: &[u8]| Profile::from_bytes(bytes).unwrap_err().to_string();
    assert_eq!(message(b""), "not a Tasto profile");
    assert_eq!(message(b"TASTOANA, another kind"), "not a Tasto profile");
    assert!(message(&[&PROFILE_V1[..8], &[3, 0], b"anything"].concat()).contains("newer Tasto"));
    for at in 10..PROFILE_V1.len() {
        let mut changed = PROFILE_V1.to_vec();
        changed[at] ^= 0x10;
        for bytes in [&changed, &PROFILE_V1[..at]] {
            assert!(
                matches!(Profile::from_bytes(bytes), Err(Error::Damaged { .. })),
                "byte {at}"
            );
        }
    }
}

#[test]
fn scrambled_contents_are_refused_or_usable() {
    let mut random = fastrand::Rng::with_seed(4);
    for sample in [PROFILE_V1, PROFILE_V2].repeat(300) {
        if let Ok(profile) = Profile::from_bytes(&scrambled(&mut random, sample)) {
            assert_eq!(Profile::from_bytes(&profile.to_bytes()), Ok(profile));
        }
    }
}

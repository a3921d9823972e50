//! What users keep must open in every later release. Never replace a file in `tests/samples`.

use tasto_dsp::{Analysis, Error, Profile, Settings};

const PROFILE_V1: &[u8] = include_bytes!("../samples/profile-v1.tasto");
const PROFILE_V2: &[u8] = include_bytes!("../samples/profile-v2.tasto");
const ANALYSIS_V1: &[u8] = include_bytes!("../samples/analysis-v1.bin");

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
fn a_version_1_analysis_opens_whole() {
    let analysis = Analysis::from_bytes(ANALYSIS_V1).unwrap();
    let music = analysis.transcription(&Settings::default());
    let notes: Vec<_> = music
        .notes
        .iter()
        .map(|note| (note.pitch, (10.0 * note.onset).round()))
        .collect();
    assert_eq!(notes, [(60, 5.0), (64, 10.0), (67, 15.0)]);
    assert_eq!(music.pedal.len(), 1);
    assert_eq!(analysis.to_bytes(), ANALYSIS_V1);
}

#[test]
fn a_version_2_analysis_opens_whole() {
    let bytes = include_bytes!("../samples/analysis-v2.bin");
    let analysis = Analysis::from_bytes(bytes).unwrap();
    assert_eq!(analysis.transcription(&Settings::default()).notes.len(), 48);
    assert_eq!(analysis.tempo_map().unwrap().metre(), (3, 4));
    assert_eq!(analysis.chords()[0].to_string(), "G");
    assert_eq!(analysis.to_bytes(), bytes, "with its keys and hands");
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
    assert_eq!(message(ANALYSIS_V1), "not a Tasto profile");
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

/// Damage that the checksum does not catch.
fn scrambled(random: &mut fastrand::Rng, bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes[..bytes.len() - 4].to_vec();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(10..bytes.len());
        bytes[at] = random.u8(..);
    }
    if random.u8(..8) == 0 {
        bytes.truncate(random.usize(10..bytes.len()));
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

#[test]
fn scrambled_contents_are_refused_or_usable() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..2000 {
        if let Ok(analysis) = Analysis::from_bytes(&scrambled(&mut random, ANALYSIS_V1)) {
            for note in analysis
                .transcription(&Settings::default())
                .sounding_notes()
            {
                assert!(
                    0.0 <= note.onset && note.onset < note.offset && note.offset.is_finite(),
                    "{note:?}"
                );
            }
        }
    }
    for sample in [PROFILE_V1, PROFILE_V2].repeat(300) {
        if let Ok(profile) = Profile::from_bytes(&scrambled(&mut random, sample)) {
            assert_eq!(Profile::from_bytes(&profile.to_bytes()), Ok(profile));
        }
    }
}

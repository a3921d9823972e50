//! What users keep must open in every later release. Never replace a file in `tests/samples`.

use tasto_dsp::Settings;
use tasto_testkit::scrambled;
use tasto_transcript::{Analysis, Corrections, Findings, Transcript};

const ANALYSIS_V1: &[u8] = include_bytes!("../samples/analysis-v1.bin");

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
    assert_eq!(analysis.findings, Findings::default());
    let again = Analysis::from_bytes(&analysis.to_bytes());
    assert_eq!(again, Ok(analysis));
}

#[test]
fn a_version_2_analysis_opens_whole() {
    let bytes = include_bytes!("../samples/analysis-v2.bin");
    let analysis = Analysis::from_bytes(bytes).unwrap();
    assert_eq!(analysis.transcription(&Settings::default()).notes.len(), 48);
    assert_eq!(analysis.findings.beats.as_ref().unwrap().metre(), (3, 4));
    assert_eq!(
        analysis.findings.chords.as_ref().unwrap()[0].to_string(),
        "G"
    );
    let found = &analysis.findings;
    assert!(found.keys.as_ref().unwrap()[0].key.fifths == 1 && found.hands.is_some());
    // Version 3 differs only where the metre changes, and so in its number and its checksum.
    let (again, body) = (analysis.to_bytes(), 10..bytes.len() - 4);
    assert_eq!(
        (again.len(), &again[body.clone()]),
        (bytes.len(), &bytes[body])
    );
}

#[test]
fn a_version_3_analysis_opens_whole() {
    let bytes = include_bytes!("../samples/analysis-v3.bin");
    let analysis = Analysis::from_bytes(bytes).unwrap();
    let found = &analysis.findings;
    let sections = found.beats.as_ref().unwrap().sections();
    assert_eq!(sections, [(0, (3, 4)), (6, (6, 8))]);
    let names = found.chords.iter().flatten().map(ToString::to_string);
    assert_eq!(Vec::from_iter(names.take(2)), ["C/D", "Gadd9"]);
    assert_eq!(analysis.to_bytes(), bytes);
}

#[test]
fn a_stored_analysis_tells_how_sure_it_is_of_each_note_found_or_left_out() {
    let analysis = Analysis::from_bytes(include_bytes!("../samples/analysis-v2.bin")).unwrap();
    let mut transcript = Transcript::from_analysis("", analysis, 13.0, Corrections::default());
    transcript.render();
    let notes = transcript.possible_notes().0;
    for note in notes.iter() {
        let is_likely = note.confidence().unwrap() > 0.5;
        assert_eq!(is_likely, note.counts(&Settings::default()));
    }
    assert!(
        notes
            .iter()
            .any(|it| it.confidence() != notes[0].confidence())
    );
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
}

//! A JUCE host. It takes no MIDI from an effect, so the notes are read from the takes folder.

use std::fs;
use std::process::Command;

use crate::host::*;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/hosted/in_pedalboard.py");

#[test]
fn pedalboard_keeps_the_state_passes_the_audio_and_the_take_is_heard() {
    let (folder, rate) = (tempfile::tempdir().unwrap(), 48_000);
    let (sound, takes) = (folder.path().join("sound.raw"), folder.path().join("takes"));
    let samples = piano(rate, 3.0).into_iter().chain([0.0; 48_000]);
    fs::write(&sound, Vec::from_iter(samples.flat_map(f32::to_ne_bytes))).unwrap();
    let mut python = Command::new(tasto_testkit::python());
    python
        .args([SCRIPT.into(), crate::bundles::vst3(), sound])
        .arg(rate.to_string());
    let output = python.env("TASTO_TAKES", &takes).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    assert_eq!(
        String::from_utf8_lossy(&output.stdout).trim(),
        "Tasto True Accurate True"
    );

    let take = fs::read_dir(takes).unwrap().next().unwrap().unwrap().path();
    let (notes, score) = (tasto_media::load_midi(take).unwrap().notes, score(3.0));
    let found = notes
        .iter()
        .map(|note| (note.onset - notes[0].onset + score[0].onset, note.pitch));
    assert_finds(&score, &Vec::from_iter(found), 0.04, 0.04);
}

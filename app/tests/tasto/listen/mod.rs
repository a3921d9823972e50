//! The standalone, with no hardware. These tests need `jackd` and `Xvfb`.

mod alsa;
mod jack;
mod rig;
mod window;
mod without_devices;

use std::f32::consts::TAU;
use std::process::Command;

use tasto_media::{AudioReader, demo};
use tasto_music::Note;

use crate::support::{Desk, agreement, demo_notes_before};

const SECONDS: f64 = 4.8;

/// The start of the demo and a second of silence, resampled by ffmpeg.
fn music(desk: &Desk, rate: u32) -> Vec<f32> {
    desk.write("demo.ogg", demo::OGG);
    let options = format!(
        "-v error -i demo.ogg -af atrim=end={SECONDS},apad=pad_dur=1 -ar {rate} {rate}.wav"
    );
    let status = Command::new("ffmpeg")
        .args(options.split(' '))
        .current_dir(desk.path(""))
        .status();
    assert!(status.expect("this test needs ffmpeg").success());
    AudioReader::open(desk.path(&format!("{rate}.wav")))
        .unwrap()
        .read_all(60.0)
        .unwrap()
        .samples
}

/// These are the notes of the demo's start, each within 50 ms of its place. `--record` counts
/// samples, so the machine's load moves no note, but its time starts with the program's.
#[track_caller]
fn assert_recorded(notes: &[Note]) {
    let truth = demo_notes_before(SECONDS);
    let lead_in = notes.first().expect("no note was recorded").onset - truth[0].onset;
    let moved = notes.iter().map(|note| Note {
        onset: note.onset - lead_in,
        ..*note
    });
    let score = agreement(&moved.collect::<Vec<_>>(), &truth);
    assert!(score > 0.9, "{score}: {notes:?}");
}

/// A middle C that is struck every second and never falls silent, so a note always sounds.
fn endless_note(rate: u32, seconds: u32) -> Vec<f32> {
    let second: Vec<_> = (0..rate)
        .map(|index| {
            let time = index as f32 / rate as f32;
            let partial = |n: f32| (TAU * 261.63 * n * time).sin() * (-time * 0.4 * n).exp() / n;
            0.2 * (1..8).map(|n| partial(n as f32)).sum::<f32>()
        })
        .collect();
    second.repeat(seconds as usize)
}

//! The standalone, with no hardware. These tests need `jackd` and `Xvfb`.

mod alsa;
mod jack;
mod rig;
mod window;
mod without_devices;

use std::f32::consts::TAU;
use std::process::Command;

use tasto_dsp::Note;
use tasto_media::{AudioReader, demo};

use crate::support::Desk;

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

/// Most of the true pitches arrived, in their order, and little else. Times are left out of it,
/// because a busy machine makes them late.
#[track_caller]
fn assert_pitches(found: &[u8], truth: &[Note]) {
    let mut common = vec![0; found.len() + 1];
    for note in truth {
        let above = common.clone();
        for (index, &pitch) in found.iter().enumerate() {
            common[index + 1] = (above[index] + usize::from(pitch == note.pitch))
                .max(above[index + 1])
                .max(common[index]);
        }
    }
    // The notes of a chord may come in any order, which costs some.
    let share = 2.0 * common[found.len()] as f64 / (found.len() + truth.len()) as f64;
    assert!(share > 0.65, "{share}: {found:?}");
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

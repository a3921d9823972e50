use std::fs;
use std::path::MAIN_SEPARATOR as SLASH;

use serde_json::Value;
use tasto_media::{AudioReader, SpooledChannels, save_wav};

use crate::support::{Desk, RATE, demo_between, wav};

/// Nothing in the demo repeats at this rate.
const PERIOD: f64 = 0.37;

/// Whether this is the time from one beep to the next, and not a multiple of it.
pub fn is_the_period(seconds: f64) -> bool {
    (seconds - PERIOD).abs() < 0.01
}

/// A metronome that sounds like a key of the piano.
pub fn beeps(samples: usize) -> Vec<f32> {
    let beep = |sample: usize| {
        let since = (sample as f64 / f64::from(RATE)) % PERIOD;
        let partial = |n: f64| (std::f64::consts::TAU * 932.3 * n * since).sin() / n;
        (0.1 * (partial(1.0) + partial(2.0) + partial(3.0)) * (-18.0 * since).exp()) as f32
    };
    (0..samples).map(beep).collect()
}

pub fn mixed(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

fn channels(desk: &Desk, name: &str) -> Vec<Vec<f32>> {
    let mut recording = AudioReader::open(desk.path(name)).unwrap();
    assert_eq!(recording.sample_rate(), RATE);
    let mut sound =
        SpooledChannels::new(&mut recording, &desk.path(""), &Default::default()).unwrap();
    sound.read(0..sound.shape().frames).unwrap()
}

fn error(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

#[test]
fn the_parts_keep_the_channels_and_sum_to_the_input() {
    let desk = Desk::new();
    let piano = demo_between(0.0, 12.0);
    let pianos = [
        piano.clone(),
        piano.iter().map(|sample| 0.5 * sample).collect(),
    ];
    let input = pianos
        .each_ref()
        .map(|piano| mixed(piano, &beeps(piano.len())));
    save_wav(desk.path("étude.1.wav"), &input, RATE).unwrap();

    let outcome = desk.succeed("separate étude.1.wav -o new/parts --period 0.39 --json");
    let report: Value = serde_json::from_str(&outcome.out).unwrap();
    assert!(
        is_the_period(report["periods"][0].as_f64().unwrap()),
        "{report}"
    );
    assert_eq!(report["rest"], format!("new/parts{SLASH}étude.1.rest.wav"));
    let [repeating, rest] =
        ["repeating", "rest"].map(|part| channels(&desk, report[part].as_str().unwrap()));
    assert_eq!((repeating.len(), rest.len()), (2, 2));
    for side in 0..2 {
        assert!(error(&mixed(&repeating[side], &rest[side]), &input[side]) < 1e-9);
        let left_in = error(&rest[side], &pianos[side]) / error(&input[side], &pianos[side]);
        assert!(left_in < 0.25, "{left_in}");
    }
}

#[test]
fn where_nothing_repeats_it_says_so() {
    let desk = Desk::new();
    desk.write("quiet.wav", &wav(&[0.0; 20_000]));
    assert_eq!(
        desk.succeed("separate quiet.wav -o .").out,
        format!(
            "quiet.wav -> .{SLASH}quiet.repeating.wav, .{SLASH}quiet.rest.wav: no repeating backing was found\n"
        )
    );
    assert!(channels(&desk, "quiet.rest.wav") == [[0.0; 20_000]]);
}

#[test]
fn no_input_is_overwritten_and_wrong_use_is_explained() {
    let desk = Desk::new();
    let sound = wav(&beeps(RATE as usize));
    desk.write("a.wav", &sound);
    desk.write("out/a.rest.wav", &sound);
    desk.write("letter.wav", b"Dear Sir, this is not audio.");
    desk.fail(
        "separate a.wav -o out --solo out/a.rest.wav",
        &["a.rest.wav", "is an input"],
    );
    desk.fail("separate a.wav -o a.wav", &["must name a folder"]);
    desk.fail("separate a.wav -o b.wav", &["must name a folder"]);
    desk.fail("separate letter.wav -o out", &["letter.wav: not audio"]);
    desk.fail("separate a.wav -o out --period 99", &["0.2 to 16"]);
    desk.fail("separate a.wav", &["--output"]);
    assert!(fs::read(desk.path("out/a.rest.wav")).unwrap() == sound);
    assert_eq!(fs::read_dir(desk.path("out")).unwrap().count(), 1);
}

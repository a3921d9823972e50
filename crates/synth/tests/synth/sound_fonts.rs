//! A small SoundFont that is written here, whole and damaged.

use std::f32::consts::TAU;

use tasto_synth::{BuiltIn, Error, SoundFont, Synth};
use tasto_testkit::allocator::count_calls;

use crate::measure::*;

/// Two cycles of A = 440 Hz. So short a loop is passed in one step by a high note.
const FRAMES: u32 = 100;

fn chunk(name: &str, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [name.as_bytes(), &(body.len() as u32).to_le_bytes(), &body].concat()
}

fn words(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|it| it.to_le_bytes()).collect()
}

fn name(text: &str) -> Vec<u8> {
    text.bytes().chain([0; 20]).take(20).collect()
}

/// Program 5 is a looped sine. Program 2 is the same, an octave up.
fn font_bytes() -> Vec<u8> {
    let sine = (0..FRAMES + 46).map(|at| ((TAU * at as f32 / 50.0).sin() * 16_000.0) as i16 as u16);
    let preset =
        |text, program, bag| [name(text), words(&[program, 0, bag, 0, 0, 0, 0, 0, 0])].concat();
    let places = [0, FRAMES, 0, FRAMES, 22_000]
        .map(u32::to_le_bytes)
        .concat();
    let tables = [
        chunk(
            "phdr",
            &[
                &preset("Sine", 5, 0),
                &preset("High", 2, 1),
                &preset("EOP", 0, 2),
            ],
        ),
        chunk("pbag", &[&words(&[0, 0, 1, 0, 3, 0])]),
        chunk("pmod", &[&[0; 10]]),
        chunk("pgen", &[&words(&[41, 0, 51, 12, 41, 0, 0, 0])]),
        chunk(
            "inst",
            &[&name("Sine"), &words(&[0]), &name("EOI"), &words(&[1])],
        ),
        chunk("ibag", &[&words(&[0, 0, 4, 0])]),
        chunk("imod", &[&[0; 10]]),
        // A filter, a release of a quarter of a second, a loop, and the sample.
        chunk(
            "igen",
            &[&words(&[
                8,
                13_000,
                38,
                -2400_i16 as u16,
                54,
                1,
                53,
                0,
                0,
                0,
            ])],
        ),
        chunk(
            "shdr",
            &[&name("Sine"), &places, &[69, 0, 0, 0, 1, 0], &[0; 46]],
        ),
    ];
    let lists = [
        chunk("LIST", &[b"INFO", &chunk("ifil", &[&words(&[2, 1])])]),
        chunk(
            "LIST",
            &[
                b"sdta",
                &chunk("smpl", &[&words(&sine.collect::<Vec<_>>())]),
            ],
        ),
        chunk("LIST", &[b"pdta", &tables.concat()]),
    ];
    chunk("RIFF", &[b"sfbk", &lists.concat()])
}

fn open(bytes: &[u8]) -> Result<SoundFont, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("Flöte.sf2");
    std::fs::write(&path, bytes).unwrap();
    SoundFont::open(&path)
}

#[test]
fn a_preset_plays_cleanly_and_in_tune_with_the_piano() {
    let font = open(&font_bytes()).unwrap();
    let listed: Vec<_> = font
        .presets()
        .map(|it| (it.program(), it.name().to_owned()))
        .collect();
    assert_eq!(listed, [(2, "High".into()), (5, "Sine".into())]);
    assert_eq!(font.preset(7, 99), font.preset(0, 2));
    for (program, sounding, rate) in [(5, 59.5, 8_000), (2, 71.5, 384_000)] {
        let mut synth = synth_with(font.preset(0, program), rate);
        synth.set_tuning(-50.0);
        synth.note_on(0, 60, 100);
        let heard = play_at(&mut synth, 1.5, rate);
        let heard = &heard[heard.len() / 3..];
        assert!(cents_from(sounding, heard, rate).0.abs() < 1.0);
        let stray = share_db(&spectrum(heard, rate), |hz| {
            (hz - hz_of(sounding)).abs() > 50.0
        });
        assert!(stray < -60.0 && level_db(heard) > -30.0, "{stray} dB");
    }
}

#[test]
fn the_audio_thread_neither_allocates_nor_frees_a_font() {
    let (font, mut synth) = (open(&font_bytes()).unwrap(), Synth::new(RATE));
    let (mut left, mut right) = (vec![0.0; 96_000], vec![0.0; 96_000]);
    let sound = font.preset(0, 5).into();
    let calls = count_calls(|| {
        synth.set_sound(0, &sound);
        drop(sound);
        synth.note_on(0, 60, 100);
        synth.set_sound(0, &BuiltIn::Pad.into());
        synth.add_to(&mut left, &mut right);
        assert!(font.is_in_use());
        synth.note_off(0, 60);
        synth.add_to(&mut left, &mut right);
    });
    assert_eq!(calls, 0);
    assert!(!font.is_in_use());
}

#[test]
fn a_file_that_cannot_be_used_is_named_with_its_cause() {
    let (whole, mut compressed) = (font_bytes(), font_bytes());
    let samples = whole.windows(4).position(|it| it == b"smpl").unwrap() + 8;
    compressed[samples..][..4].copy_from_slice(b"OggS");
    let missing = SoundFont::open(&tempfile::tempdir().unwrap().path().join("Flöte.sf2"));
    let cases = [
        (missing, "cannot open"),
        (open(b""), "is not a SoundFont"),
        (open(b"RIFF\0\0\0\0WAVEfmt "), "is not a SoundFont"),
        (open(&whole[..300]), "cut short"),
        (open(&compressed), "compressed"),
    ];
    for (result, cause) in cases {
        let message = result.err().unwrap().to_string();
        assert!(
            message.contains(cause) && message.contains("Flöte.sf2"),
            "{message}"
        );
    }
}

#[test]
fn a_damaged_font_is_refused_or_plays_in_range_and_ends() {
    let (whole, mut random) = (font_bytes(), fastrand::Rng::with_seed(1));
    let (mut synth, mut opened) = (Synth::new(8_000), 0);
    for _ in 0..1500 {
        let mut bytes = whole.clone();
        for _ in 0..random.usize(1..6) {
            let at = random.usize(..bytes.len());
            bytes[at] = [random.u8(..), random.u8(..60), 0, 255][random.usize(..4)];
        }
        let font = match open(&bytes) {
            Ok(font) => font,
            // That is the message for a panic that was caught.
            Err(error) if error.to_string().ends_with("cannot be read") => panic!("{bytes:?}"),
            Err(_) => continue,
        };
        opened += 1;
        for (part, preset) in font.presets().enumerate() {
            synth.set_sound(part, &preset.into());
            [0, 60, 127]
                .into_iter()
                .for_each(|pitch| synth.note_on(part, pitch, 127));
        }
        assert!(peak(&play_at(&mut synth, 0.03, 8_000)) < 1.0);
        synth.silence();
        play_at(&mut synth, 0.2, 8_000);
        assert!(synth.is_silent());
    }
    assert!((300..1400).contains(&opened), "{opened}");
}

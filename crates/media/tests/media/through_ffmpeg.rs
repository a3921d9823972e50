//! How ffmpeg is run, and what is said when it finds a fault.

use tasto_media::ReadOptions;

use crate::support::{Studio, lateness, mismatch, position, read};

#[test]
fn a_file_cannot_make_ffmpeg_read_another() {
    let studio = Studio::new();
    studio.convert("a.mpd a.m3u8");
    studio.write("a.ffconcat", b"ffconcat version 1.0\nfile clean.wav\n");
    for name in ["a.mpd", "a.m3u8", "a.ffconcat"] {
        // Left to itself, ffmpeg follows each of these.
        assert!(studio.ffmpeg(&format!("-i {name} -f s16le -")).len() > 100_000);
        let error = read(&studio.path(name)).unwrap_err();
        assert!(error.cause().contains("not audio"), "{error}");
    }
}

#[test]
fn the_limits_of_length_hold() {
    let studio = Studio::new();
    let mut bytes = studio.convert("a.wv");
    let reader = studio.open(&bytes, &ReadOptions::default()).unwrap();
    let error = reader.read_all(3.0).unwrap_err();
    assert!(error.cause().contains("longer than"), "{error}");

    // The count of samples, which at 8 kHz is then of three days.
    bytes = studio.convert("-ar 8000 a.wv");
    bytes[15] = 0x7f;
    let error = studio.decode(&bytes).unwrap_err();
    assert!(error.cause().contains("24 hours"), "{error}");
}

#[test]
fn damage_is_told_and_leaves_the_rest_on_time() {
    let studio = Studio::new();
    let clean = studio.clean();
    let conversions = [
        "-c:a aac ts",
        "wma",
        "-ac 6 -c:a aac -cluster_time_limit 200 mka",
    ];
    for (name, mut bytes) in conversions
        .iter()
        .zip(studio.convert_all("-i clean.wav", &conversions))
    {
        let (start, count) = (bytes.len() / 3, bytes.len() / 8);
        bytes[start..][..count].fill(0);
        let audio = studio.decode(&bytes).expect(name);
        assert!(audio.warnings.concat().contains("damaged"), "{name}");
        assert!(lateness(&clean, 3.4, &audio, 3.4).abs() < 0.01, "{name}");
    }
}

#[test]
fn a_file_that_ffmpeg_refuses_gets_its_format_and_the_reason() {
    let studio = Studio::new();
    let error = studio.decode(&studio.convert("a.wma")[..60]).unwrap_err();
    let says = |words| error.cause().contains(words);
    assert!(
        says("WMA") && says("ffmpeg cannot read it") && !says("no reason"),
        "{error}"
    );
}

#[test]
fn surround_sound_that_is_passed_off_as_pcm_is_not_read_as_noise() {
    let studio = Studio::new();
    let coded = studio.convert("-c:a ac3 -f spdif -");
    let mut bytes = studio.convert("-ac 2 a.wav");
    let data = position(&bytes, b"data") + 8;
    let count = coded.len().min(bytes.len() - data);
    bytes[data..][..count].copy_from_slice(&coded[..count]);
    let error = studio.decode_without_ffmpeg(&bytes).unwrap_err();
    assert!(error.cause().contains("S/PDIF"), "{error}");
    let (clean, audio) = (studio.clean(), studio.decode(&bytes).unwrap());
    assert!(lateness(&clean, 3.0, &audio, 3.0).abs() < 0.01);
}

/// ffmpeg seldom has an encoder for AMR, so these frames hold no tune: a second of sound, one of
/// pause, and another of sound.
#[test]
fn the_pauses_of_a_voice_memo_keep_their_length() {
    let studio = Studio::new();
    let sound = [&[0x3c][..], &[0x5a; 31]].concat().repeat(50);
    let bytes = [b"#!AMR\n", &sound[..], &[0x7c; 50], &sound].concat();
    let error = studio.decode_without_ffmpeg(&bytes).unwrap_err();
    assert!(error.cause().contains("AMR"), "{error}");
    let audio = studio.decode(&bytes).unwrap();
    assert!((audio.seconds() - 3.0).abs() < 0.01, "{}", audio.seconds());
    assert_eq!(audio.warnings, [""; 0]);
}

#[test]
fn a_stream_is_read_like_a_file() {
    let studio = Studio::new();
    let clean = studio.clean();
    for bytes in studio.convert_all("-i clean.wav", &["m4a", "wma"]) {
        let reader =
            tasto_media::AudioReader::from_stream("pipe", &bytes[..], &ReadOptions::default());
        assert_eq!(
            mismatch(&clean, reader.unwrap().read_all(9.0), 0.0, 0.01),
            None
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn cancelling_ends_ffmpeg() {
    use std::sync::atomic::Ordering::Relaxed;
    use std::{fs, path::Path, process::Command, thread, time::Duration};

    let studio = Studio::new();
    let bytes = studio.convert("a.wma");
    // A stand-in for ffmpeg that notes its process, and then becomes `program`.
    let wrapping = |program: &str| {
        let pid = studio.path("pid");
        let _ = fs::remove_file(&pid);
        let script = format!("#!/bin/sh\necho $$ >'{}'\nexec {program}\n", pid.display());
        // By another process, since no file can be run that a fork of this one has open.
        let mut install = Command::new("install");
        install.arg(studio.write("script", script.as_bytes()));
        assert!(
            install
                .arg(studio.path("ffmpeg"))
                .status()
                .unwrap()
                .success()
        );
        ReadOptions {
            ffmpeg: Some(studio.path("ffmpeg")),
            ..ReadOptions::default()
        }
    };
    let is_running = || {
        let pid = fs::read_to_string(studio.path("pid")).unwrap_or_default();
        pid.ends_with('\n') && Path::new("/proc").join(pid.trim()).exists()
    };

    let stuck = wrapping("sleep 60");
    let error = thread::scope(|scope| {
        let opening = scope.spawn(|| studio.open(&bytes, &stuck).err().unwrap());
        while !is_running() && !opening.is_finished() {
            thread::sleep(Duration::from_millis(5));
        }
        stuck.cancelled.store(true, Relaxed);
        for _ in 0..3000 {
            if opening.is_finished() {
                return opening.join().unwrap();
            }
            thread::sleep(Duration::from_millis(10));
        }
        panic!("it waits for ffmpeg to end by itself");
    });
    assert!(
        error.cause().contains("cancelled") && !is_running(),
        "{error}"
    );

    let real = wrapping("ffmpeg \"$@\"");
    let mut reader = studio.open(&bytes, &real).unwrap();
    assert!(reader.next_block().is_ok() && is_running());
    real.cancelled.store(true, Relaxed);
    assert!(reader.next_block().is_err());
    drop(reader);
    assert!(!is_running());
}

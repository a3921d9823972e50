//! Streams that change: files joined end to end, and new rates and channels midway.

use tasto_media::{MAX_SECONDS, ReadOptions, Result};

use crate::support::{Studio, assert_none, lateness, mismatch, position};

/// Joins the clean file's first half, converted one way, to its second, converted another.
fn check_joined(pairs: &[(&str, &str)], decode: fn(&Studio, &[u8]) -> Result<tasto_media::Audio>) {
    let studio = Studio::new();
    let clean = studio.clean();
    let (first, second): (Vec<_>, Vec<_>) = pairs.iter().copied().unzip();
    let first = studio.convert_all("-t 2 -i clean.wav", &first);
    let second = studio.convert_all("-ss 2 -i clean.wav", &second);
    let files = first.into_iter().zip(second).map(|(a, b)| [a, b].concat());
    // A bare stream does not say where its encoder's padding is.
    let check = |bytes: Vec<u8>| mismatch(&clean, decode(&studio, &bytes), 0.0, 0.06);
    assert_none(pairs.iter().zip(files.map(check)));
}

#[test]
fn joined_files_are_read_to_the_real_end() {
    let bare = "-write_xing 0 -id3v2_version 0 -q:a 4 mp3";
    let vorbis = "-c:a libvorbis ogg";
    let pairs = [
        ("mp3", "mp3"),
        ("mp3", bare),
        (bare, "mp3"),
        (
            "-write_id3v1 1 -metadata title=a mp3",
            "-ar 22050 -ac 2 mp3",
        ),
        ("-ar 32000 -ac 2 mp3", bare),
        ("aac", "aac"),
        ("aac", "-ar 44100 aac"),
        ("-ar 32000 -ac 2 aac", "aac"),
        ("aac", "-ac 2 aac"),
        (vorbis, vorbis),
        (vorbis, "-c:a libvorbis -ar 22050 -ac 2 ogg"),
        ("-ac 2 opus", "-ar 44100 -c:a flac oga"),
        (vorbis, "mp3"),
        ("flac", "-ar 44100 flac"),
        ("wav", "-ar 44100 -ac 2 wav"),
        ("caf", "caf"),
        ("m4a", "m4a"),
        ("-c:a libopus webm", "-c:a libopus webm"),
    ];
    check_joined(&pairs, Studio::decode_without_ffmpeg);
}

#[test]
fn so_are_those_that_go_through_ffmpeg() {
    let pairs = [
        ("-c:a aac ts", "-c:a aac ts"),
        ("-c:a aac ts", "-c:a aac -ar 32000 -ac 2 ts"),
        ("-ar 32000 ts", "ts"),
        ("aac", "-ac 6 -ar 32000 aac"),
        ("ac3", "-ac 6 -ar 32000 ac3"),
        ("wma", "wma"),
        ("-c:a aac flv", "-c:a aac flv"),
    ];
    check_joined(&pairs, Studio::decode);
}

#[test]
fn mono_is_on_both_channels_of_a_stream_that_turns_stereo() {
    let studio = Studio::new();
    let halves = studio.convert_all("-i clean.wav", &["mp3", "-af pan=stereo|c0=c0 mp3"]);
    let mut reader = studio
        .open(&halves.concat(), &ReadOptions::default())
        .unwrap();
    let [left, right] = &reader.read_channels(MAX_SECONDS).unwrap()[..] else {
        panic!("not stereo");
    };
    let half = left.len() / 2;
    let peak = |samples: &[f32]| samples.iter().copied().fold(0.0, f32::max);
    assert!(left.len() == right.len() && left[..half] == right[..half]);
    assert!(peak(&right[half..]) < 0.05 * peak(&left[half..]));
}

#[test]
fn a_stream_without_timestamps_recovers_from_damage_nearly_on_time() {
    let studio = Studio::new();
    let clean = studio.clean();
    let conversions = ["aac", "-q:a 4 mp3"];
    let mut random = fastrand::Rng::with_seed(3);
    for (name, mut bytes) in conversions
        .iter()
        .zip(studio.convert_all("-i clean.wav", &conversions))
    {
        let (middle, count) = (bytes.len() / 2, bytes.len() / 20);
        random.fill(&mut bytes[middle..][..count]);
        let audio = studio.decode_without_ffmpeg(&bytes).unwrap();
        let late = lateness(&clean, 3.0, &audio, 3.0);
        assert!(late.abs() < 0.05, "{name}: {late}");
        assert!(
            audio.samples.iter().all(|sample| sample.abs() < 1.0),
            "{name}"
        );
        assert!(audio.warnings.concat().contains("damaged"), "{name}");
    }
}

/// ffmpeg has no encoder for HE-AAC, so this gives a plain core each header that announces it.
#[test]
fn he_aac_is_read_by_its_core() {
    let studio = Studio::new();
    let clean = studio.clean();
    // AAC-LC at 22.05 kHz in mono, and an extension that says "no band replication".
    let plain = [0x13, 0x88, 0x56, 0xe5, 0x00];
    let headers = [
        ("band replication first", [0x2b, 0x8a, 0x08, 0x00, 0x00]),
        ("parametric stereo first", [0xeb, 0x8a, 0x08, 0x00, 0x00]),
        ("band replication last", [0x13, 0x88, 0x56, 0xe5, 0xa0]),
    ];
    let cores = studio.convert_all("-i clean.wav", &["-ar 22050 m4a", "-ar 22050 -c:a aac mka"]);
    for core in cores {
        assert_none(headers.map(|(name, header)| {
            let mut bytes = core.clone();
            bytes[position(&core, &plain)..][..5].copy_from_slice(&header);
            (
                name,
                mismatch(&clean, studio.decode_without_ffmpeg(&bytes), 0.0, 0.002),
            )
        }));
    }
}

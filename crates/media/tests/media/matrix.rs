//! Containers, codecs, rates and channels, held to one rule with and without ffmpeg: the clean
//! file's sound at the right times, or an error that names the cause.

use tasto_media::Audio;

use crate::support::{Studio, assert_none, mismatch};

/// Pairs of a sample rate and a number of channels.
type Layouts = &'static [(u32, u32)];

const ANY: Layouts = &[
    (8000, 2),
    (44_100, 1),
    (48_000, 6),
    (96_000, 2),
    (352_800, 1),
    (384_000, 2),
];
const CAMERAS: Layouts = &[(44_100, 1), (48_000, 2), (48_000, 4), (96_000, 2)];
const LOSSY: Layouts = &[(22_050, 1), (32_000, 2), (44_100, 2), (48_000, 1)];
const USUAL: Layouts = &[(44_100, 1), (48_000, 2)];
const STEREO: Layouts = &[(48_000, 2)];
const SURROUND: Layouts = &[(48_000, 6)];
const OPUS: Layouts = &[(16_000, 1), (48_000, 2), (48_000, 6)];
const PHONE: Layouts = &[(8000, 1)];

/// Each of the codecs, in each of the containers, in each layout. `foreign` is what the error must
/// call a file that needs ffmpeg.
fn check(rows: &[(&str, &str, Layouts, Option<&str>)]) {
    let studio = Studio::new();
    let mut clean = studio.clean();
    clean.samples.truncate(2 * clean.sample_rate as usize);
    let (mut conversions, mut names) = (Vec::new(), Vec::new());
    for &(codecs, containers, layouts, foreign) in rows {
        for codec in codecs.split(' ') {
            for container in containers.split(' ') {
                conversions.extend(layouts.iter().map(|(rate, channels)| {
                    format!("-c:a {codec} -strict -2 -ar {rate} -ac {channels} {container}")
                }));
            }
        }
        names.resize(conversions.len(), foreign);
    }
    let files = studio.convert_all("-t 2 -i clean.wav", &conversions);
    let mut outcomes = Vec::new();
    for ((conversion, foreign), bytes) in conversions.iter().zip(names).zip(files) {
        let with = studio.decode(&bytes);
        let without = match (studio.decode_without_ffmpeg(&bytes), foreign) {
            (Err(error), Some(name)) => {
                let says = |words| error.cause().contains(words);
                let is_clear = says(name) && says("install") && says("ffmpeg");
                (!is_clear || says("damaged")).then(|| error.to_string())
            }
            (Ok(audio), _) if with.as_ref().is_ok_and(|with| is_same(with, &audio)) => None,
            (audio, _) => mismatch(&clean, audio, 0.0, 0.01),
        };
        let with = mismatch(&clean, with, 0.0, 0.01);
        outcomes.push((format!("{conversion}, with ffmpeg"), with));
        outcomes.push((format!("{conversion}, without ffmpeg"), without));
    }
    assert_none(outcomes);
}

fn is_same(a: &Audio, b: &Audio) -> bool {
    (a.sample_rate, &a.warnings, &a.samples) == (b.sample_rate, &b.warnings, &b.samples)
}

#[test]
fn uncompressed_and_lossless() {
    let in_mov = "pcm_s8 pcm_u8 pcm_s16be pcm_s16le pcm_s24be pcm_s24le pcm_s32be pcm_s32le \
                  pcm_f32be pcm_f32le pcm_f64be pcm_f64le pcm_alaw pcm_mulaw";
    check(&[
        (in_mov, "mov", CAMERAS, None),
        ("pcm_s24le pcm_f32le", "wav w64 mka", ANY, None),
        ("pcm_s24be", "aiff caf mov", ANY, None),
        ("flac", "flac oga mp4", ANY, None),
        ("alac", "m4a", ANY, None),
    ]);
}

#[test]
fn lossy() {
    check(&[
        ("mp3", "mp3 wav mp4 mka", LOSSY, None),
        ("aac", "aac m4a mov 3gp mka", LOSSY, None),
        ("libvorbis", "ogg webm", LOSSY, None),
        ("libopus", "opus webm mp4", OPUS, None),
        ("mp2", "mp2 mka", STEREO, None),
        ("adpcm_ms", "wav", USUAL, None),
    ]);
}

#[test]
fn codecs_for_ffmpeg() {
    check(&[
        ("wmav2", "wma", USUAL, Some("WMA")),
        ("ac3", "ac3 mp4 mka wav", SURROUND, Some("AC-3")),
        ("eac3", "eac3 mp4", STEREO, Some("AC-3")),
        ("aac", "aac m4a mka", SURROUND, Some("surround AAC")),
        (
            "wavpack",
            "wv",
            &[(44_100, 2), (384_000, 1)],
            Some("WavPack"),
        ),
        ("dca", "dts", STEREO, Some("DTS")),
        ("mp2", "mp2 mka", &[(44_100, 1)], Some("MP2")),
        ("adpcm_ima_qt", "mov", STEREO, Some("ADPCM")),
    ]);
    if Studio::new().can_encode("libgsm_ms") {
        check(&[("gsm_ms", "wav", PHONE, Some("GSM"))]);
    }
}

#[test]
fn containers_for_ffmpeg() {
    check(&[
        ("aac mp3", "ts", USUAL, Some("MPEG-TS")),
        ("mp2 ac3", "m2ts", STEREO, Some("MPEG-TS")),
        ("mp3 pcm_s16le", "avi", STEREO, Some("AVI")),
        ("mp2", "mpg", STEREO, Some("MPEG-PS")),
        ("aac", "flv", STEREO, Some("Flash Video")),
        ("pcm_mulaw", "au", PHONE, Some("Sun AU")),
        ("pcm_s16be", "au", &[(8000, 16)], Some("Sun AU")),
    ]);
}

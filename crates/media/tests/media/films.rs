//! What cameras write: PCM in MP4, sound that starts late, and several sound tracks.

use tasto_media::{MAX_SECONDS, ReadOptions};

use crate::support::{Studio, assert_none, mismatch, position};

const PICTURE: &str = "-f lavfi -i color=s=32x32:r=25:d=5";

/// Describes the sound of a MOV file as ISO/IEC 23003-5 does, which only a recent ffmpeg can.
fn as_iso_pcm(mut mov: Vec<u8>, name: &str, bits: u8, is_little: bool) -> Vec<u8> {
    let start = position(&mov, b"stsd") + 12;
    let size = u32::from_be_bytes(mov[start..][..4].try_into().unwrap());
    let entry = [
        &size.to_be_bytes(),
        name.as_bytes(),
        // The data's reference, two channels, 16 bits whatever the width, and 48 kHz.
        b"\0\0\0\0\0\0\0\x01\0\0\0\0\0\0\0\0\0\x02\0\x10\0\0\0\0\xbb\x80\0\0",
        b"\0\0\0\x0epcmC\0\0\0\0",
        &[is_little.into(), bits],
        &(size - 50).to_be_bytes(),
        b"free",
    ]
    .concat();
    mov[start..][..entry.len()].copy_from_slice(&entry);
    mov
}

#[test]
fn ipcm_and_fpcm_of_every_width_and_byte_order() {
    let studio = Studio::new();
    let clean = studio.clean();
    let kinds = ["s16", "s24", "s32", "f32", "f64"].map(|kind| ["be", "le"].map(|end| (kind, end)));
    let kinds = kinds.concat();
    let conversion =
        |(kind, end): &_| format!("-ac 2 -c:a pcm_{kind}{end} -movflags faststart mov");
    let files = studio.convert_all(
        "-i clean.wav",
        &kinds.iter().map(conversion).collect::<Vec<_>>(),
    );
    assert_none(kinds.iter().zip(files).map(|(&(kind, end), mov)| {
        let name = if kind.starts_with('f') {
            "fpcm"
        } else {
            "ipcm"
        };
        let mp4 = as_iso_pcm(mov, name, kind[1..].parse().unwrap(), end == "le");
        (
            (kind, end),
            mismatch(&clean, studio.decode_without_ffmpeg(&mp4), 0.0, 0.001),
        )
    }));
}

#[test]
fn sound_is_on_the_films_clock() {
    let studio = Studio::new();
    let clean = studio.clean();
    let films = [
        "-c:v libx264 mp4",
        "-c:v libx264 -movflags frag_keyframe+empty_moov mp4",
        "-c:v libx264 -use_editlist 0 mp4",
        "-c:v mjpeg -c:a pcm_s24be mov",
        "-c:v libx264 -c:a aac mkv",
        "-c:v libvpx -c:a libopus webm",
        "-c:v libtheora -c:a libvorbis ogv",
        "-c:v libx264 -c:a ac3 mp4",
        "-c:v libx264 -c:a aac ts",
        "wmv",
    ];
    for (inputs, delay) in [
        (format!("{PICTURE} -i clean.wav"), 0.0),
        (format!("{PICTURE} -itsoffset 0.7 -i clean.wav"), 0.7),
        // The film starts with its sound.
        (format!("-itsoffset 0.7 {PICTURE} -i clean.wav"), 0.0),
    ] {
        let files = studio.convert_all(&inputs, &films);
        assert_none(films.iter().zip(files).map(|(film, bytes)| {
            (
                (&inputs, film),
                mismatch(&clean, studio.decode(&bytes), delay, 0.01),
            )
        }));
    }
}

#[test]
fn a_film_that_was_trimmed_without_encoding_starts_at_the_cut() {
    let studio = Studio::new();
    studio.ffmpeg(&format!("{PICTURE} -i clean.wav -c:v libx264 whole.mp4"));
    let trimmed = &studio.convert_all("-ss 0.2 -i whole.mp4", &["-c copy mp4"])[0];
    let audio = studio.decode_without_ffmpeg(trimmed);
    assert_eq!(mismatch(&studio.clean(), audio, -0.2, 0.002), None);
}

/// The piano, silence, loud noise and a line-up tone, as inputs 0 to 3.
const SOURCES: &str = "-i clean.wav -f lavfi -i anullsrc=cl=mono:d=4 \
                       -f lavfi -i anoisesrc=d=4:a=0.5:seed=1 -f lavfi -i sine=1000:d=4:r=48000";

#[test]
fn the_track_with_the_piano_is_taken() {
    let studio = Studio::new();
    let clean = studio.clean();
    let (files, tracks): (Vec<_>, Vec<_>) = [
        ("-map 1 -map 0 mp4", "2 of 2"),
        ("-map 0 -map 2 -c:a pcm_s24be mov", "1 of 2"),
        ("-map 2 -map 3 -map 0 -c:a flac mkv", "3 of 3"),
        ("-map 3 -map 0 -c:a libvorbis ogg", "2 of 2"),
        ("-map 1 -map 0 ts", "2 of 2"),
        // Between equals, the file's own choice counts.
        (
            "-map 0 -map 0 -c:a flac -disposition:0 0 -disposition:1 default mkv",
            "2 of 2",
        ),
    ]
    .into_iter()
    .unzip();
    for ((file, track), bytes) in files
        .iter()
        .zip(tracks)
        .zip(studio.convert_all(SOURCES, &files))
    {
        let reader = studio.open(&bytes, &ReadOptions::default()).expect(file);
        assert_eq!(
            reader.track().unwrap().to_string(),
            format!("sound track {track}"),
            "{file}"
        );
        assert_eq!(
            mismatch(&clean, reader.read_all(MAX_SECONDS), 0.0, 0.01),
            None,
            "{file}"
        );
    }
}

#[test]
fn a_track_that_needs_ffmpeg_is_not_passed_over_in_silence() {
    let studio = Studio::new();
    let files = [
        "-map 1 -map 0 -c:a:1 ac3 mp4",
        "-map 1 -map 0 -c:a:0 ac3 mp4",
    ];
    let files = studio.convert_all(SOURCES, &files);
    let error = studio.decode_without_ffmpeg(&files[0]).unwrap_err();
    assert!(
        error.cause().contains("track 2 cannot be read: it is AC-3"),
        "{error}"
    );
    let warnings = studio
        .decode_without_ffmpeg(&files[1])
        .unwrap()
        .warnings
        .concat();
    assert!(
        warnings.contains("track 1 cannot be read: it is AC-3"),
        "{warnings}"
    );
    assert_eq!(
        mismatch(&studio.clean(), studio.decode(&files[0]), 0.0, 0.01),
        None
    );
}

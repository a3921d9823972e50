//! What cameras write: PCM in MP4, sound that starts late, and several sound tracks.

use tasto_media::{MAX_SECONDS, ReadOptions};

use crate::support::{Studio, assert_none, lateness, mismatch, position};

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
    let mut films = vec![
        "-c:v libx264 mp4",
        "-c:v libx264 -movflags frag_keyframe+empty_moov mp4",
        "-c:v libx264 -use_editlist 0 mp4",
        "-c:v mjpeg -c:a pcm_s24be mov",
        "-c:v libx264 -c:a aac mkv",
        "-c:v libvpx -c:a libopus webm",
        "-c:v libx264 -c:a ac3 mp4",
        "-c:v libx264 -c:a aac ts",
        "wmv",
    ];
    films.push(match studio.can_encode("libtheora") {
        true => "-c:v libtheora -c:a libvorbis ogv",
        false => "-c:v libvpx -c:a libvorbis ogv",
    });
    // Without an edit list a picture cannot start late. ffmpeg then shows the first one early, at a
    // time that depends on its version if the pictures are reordered.
    let in_order = |film: &&str| match film.contains("frag") || film.contains("editlist") {
        true => format!("-bf 0 {film}"),
        false => film.to_string(),
    };
    let in_order: Vec<_> = films.iter().map(in_order).collect();
    let films: Vec<_> = films.into_iter().map(String::from).collect();
    for (inputs, films, delay) in [
        (format!("{PICTURE} -i clean.wav"), &films, 0.0),
        (
            format!("{PICTURE} -itsoffset 0.7 -i clean.wav"),
            &films,
            0.7,
        ),
        // The film starts with its sound.
        (
            format!("-itsoffset 0.7 {PICTURE} -i clean.wav"),
            &in_order,
            0.0,
        ),
    ] {
        let files = studio.convert_all(&inputs, films);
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

/// A recent iPhone writes a stereo track and a spatial one, in films and in voice memos.
#[test]
fn a_spatial_track_is_passed_over_without_a_word() {
    let studio = Studio::new();
    let files = ["-map 0 -map 0 -c:a:1 alac mov", "-c:a alac mov"];
    let mut files = studio.convert_all("-i clean.wav", &files);
    for bytes in &mut files {
        let index = position(bytes, b"moov");
        let name = index + position(&bytes[index..], b"alac");
        bytes[name..][..4].copy_from_slice(b"apac");
    }
    for mut options in [ReadOptions::default(), studio.without_ffmpeg()] {
        let audio = studio.open(&files[0], &options).unwrap().read_all(9.0);
        assert_eq!(mismatch(&studio.clean(), audio, 0.0, 0.001), None);
        let alone = studio.open(&files[1], &options).err().unwrap();
        options.track = Some(2);
        let chosen = studio.open(&files[0], &options).err().unwrap();
        for error in [alone, chosen] {
            let says = |words| error.cause().contains(words);
            assert!(
                says("spatial") && !says("ffmpeg") && !says("damaged"),
                "{error}"
            );
        }
    }
    assert!(tasto_media::AUDIO_EXTENSIONS.contains(&"qta"));
}

/// WebM files of Opus in packets of 60 ms. Each function tells how many milliseconds late the
/// packet of a number is stamped.
fn restamped<const N: usize>(studio: &Studio, delays: [fn(u16) -> u16; N]) -> [Vec<u8>; N] {
    let opus = "-c:a libopus -frame_duration 60 -b:a 64k -vbr off";
    let steady = studio.convert(&format!("{opus} -cluster_time_limit 9000 a.webm"));
    // A block of 484 bytes, of track 1. Its timestamp comes next.
    let is_block = |&at: &usize| matches!(steady[at..], [0xa1 | 0xa3, 0x41, 0xe4, 0x81, ..]);
    let blocks: Vec<_> = (0..steady.len()).filter(is_block).collect();
    assert_eq!(blocks.len(), 67);
    delays.map(|delay| {
        let mut bytes = steady.clone();
        for (number, at) in (0..).zip(&blocks) {
            let stamp = bytes[at + 4..].first_chunk_mut().unwrap();
            *stamp = (u16::from_be_bytes(*stamp) + delay(number)).to_be_bytes();
        }
        bytes
    })
}

/// Four packets at once.
fn burst(number: u16) -> u16 {
    (number.next_multiple_of(4) - number) * 59
}

/// Chrome 52 stamped a packet when it came to write it: up to 0.2 s late, and several at once.
#[test]
fn timestamps_from_the_wall_clock_do_not_move_the_sound() {
    let studio = Studio::new();
    let always_late = |number| if number > 9 { 35 + burst(number) } else { 0 };
    let one_stall = |number| {
        if number > 19 {
            59 * 28u16.saturating_sub(number)
        } else {
            0
        }
    };
    let files = restamped(&studio, [|_| 0, burst, always_late, one_stall]);
    let steady = studio.decode_without_ffmpeg(&files[0]).unwrap();
    for (case, bytes) in files.iter().enumerate() {
        let audio = studio.decode_without_ffmpeg(bytes).unwrap();
        assert_eq!(audio.warnings, [""; 0], "{case}");
        assert!(audio.samples == steady.samples, "{case}");
    }
}

#[test]
fn a_jump_in_the_timestamps_that_lasts_is_a_hole() {
    let studio = Studio::new();
    let clean = studio.clean();
    let small = |number| if number > 24 { 100 } else { 0 };
    let among_bursts = |number| burst(number) + if number > 24 { 500 } else { 0 };
    for (bytes, hole) in restamped(&studio, [small, among_bursts])
        .iter()
        .zip([0.1, 0.5])
    {
        let audio = studio.decode_without_ffmpeg(bytes).unwrap();
        for (start, late) in [(0.6, 0.0), (1.6, hole), (3.3, hole)] {
            let error = lateness(&clean, start, &audio, start + late);
            assert!(error.abs() < 0.002, "{hole} s, at {start}: {error}");
        }
        assert!(audio.warnings.concat().contains("read as silence"));
    }
}

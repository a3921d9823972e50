use crate::support::{SECONDS, Studio, lateness, likeness, position};

/// Each conversion must give the clean file's waveform at the clean file's times, with no warning.
fn assert_all_read_like_the_clean_file(conversions: &[&str]) {
    assert_all_alike(conversions, |studio| studio.convert_each(conversions));
}

fn assert_all_alike(conversions: &[&str], convert: impl Fn(&Studio) -> Vec<Vec<u8>>) {
    let studio = Studio::new();
    let clean = studio.clean();
    let check = |(conversion, bytes): (&&str, Vec<u8>)| {
        let audio = match studio.decode_without_ffmpeg(&bytes) {
            Ok(audio) => audio,
            Err(error) => return Some(format!("{conversion}: {error}")),
        };
        let alike = [0.5, 3.4].map(|start| likeness(&clean, &audio, start));
        let (seconds, warnings) = (audio.seconds(), &audio.warnings);
        let good = alike.iter().all(|&alike| alike > 0.97)
            && (seconds - SECONDS).abs() < 0.15
            && warnings.is_empty();
        (!good).then(|| format!("{conversion}: {alike:.3?}, {seconds:.3} s, {warnings:?}"))
    };
    let files = conversions.iter().zip(convert(&studio));
    let failures: Vec<_> = files.filter_map(check).collect();
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn the_measures_notice_a_small_shift_and_a_wrong_rate() {
    let clean = Studio::new().clean();
    let mut late = clean.clone();
    late.samples.splice(..0, [0.0; 10]);
    assert!(likeness(&clean, &late, 0.5) < 0.95);
    late.samples.splice(..0, [0.0; 950]);
    assert!((lateness(&clean, 0.5, &late, 0.5) - 0.02).abs() < 0.0002);
    late.sample_rate = 44_100;
    assert_eq!(lateness(&clean, 0.5, &late, 0.5), f64::INFINITY);
}

#[test]
fn wav() {
    assert_all_read_like_the_clean_file(&[
        "-c:a pcm_u8 a.wav",
        "-c:a pcm_s24le a.wav",
        "-c:a pcm_s32le a.wav",
        "-c:a pcm_s64le a.wav",
        "-c:a pcm_f32le a.wav",
        "-c:a pcm_f64le a.wav",
        "-c:a pcm_mulaw a.wav",
        "-c:a adpcm_ima_wav a.wav",
        "-rf64 always a.wav",
        "-write_bext 1 -metadata description=odd a.wav",
        "-f wav -",
        "-rf64 always -f wav -",
    ]);
}

#[test]
fn other_lossless_formats() {
    assert_all_read_like_the_clean_file(&[
        "a.aiff",
        "-c:a pcm_s24be a.aiff",
        "-c:a pcm_s16le a.aifc",
        "-c:a pcm_f32be a.aifc",
        "a.caf",
        "-f caf -",
        "-c:a pcm_f32le a.caf",
        "-c:a alac a.caf",
        "a.flac",
        "-f flac -",
        "-c:a flac a.oga",
        "-c:a alac a.m4a",
    ]);
}

#[test]
fn lossy_formats_lose_their_start_delay() {
    assert_all_read_like_the_clean_file(&[
        "a.mp3",
        "-q:a 4 -ac 2 a.mp3",
        "-ar 22050 a.mp3",
        "-q:a 4 -write_xing 0 a.mp3",
        "-f lavfi -i color=s=64x64:d=0.04 -map 0 -map 1 -c:v png -disposition:v attached_pic a.mp3",
        "a.m4a",
        "-ar 44100 -ac 2 -movflags faststart a.m4a",
        "-movflags frag_keyframe+empty_moov -f mp4 -",
        "a.aac",
        "-c:a libvorbis a.ogg",
        "a.opus",
        "-ac 2 -c:a libopus a.webm",
        "-c:a libopus -f webm -",
        "-c:a libvorbis a.webm",
        "-c:a libopus a.mp4",
        "-c:a aac a.mka",
    ]);
}

#[test]
fn the_sound_of_a_film() {
    let films = [
        "-c:v libx264 mp4",
        "-c:v libx264 mov",
        "-c:v mjpeg -c:a pcm_s16le mov",
        "-c:v libvpx -c:a libopus webm",
    ];
    let inputs = "-i clean.wav -f lavfi -i color=s=32x32:r=5:d=5";
    assert_all_alike(&films, |studio| studio.convert_all(inputs, &films));
}

#[test]
fn rates_and_channels() {
    assert_all_read_like_the_clean_file(&[
        "-ar 8000 a.wav",
        "-ar 192000 a.flac",
        "-af pan=stereo|c1=c0 a.wav",
        "-af pan=stereo|c0=c0|c1=-1*c0 a.wav",
        "-af pan=5.1|FC=c0 a.wav",
        "-af pan=5.1|FC=c0 a.flac",
        "-af pan=5.1|FC=c0 a.opus",
        "-af pan=5.1|FC=c0 -frame_duration 60 -vbr off a.opus",
    ]);
}

#[test]
fn a_wav_whose_recorder_lost_power_is_read_to_its_end() {
    let studio = Studio::new();
    let mut bytes = studio.convert("a.wav");
    let data = position(&bytes, b"data");
    bytes[4..8].fill(0);
    bytes[data + 4..data + 8].fill(0);
    assert_eq!(
        studio.decode(&bytes).unwrap().samples,
        studio.clean().samples
    );
}

#[test]
fn the_demo_sounds_when_its_notes_say() {
    let (audio, notes) = (tasto_media::demo::audio(), tasto_media::demo::notes());
    let first_sound = audio.samples.iter().position(|sample| sample.abs() > 0.02);
    let seconds = first_sound.unwrap() as f64 / f64::from(audio.sample_rate);
    assert!((seconds - notes[0].onset).abs() < 0.01, "{seconds}");
    assert!(notes.iter().all(|note| note.offset < audio.seconds()));
}

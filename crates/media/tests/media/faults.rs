use tasto_media::AudioReader;

use crate::support::{SECONDS, Studio, likeness, read};

const ONE_OF_EACH: [&str; 10] = [
    "a.wav",
    "-rf64 always a.wav",
    "a.aiff",
    "a.caf",
    "a.flac",
    "a.mp3",
    "-movflags faststart a.m4a",
    "-c:a libvorbis -page_duration 200000 a.ogg",
    "-page_duration 200000 a.opus",
    "-c:a libopus a.webm",
];

#[test]
fn a_truncated_file_gives_what_it_has_with_a_warning() {
    let studio = Studio::new();
    let clean = studio.clean();
    for conversion in ONE_OF_EACH {
        let bytes = studio.convert(conversion);
        let audio = studio
            .decode(&bytes[..bytes.len() * 2 / 3])
            .expect(conversion);
        assert!(audio.seconds() > SECONDS / 2.0, "{conversion}");
        assert!(likeness(&clean, &audio, 1.0) > 0.97, "{conversion}");
        let warnings = audio.warnings.concat();
        assert!(warnings.contains("cut short"), "{conversion}: {warnings}");
    }
}

#[test]
fn damage_in_the_middle_leaves_the_rest_on_time() {
    let studio = Studio::new();
    let clean = studio.clean();
    for conversion in [
        "a.flac",
        "a.m4a",
        "a.mp3",
        "-c:a mp3 a.wav",
        "-page_duration 200000 a.opus",
        "-c:a libvorbis -page_duration 200000 a.ogg",
    ] {
        let mut bytes = studio.convert(conversion);
        let middle = bytes.len() / 2;
        bytes[middle..middle + 600].fill(0x55);
        let audio = studio.decode_without_ffmpeg(&bytes).expect(conversion);
        assert!(likeness(&clean, &audio, 3.4) > 0.97, "{conversion}");
        assert!(audio.warnings.concat().contains("damaged"), "{conversion}");
    }
}

#[test]
fn a_file_that_cannot_be_read_gets_its_name_and_the_cause() {
    let studio = Studio::new();
    let midi = tasto_media::piece_to_midi(&tasto_music::Piece::new("", Default::default()));
    let mut random = fastrand::Rng::with_seed(1);
    let noise = std::iter::repeat_with(|| random.u8(..))
        .take(200_000)
        .collect();
    let with_header_field = |at: usize, value: &[u8]| {
        let mut bytes = studio.convert("a.wav");
        bytes[at..at + value.len()].copy_from_slice(value);
        bytes
    };
    let cases = [
        (Vec::new(), "empty"),
        (
            b"Dear diary, today I played the piano.".to_vec(),
            "not audio",
        ),
        (noise, "not audio"),
        (midi, "a MIDI file"),
        (studio.convert("a.wav")[..30].to_vec(), "cut short"),
        (studio.convert("a.m4a")[..9000].to_vec(), "cut short"),
        (studio.convert("-t 0 a.wav"), "no audio"),
        (
            studio.ffmpeg("-f lavfi -i color=s=32x32:d=0.2 -c:v libvpx -f webm -"),
            "no sound track",
        ),
        (
            with_header_field(22, &1000u16.to_le_bytes()),
            "1000 channels",
        ),
        (
            with_header_field(24, &800_000u32.to_le_bytes()),
            "800000 Hz",
        ),
        (with_header_field(24, &[0; 4]), " 0 Hz"),
    ];
    let messages = cases.map(|(bytes, cause)| {
        let message = studio.decode(&bytes).map(|audio| audio.seconds());
        (message.map_err(|error| error.to_string()), cause)
    });
    for (message, cause) in &messages {
        let named = |words: &String| words.contains(cause) && words.contains("récit 録音.MP3");
        assert!(message.as_ref().is_err_and(named), "{cause}: {messages:#?}");
    }
    assert!(
        read(&studio.path("absent.wav"))
            .unwrap_err()
            .cause()
            .contains("no such file")
    );
    assert!(
        read(&studio.path(""))
            .unwrap_err()
            .cause()
            .contains("folder")
    );
}

#[test]
fn lengths_past_the_limit_are_refused() {
    let studio = Studio::new();
    let mut bytes = studio.convert("a.flac");
    // The top four of the 36 bits that count the samples.
    bytes[21] |= 0x0f;
    let error = AudioReader::open(studio.write("long.flac", &bytes))
        .err()
        .unwrap();
    assert!(error.cause().contains("24 hours"), "{error}");

    let reader = AudioReader::open(studio.path("clean.wav")).unwrap();
    assert!(
        reader
            .read_all(3.0)
            .unwrap_err()
            .cause()
            .contains("longer than")
    );
}

#[test]
fn a_mutated_file_gives_an_error_or_a_bounded_amount_of_finite_sound() {
    let studio = Studio::new();
    let mut random = fastrand::Rng::with_seed(7);
    let more = [
        "a.aac",
        "a.w64",
        "-c:a pcm_s24be a.mov",
        "-movflags frag_keyframe+empty_moov a.mp4",
    ];
    for conversion in ONE_OF_EACH.into_iter().chain(more) {
        let original = studio.convert(&format!("-t 0.6 {conversion}"));
        for round in 0..60 {
            let mut bytes = original.clone();
            let reach = [64, 1000, usize::MAX][round % 3].min(bytes.len());
            for _ in 0..random.usize(1..6) {
                bytes[random.usize(..reach)] = [0, 0xff, random.u8(..)][random.usize(..3)];
            }
            match studio.decode_without_ffmpeg(&bytes) {
                Ok(audio) => {
                    assert!(audio.seconds() < 120.0, "{conversion}, round {round}");
                    assert!(audio.samples.iter().all(|sample| sample.is_finite()));
                }
                Err(error) => assert!(
                    !error.cause().contains("gave up"),
                    "{conversion}, round {round}"
                ),
            }
        }
    }
}

use tasto_media::AudioReader;

use crate::support::{SECONDS, Studio, assert_none, lateness, likeness, position, read};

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
    for (conversion, bytes) in ONE_OF_EACH.iter().zip(studio.convert_each(&ONE_OF_EACH)) {
        let audio = studio
            .decode(&bytes[..bytes.len() * 2 / 3])
            .expect(conversion);
        assert!(audio.seconds() > SECONDS / 2.0, "{conversion}");
        assert!(likeness(&clean, &audio, 1.0) > 0.97, "{conversion}");
        let warnings = audio.warnings.concat();
        assert!(warnings.contains("cut short"), "{conversion}: {warnings}");
        if *conversion == "a.flac" {
            assert!(warnings.ends_with("s of about 4 s"), "{warnings}");
        }
    }
}

#[test]
fn damage_in_the_middle_leaves_the_rest_on_time() {
    let studio = Studio::new();
    let clean = studio.clean();
    let conversions = [
        "a.flac",
        "a.m4a",
        "a.mp3",
        "-c:a mp3 a.wav",
        "-page_duration 200000 a.opus",
        "-c:a libvorbis -page_duration 200000 a.ogg",
    ];
    for (conversion, mut bytes) in conversions.iter().zip(studio.convert_each(&conversions)) {
        let middle = bytes.len() / 2;
        bytes[middle..middle + 600].fill(0x55);
        let audio = studio.decode_without_ffmpeg(&bytes).expect(conversion);
        assert!(likeness(&clean, &audio, 3.4) > 0.97, "{conversion}");
        assert!(audio.warnings.concat().contains("damaged"), "{conversion}");
    }
}

/// The file with a twelfth of it zeroed, scrambled, or cut out.
fn with_holes(bytes: &[u8]) -> [(&'static str, Vec<u8>); 3] {
    let (start, count) = (bytes.len() * 2 / 5, bytes.len() / 12 + 7);
    let mut noise = vec![0; count];
    fastrand::Rng::with_seed(2).fill(&mut noise);
    let with = |filling: &[u8]| [&bytes[..start], filling, &bytes[start + count..]].concat();
    [
        ("zeroed", with(&vec![0; count])),
        ("scrambled", with(&noise)),
        ("cut out", with(&[])),
    ]
}

#[test]
fn a_hole_that_the_file_can_measure_is_silence_of_the_right_length() {
    let studio = Studio::new();
    let clean = studio.clean();
    let conversions = [
        "mp3",
        "-q:a 4 mp3",
        "flac",
        "-page_duration 200000 opus",
        "-c:a libopus -cluster_time_limit 300 webm",
        "-c:a libvorbis -cluster_time_limit 300 -live 1 webm",
        "-c:a aac -cluster_time_limit 300 mka",
    ];
    let mut outcomes = Vec::new();
    for (conversion, bytes) in conversions.iter().zip(studio.convert_each(&conversions)) {
        for (hole, bytes) in with_holes(&bytes) {
            let audio = studio.decode_without_ffmpeg(&bytes).expect(conversion);
            let silent = audio.samples[48_000..]
                .iter()
                .filter(|&&sample| sample == 0.0);
            let silent = silent.count() as f64 / 48_000.0;
            let (late, warnings) = (lateness(&clean, 3.3, &audio, 3.3), audio.warnings.concat());
            let told = warnings.strip_prefix("the file is damaged: ");
            let told = told.and_then(|words| words.strip_suffix(" s of it were read as silence"));
            // MP3 stays silent for a few frames more, until its bit reservoir has filled.
            let is_true = |told: &str| (told.parse::<f64>().unwrap() - silent).abs() < 0.1;
            let is_good = late.abs() < 0.002 && told.is_some_and(is_true);
            let wrong = format!("{late:.3} s late, {silent:.2} s silent, {warnings}");
            outcomes.push(((conversion, hole), (!is_good).then_some(wrong)));
        }
    }
    assert_none(outcomes);
}

#[test]
fn any_other_hole_leaves_the_rest_on_time_or_says_that_it_may_not_be() {
    let studio = Studio::new();
    let clean = studio.clean();
    let conversions = [
        "-write_xing 0 mp3",
        "aac",
        "ac3",
        "ts",
        "wv",
        "tta",
        "-c:a aac flv",
    ];
    let mut outcomes = Vec::new();
    for (conversion, bytes) in conversions.iter().zip(studio.convert_each(&conversions)) {
        for (hole, bytes) in with_holes(&bytes) {
            let audio = studio.decode(&bytes).expect(conversion);
            let (late, warnings) = (lateness(&clean, 3.3, &audio, 3.3), audio.warnings.concat());
            let says = |words| warnings.contains(words);
            let is_good = (late.abs() < 0.01 && says("damaged"))
                || ["may be early", "only its first", "cut short"]
                    .into_iter()
                    .any(says);
            let wrong = format!("{late:.3} s late, {warnings}");
            outcomes.push(((conversion, hole), (!is_good).then_some(wrong)));
        }
    }
    assert_none(outcomes);
}

#[test]
fn a_damaged_timestamp_does_not_become_minutes_of_silence() {
    let studio = Studio::new();
    let mut bytes = studio.convert("-movflags empty_moov -frag_duration 3000000 a.mp4");
    // The time of the second fragment, made 350 s later.
    let first = position(&bytes, b"tfdt") + 4;
    let second = first + position(&bytes[first..], b"tfdt");
    bytes[second + 12] = 1;
    let audio = studio.decode_without_ffmpeg(&bytes).unwrap();
    assert!(lateness(&studio.clean(), 3.3, &audio, 3.3).abs() < 0.002);
    assert!(audio.warnings.concat().contains("timestamps"));
}

#[test]
fn a_file_that_cannot_be_read_gets_its_name_and_the_cause() {
    let studio = Studio::new();
    let midi = tasto_media::piece_to_midi(&tasto_music::Piece::new("", Default::default()));
    let mut random = fastrand::Rng::with_seed(1);
    let noise = std::iter::repeat_with(|| random.u8(..))
        .take(200_000)
        .collect();
    let files = studio.convert_each(&["wav", "m4a", "-t 0 wav"]);
    let with_header_field = |at: usize, value: &[u8]| {
        let mut bytes = files[0].clone();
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
        (files[0][..30].to_vec(), "cut short"),
        (files[1][..9000].to_vec(), "cut short"),
        (files[2].clone(), "no audio"),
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
    let conversions = [&ONE_OF_EACH[..], &more].concat();
    let originals = studio.convert_all("-t 0.6 -i clean.wav", &conversions);
    for (conversion, original) in conversions.iter().zip(originals) {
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

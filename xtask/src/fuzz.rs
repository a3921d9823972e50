//! `cargo xtask fuzz`: libFuzzer on stable Rust, with coverage and overflow checks but no sanitiser.

use std::fs;
use std::path::Path;

use anyhow::Result;
use clap::Args;
use clap::builder::PossibleValuesParser;

use crate::setup;
use crate::shell::{self, cargo, command};

const TARGETS: [&str; 5] = ["recording", "midi", "profile", "analysis", "state"];
const FLAGS: &str = "-Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=3 \
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table \
    -Cllvm-args=-sanitizer-coverage-trace-compares -Coverflow-checks -Copt-level=1";
/// ffmpeg's options for the recordings to start from.
const RECORDINGS: [&str; 20] = [
    "a.wav",
    "-rf64 always -c:a pcm_f32le b.wav",
    "a.aiff",
    "a.caf",
    "a.flac",
    "a.mp3",
    "-movflags faststart a.m4a",
    "a.ogg",
    "-ac 6 a.opus",
    "a.webm",
    "a.w64",
    "-c:a mp3 c.wav",
    "a.aac",
    "a.mp2",
    "-c:a pcm_s24be a.mov",
    "-ar 96000 -t 0.01 -c:a pcm_f32le b.mov",
    "-ar 384000 -t 0.01 b.flac",
    "-c:a libopus -movflags frag_keyframe+empty_moov a.mp4",
    "-f lavfi -i color=s=16x16:d=0.1 -map 1 -map 0 -map 0 -c:v mpeg4 b.mp4",
    "-f lavfi -i color=s=16x16:d=0.1 -map 1 -map 0 -map 0 -c:v mpeg4 -c:a aac a.mkv",
];
const MIDI: &[u8] = b"MThd\0\0\0\x06\0\0\0\x01\0\x60MTrk\0\0\0\x16\
    \0\xff\x51\x03\x07\xa1\x20\0\x90\x3c\x50\x40\x3c\0\0\xb0\x40\x7f\0\xff\x2f\0";

#[derive(Args)]
pub struct Arguments {
    /// The parsers to fuzz [default: all]
    #[arg(value_parser = PossibleValuesParser::new(TARGETS))]
    targets: Vec<String>,
    /// How long to give each
    #[arg(long, default_value_t = 60)]
    seconds: u32,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    setup::system_packages(&[setup::TO_BUILD, "ffmpeg g++"])?;
    let folder = shell::target().join("fuzz");
    let chosen = |target: &&str| {
        arguments.targets.is_empty() || arguments.targets.iter().any(|name| name == target)
    };
    for target in TARGETS.into_iter().filter(chosen) {
        let corpus = folder.join("corpus").join(target);
        if !corpus.exists() {
            fs::create_dir_all(&corpus)?;
            seed(target, &corpus)?;
        }
        let mut fuzzer = cargo();
        // Naming the target keeps the flags away from build scripts.
        fuzzer.args([
            "run",
            "--release",
            "--target",
            "host-tuple",
            "--package",
            "tasto-fuzz",
        ]);
        fuzzer.args([
            "--features",
            if target == "state" { "state" } else { "files" },
        ]);
        fuzzer.args(["--features", "libfuzzer-sys/link_libfuzzer"]);
        fuzzer
            .args(["--bin", &format!("fuzz-{target}"), "--target-dir"])
            .arg(&folder);
        fuzzer
            .arg("--")
            .arg(corpus)
            .args(["-timeout=20", "-verbosity=0", "-print_final_stats=1"]);
        fuzzer.arg(format!("-max_total_time={}", arguments.seconds));
        fuzzer.arg(format!("-artifact_prefix={}/{target}-", folder.display()));
        shell::run(fuzzer.env("RUSTFLAGS", FLAGS))?;
    }
    Ok(())
}

fn seed(target: &str, corpus: &Path) -> Result<()> {
    match target {
        "recording" => RECORDINGS.iter().try_for_each(|options| {
            let tone = "-nostdin -v error -f lavfi -i sine=d=0.1:r=16000";
            shell::run(
                command("ffmpeg")
                    .current_dir(corpus)
                    .args(tone.split(' ').chain(options.split(' '))),
            )
        }),
        "midi" => Ok(fs::write(corpus.join("a.mid"), MIDI)?),
        "profile" => seed_unsealed("profile", corpus),
        "analysis" => seed_unsealed("analysis", corpus),
        _ => shell::entries(&shell::root().join("plugin/tests"))?
            .iter()
            .filter(|path| path.extension() == Some("json".as_ref()))
            .try_for_each(|path| {
                shell::copy(path, &corpus.join(path.file_name().unwrap_or_default()))
            }),
    }
}

/// Every saved sample of a format, without the header and the checksum, which `checks/fuzz/src/sealed.rs` puts on.
fn seed_unsealed(format: &str, corpus: &Path) -> Result<()> {
    let samples = |owner| shell::entries(&shell::root().join(owner).join("tests/samples"));
    for path in [samples("dsp-core")?, samples("crates/transcript")?].concat() {
        let (name, bytes) = (path.file_name().unwrap_or_default(), fs::read(&path)?);
        if name.to_string_lossy().starts_with(format) {
            fs::write(corpus.join(name), &bytes[10..bytes.len() - 4])?;
        }
    }
    Ok(())
}

use std::fs;
use std::io::{Write, stderr};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use tasto_media::{Audio, AudioReader, MAX_SECONDS, ReadOptions, Result};
use tempfile::TempDir;

pub const SECONDS: f64 = 4.0;
const MISLEADING_NAME: &str = "récit 録音.MP3";

/// A folder with `clean.wav`, the start of the demo, from which other files are made.
pub struct Studio(TempDir);

impl Studio {
    pub fn new() -> Self {
        static CLEAN: OnceLock<Vec<u8>> = OnceLock::new();
        let studio = Self(tempfile::tempdir().unwrap());
        let clean = CLEAN.get_or_init(|| {
            studio.write("demo.ogg", tasto_media::demo::OGG);
            studio.ffmpeg(&format!("-i demo.ogg -t {SECONDS} -ar 48000 clean.wav"));
            fs::read(studio.path("clean.wav")).unwrap()
        });
        studio.write("clean.wav", clean);
        studio
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> PathBuf {
        fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    /// What ffmpeg prints, given these arguments.
    pub fn ffmpeg(&self, arguments: &str) -> Vec<u8> {
        let output = Command::new("ffmpeg")
            .args(["-nostdin", "-v", "error", "-y"])
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .output()
            .expect("these tests need ffmpeg");
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "ffmpeg {arguments}: {log}");
        output.stdout
    }

    /// The bytes of `clean.wav`, converted. The last argument names the file, or is `-`.
    pub fn convert(&self, arguments: &str) -> Vec<u8> {
        let piped = self.ffmpeg(&format!("-i clean.wav {arguments}"));
        match arguments.rsplit(' ').next().unwrap() {
            "-" => piped,
            name => fs::read(self.path(name)).unwrap(),
        }
    }

    /// The bytes of each conversion of `inputs`, from one run of ffmpeg. A conversion's last word
    /// is the ending of its file.
    pub fn convert_all(&self, inputs: &str, conversions: &[impl AsRef<str>]) -> Vec<Vec<u8>> {
        let (mut arguments, mut names) = (inputs.to_owned(), Vec::new());
        for (index, conversion) in conversions.iter().map(AsRef::as_ref).enumerate() {
            let (options, ending) = conversion.rsplit_once(' ').unwrap_or(("", conversion));
            names.push(format!("{index}.{ending}"));
            arguments += &format!(" {options} {index}.{ending}");
        }
        self.ffmpeg(&arguments);
        let bytes = |name: &String| fs::read(self.path(name)).unwrap();
        names.iter().map(bytes).collect()
    }

    /// Like `convert` for each, in as few runs of ffmpeg as can be, since starting it is what costs.
    pub fn convert_each(&self, conversions: &[&str]) -> Vec<Vec<u8>> {
        let is_apart = |conversion: &str| conversion.ends_with(" -") || conversion.contains("-i ");
        let together: Vec<_> = conversions.iter().filter(|one| !is_apart(one)).collect();
        let mut together = self.convert_all("-i clean.wav", &together).into_iter();
        let bytes = |conversion: &&str| match is_apart(conversion) {
            true => self.convert(conversion),
            false => together.next().unwrap(),
        };
        conversions.iter().map(bytes).collect()
    }

    /// Not every build of ffmpeg has Theora and GSM. Says so if this one lacks an encoder.
    pub fn can_encode(&self, encoder: &str) -> bool {
        static LIST: OnceLock<String> = OnceLock::new();
        let list = LIST.get_or_init(|| String::from_utf8(self.ffmpeg("-encoders")).unwrap());
        let is_there = list.contains(&format!(" {encoder} "));
        if !is_there {
            // Not `eprintln`, which the harness hides.
            let _ = writeln!(stderr(), "skipped: this ffmpeg lacks {encoder}");
        }
        is_there
    }

    /// Options under which ffmpeg is looked for, and not found.
    pub fn without_ffmpeg(&self) -> ReadOptions {
        ReadOptions {
            ffmpeg: Some(self.path("no-ffmpeg")),
            ..ReadOptions::default()
        }
    }

    pub fn open(&self, bytes: &[u8], options: &ReadOptions) -> Result<AudioReader> {
        AudioReader::open_with(self.write(MISLEADING_NAME, bytes), options)
    }

    pub fn decode_without_ffmpeg(&self, bytes: &[u8]) -> Result<Audio> {
        self.open(bytes, &self.without_ffmpeg())?
            .read_all(MAX_SECONDS)
    }

    /// Reads the bytes as a file whose name gives nothing away.
    pub fn decode(&self, bytes: &[u8]) -> Result<Audio> {
        read(&self.write(MISLEADING_NAME, bytes))
    }

    pub fn clean(&self) -> Audio {
        read(&self.path("clean.wav")).unwrap()
    }
}

pub fn read(path: &Path) -> Result<Audio> {
    AudioReader::open(path)?.read_all(MAX_SECONDS)
}

/// How alike two waveforms are in the half second from `start`, whatever their level, polarity
/// and rate. A shift of a fifth of a millisecond takes it from 1 to under 0.95.
pub fn likeness(clean: &Audio, other: &Audio, start: f64) -> f64 {
    let rate = f64::from(other.sample_rate);
    let (mut product, mut clean_energy, mut other_energy) = (0.0, 0.0, 0.0);
    for index in (start * rate) as usize..((start + 0.5) * rate) as usize {
        let at = index as f64 / rate * f64::from(clean.sample_rate);
        let a = f64::from(clean.samples[at.round() as usize]);
        let b = f64::from(other.samples.get(index).copied().unwrap_or(0.0));
        product += a * b;
        clean_energy += a * a;
        other_energy += b * b;
    }
    product.abs() / (clean_energy * other_energy).sqrt().max(1e-9)
}

/// How much later than `expected` the half second from `start` of the clean sound is found in the
/// other. Infinite if it is not there, at its pitch, within 0.15 s.
pub fn lateness(clean: &Audio, start: f64, other: &Audio, expected: f64) -> f64 {
    const RATE: f64 = 8000.0;
    const REACH_SECONDS: f64 = 0.15;
    let excerpt = |audio: &Audio, start: f64, seconds: f64| -> Vec<f32> {
        let at = |index| (start + index as f64 / RATE) * f64::from(audio.sample_rate);
        let sample = |index| {
            *audio
                .samples
                .get(at(index).round() as usize)
                .unwrap_or(&0.0)
        };
        (0..(seconds * RATE) as usize).map(sample).collect()
    };
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let wanted = excerpt(clean, start, 0.5);
    let around = excerpt(other, expected - REACH_SECONDS, 0.5 + 2.0 * REACH_SECONDS);
    // All lags at once, which the compiler can vectorise.
    let mut products = vec![0.0; around.len() - wanted.len() + 1];
    for (index, sample) in wanted.iter().enumerate() {
        for (product, other) in products.iter_mut().zip(&around[index..]) {
            *product += sample * other;
        }
    }
    let (lag, product) = products
        .into_iter()
        .map(f32::abs)
        .enumerate()
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap();
    let found = &around[lag..][..wanted.len()];
    match product > 0.9 * (dot(&wanted, &wanted) * dot(found, found)).sqrt() {
        true => lag as f64 / RATE - REACH_SECONDS,
        false => f64::INFINITY,
    }
}

/// Unless a file holds the clean sound `delay` seconds late, to within `slack`, and gives no
/// warning: what is wrong with it.
pub fn mismatch(clean: &Audio, other: Result<Audio>, delay: f64, slack: f64) -> Option<String> {
    let other = match other {
        Ok(other) => other,
        Err(error) => return Some(error.to_string()),
    };
    let starts = [0.45, clean.seconds() - 0.7];
    let late = starts.map(|start| lateness(clean, start, &other, start + delay));
    let (surplus, warnings) = (other.seconds() - delay - clean.seconds(), other.warnings);
    let is_good =
        late.iter().all(|late| late.abs() < slack) && surplus.abs() < 0.15 && warnings.is_empty();
    (!is_good).then(|| format!("{late:.3?} s late, {surplus:.3} s too long, {warnings:?}"))
}

/// Fails with all the cases that have something wrong.
#[track_caller]
pub fn assert_none<N: std::fmt::Debug>(cases: impl IntoIterator<Item = (N, Option<String>)>) {
    let failure = |(name, wrong): (N, Option<String>)| Some(format!("{name:?}: {}", wrong?));
    let failures: Vec<_> = cases.into_iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{failures:#?}");
}

pub fn position(bytes: &[u8], wanted: &[u8]) -> usize {
    let mut windows = bytes.windows(wanted.len());
    windows.position(|window| window == wanted).unwrap()
}

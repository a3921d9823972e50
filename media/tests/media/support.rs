use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tasto_media::{Audio, AudioReader, MAX_SECONDS, Result};
use tempfile::TempDir;

pub const SECONDS: f64 = 4.0;

/// A folder with `clean.wav`, the start of the demo, from which other files are made.
pub struct Studio(TempDir);

impl Studio {
    pub fn new() -> Self {
        let studio = Self(tempfile::tempdir().unwrap());
        studio.write("demo.ogg", tasto_media::demo::OGG);
        studio.ffmpeg(&format!("-i demo.ogg -t {SECONDS} -ar 48000 clean.wav"));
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

    /// Reads the bytes as a file whose name gives nothing away.
    pub fn decode(&self, bytes: &[u8]) -> Result<Audio> {
        read(&self.write("récit 録音.MP3", bytes))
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

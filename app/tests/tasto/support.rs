use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use tasto_media::demo;
use tasto_music::{Note, Transcription};
pub use tasto_testkit::playing::pedalled_arpeggios;
use tasto_testkit::playing::save_midi;
use tempfile::TempDir;

pub const RATE: u32 = 44_100;

/// A folder to work in, which is also the program's home.
pub struct Desk(TempDir);

pub struct Outcome {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code(),
            out: String::from_utf8_lossy(&output.stdout).into(),
            err: String::from_utf8_lossy(&output.stderr).into(),
        }
    }
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// Plays this on the General MIDI piano, into a WAV file.
    pub fn render(&self, name: &str, music: &Transcription) {
        let midi = self.path("rendered.midi");
        save_midi(&midi, music);
        tasto_testkit::fluidsynth::render(&midi, &self.path(name), RATE, 1.0).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// In order, hidden ones too.
    pub fn names_in(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names = Vec::from_iter(names);
        names.sort();
        names
    }

    pub fn notes(&self, name: &str) -> Vec<Note> {
        tasto_media::load_midi(self.path(name)).unwrap().notes
    }

    /// The program, kept from the user's settings, sound cards, JACK server and display.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tasto"));
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.0);
        command
            .env("XDG_CONFIG_HOME", self.path("config"))
            .env("TASTO_TAKES", self.path("takes"))
            .env("ALSA_CONFIG_PATH", self.path("alsa.conf"));
        command
            .env("JACK_DEFAULT_SERVER", "tasto-test-absent")
            .env_remove("DISPLAY");
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        self.command(arguments).output().unwrap().into()
    }

    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> Outcome {
        let outcome = self.run(arguments);
        assert_eq!(outcome.code, Some(0), "{arguments}: {}", outcome.err);
        outcome
    }

    /// The command must fail, with all of these words in its complaint.
    #[track_caller]
    pub fn fail(&self, arguments: &str, words: &[&str]) -> Outcome {
        let outcome = self.run(arguments);
        let complains = words.iter().all(|words| outcome.err.contains(words));
        assert!(
            matches!(outcome.code, Some(1 | 2)) && complains,
            "{arguments}: {:?} {}",
            outcome.code,
            outcome.err
        );
        outcome
    }
}

/// A stretch of the demo.
pub fn demo_between(start: f64, end: f64) -> Vec<f32> {
    let index = |seconds: f64| (seconds * f64::from(RATE)) as usize;
    demo::audio().samples[index(start)..index(end)].to_vec()
}

pub fn demo_notes_before(end: f64) -> Vec<Note> {
    demo::notes()
        .into_iter()
        .filter(|note| note.onset < end)
        .collect()
}

fn pcm(samples: &[f32]) -> Vec<u8> {
    samples
        .iter()
        .flat_map(|sample| ((sample * 32767.0) as i16).to_le_bytes())
        .collect()
}

/// A 16-bit mono WAV file at `RATE`.
pub fn wav(samples: &[f32]) -> Vec<u8> {
    let data = pcm(samples);
    let [size, rate, byte_rate, data_size] =
        [data.len() as u32 + 36, RATE, 2 * RATE, data.len() as u32].map(u32::to_le_bytes);
    [
        b"RIFF",
        &size[..],
        b"WAVEfmt \x10\0\0\0\x01\0\x01\0",
        &rate,
        &byte_rate,
        b"\x02\0\x10\0data",
        &data_size,
        &data,
    ]
    .concat()
}

/// Onset F1: a note counts if its pitch is right and it starts within 50 ms.
pub fn agreement(found: &[Note], truth: &[Note]) -> f64 {
    let is_found = |wanted: &&Note| {
        found
            .iter()
            .any(|note| note.pitch == wanted.pitch && (note.onset - wanted.onset).abs() < 0.05)
    };
    2.0 * truth.iter().filter(is_found).count() as f64 / (found.len() + truth.len()) as f64
}

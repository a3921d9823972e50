//! Our MIDI files, as mido and pretty_midi read them.

use std::io::Write;
use std::process::Command;

use tasto_dsp::Note;

const SCRIPT: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/media/read_with_peers.py"
);

/// What the script printed.
pub struct Peers(String);

impl Peers {
    /// `None`, and a line that says so, where there is no Python with the two.
    pub fn read(files: &[Vec<u8>]) -> Option<Self> {
        let Some(python) = std::env::var_os("TASTO_PYTHON") else {
            let reason = "skipped mido and pretty_midi: `cargo xtask test` provides them";
            // Past the harness, which hides what a passing test prints.
            let _ = writeln!(std::io::stderr(), "{reason}");
            return None;
        };
        let folder = tempfile::tempdir().unwrap();
        let mut command = Command::new(python);
        command.arg(SCRIPT).current_dir(&folder);
        for (number, bytes) in files.iter().enumerate() {
            std::fs::write(folder.path().join(number.to_string()), bytes).unwrap();
            command.arg(number.to_string());
        }
        let output = command.output().unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        Some(Self(String::from_utf8(output.stdout).unwrap()))
    }

    /// The time and the other fields of each thing of one kind.
    pub fn rows(&self, file: usize, kind: &str) -> Vec<(f64, Vec<&str>)> {
        let prefix = format!("{file} {kind} ");
        let lines = self.0.lines().filter_map(|line| line.strip_prefix(&prefix));
        let fields = lines.map(|line| line.split(' ').collect::<Vec<_>>());
        fields
            .map(|fields| (fields[0].parse().unwrap(), fields[1..].to_vec()))
            .collect()
    }

    pub fn notes(&self, file: usize, peer: &str) -> Vec<Note> {
        let note = |(onset, fields): (f64, Vec<&str>)| Note {
            onset,
            pitch: fields[0].parse().unwrap(),
            offset: fields[1].parse().unwrap(),
            velocity: fields[2].parse().unwrap(),
        };
        let rows = self.rows(file, &format!("{peer}.note"));
        let mut notes: Vec<_> = rows.into_iter().map(note).collect();
        notes.sort_by(|a, b| a.onset.total_cmp(&b.onset).then(a.pitch.cmp(&b.pitch)));
        notes
    }
}

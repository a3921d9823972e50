//! Our MIDI files, as mido and pretty_midi read them.

use std::process::Command;

use tasto_music::Note;

const SCRIPT: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/media/read_with_peers.py"
);

const NEEDS: &str = "this test needs a Python with mido and pretty_midi, in TASTO_PYTHON";

/// What the script printed.
pub struct Peers(String);

impl Peers {
    pub fn read(files: &[Vec<u8>]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut command = Command::new(tasto_testkit::python());
        command.arg(SCRIPT).current_dir(&folder);
        for (number, bytes) in files.iter().enumerate() {
            std::fs::write(folder.path().join(number.to_string()), bytes).unwrap();
            command.arg(number.to_string());
        }
        let output = command.output().expect(NEEDS);
        assert!(
            output.status.success(),
            "{NEEDS}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        Self(String::from_utf8(output.stdout).unwrap())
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

//! `--record`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use tasto_media::{encode, write_atomically};
use tasto_music::Event;
use tasto_transcript::Transcript;

use crate::console;

/// A note that is saved while it still sounds ends this long after the last event.
const UNFINISHED_SECONDS: f64 = 0.5;

pub struct FileRecorder {
    path: PathBuf,
    recorder: tasto_music::Recorder,
    last_event_seconds: f64,
}

impl FileRecorder {
    /// Fails now, not after the performance, if the file cannot be written.
    pub fn start(path: PathBuf) -> Result<Self> {
        // A performance cannot be made again, as a transcription can.
        ensure!(
            !path.is_file(),
            "{}: this file exists; give the recording a new name",
            path.display()
        );
        let recorder = Self {
            path,
            recorder: Default::default(),
            last_event_seconds: 0.0,
        };
        recorder.save()?;
        Ok(recorder)
    }

    pub fn add(&mut self, event: Event) {
        self.recorder.add(event, ());
        self.last_event_seconds = event.seconds();
    }

    pub fn save(&self) -> Result<()> {
        let music = self
            .recorder
            .transcription(0, self.last_event_seconds + UNFINISHED_SECONDS);
        let export = Transcript::from_notes("", music, None).export(&Default::default());
        Ok(write_atomically(&self.path, &encode(&export))?)
    }

    pub fn summary(&self) -> String {
        let notes = console::count(self.recorder.notes().len(), "note");
        format!("{}: {notes} recorded", self.path.display())
    }
}

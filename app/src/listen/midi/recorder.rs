//! `--record`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use tasto_media::MidiLayout;
use tasto_music::Event;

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
        Ok(tasto_media::save_midi(
            &self.path,
            &music,
            &MidiLayout::default(),
        )?)
    }

    pub fn summary(&self) -> String {
        let notes = console::count(self.recorder.notes().len(), "note");
        format!("{}: {notes} recorded", self.path.display())
    }
}

//! `--record`

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, ensure};
use tasto_media::{FileKind, encode, write_atomically};
use tasto_music::Event;
use tasto_transcript::{ExportFormat, Transcript};

use crate::console;

/// A note that is saved while it still sounds ends this long after the last event.
const UNFINISHED_SECONDS: f64 = 0.5;

/// The page of a long performance takes seconds to make. Saving then rests this many times as long.
const REST_PER_WORK: u32 = 20;

pub struct FileRecorder {
    path: PathBuf,
    format: ExportFormat,
    recorder: tasto_music::Recorder,
    last_event_seconds: f64,
    has_changed: bool,
    rests_until: Instant,
}

impl FileRecorder {
    /// Fails now, not after the performance, if the file cannot be written.
    pub fn start(path: &Path) -> Result<Self> {
        let kind = FileKind::asked_by(path, FileKind::NOTES)?;
        // A performance cannot be made again, as a transcription can.
        ensure!(
            !path.is_file(),
            "{}: this file exists; give the recording a new name",
            path.display()
        );
        let format = ExportFormat {
            is_sheet: kind == Some(FileKind::MusicXml),
            ..ExportFormat::default()
        };
        let mut recorder = Self {
            path: path.to_owned(),
            format,
            recorder: Default::default(),
            last_event_seconds: 0.0,
            has_changed: false,
            rests_until: Instant::now(),
        };
        recorder.save()?;
        Ok(recorder)
    }

    pub fn add(&mut self, event: Event) {
        self.recorder.add(event, ());
        (self.last_event_seconds, self.has_changed) = (event.seconds(), true);
    }

    /// While the performance goes on.
    pub fn save_so_far(&mut self) -> Result<()> {
        let began = Instant::now();
        if !self.has_changed || began < self.rests_until {
            return Ok(());
        }
        if self.format.is_sheet {
            self.save()?;
            self.rests_until = Instant::now() + REST_PER_WORK * began.elapsed();
        } else {
            write_atomically(&self.path, &encode(&self.transcript().export_so_far()))?;
        }
        self.has_changed = false;
        Ok(())
    }

    pub fn save(&mut self) -> Result<()> {
        let export = self.transcript().export(&self.format);
        Ok(write_atomically(&self.path, &encode(&export))?)
    }

    fn transcript(&self) -> Transcript {
        let name = self.path.file_stem().unwrap_or_default().to_string_lossy();
        let music = (self.recorder).transcription(0, self.last_event_seconds + UNFINISHED_SECONDS);
        Transcript::from_notes(&name, music, None)
    }

    pub fn summary(&self) -> String {
        let notes = console::count(self.recorder.notes().len(), "note");
        format!("{}: {notes} recorded", self.path.display())
    }
}

//! `--record`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use tasto_dsp::{Note, Transcription};
use tasto_media::MidiLayout;

use super::KeyEvent;
use crate::console;

/// The length of a note that is saved while it still sounds.
const UNFINISHED_SECONDS: f64 = 0.5;

pub struct Recorder {
    path: PathBuf,
    music: Transcription,
}

impl Recorder {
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
            music: Transcription::default(),
        };
        recorder.save()?;
        Ok(recorder)
    }

    pub fn add(
        &mut self,
        KeyEvent {
            pitch,
            velocity,
            seconds,
        }: KeyEvent,
    ) {
        let notes = &mut self.music.notes;
        if let Some(velocity) = velocity {
            notes.push(Note {
                pitch,
                velocity,
                onset: seconds,
                offset: seconds + UNFINISHED_SECONDS,
            });
        } else if let Some(note) = notes.iter_mut().rfind(|note| note.pitch == pitch) {
            note.offset = seconds;
        }
    }

    pub fn save(&self) -> Result<()> {
        Ok(tasto_media::save_midi(
            &self.path,
            &self.music,
            &MidiLayout::default(),
        )?)
    }

    pub fn summary(&self) -> String {
        let notes = console::count(self.music.notes.len(), "note");
        format!("{}: {notes} recorded", self.path.display())
    }
}

//! What a profile is being learned from. A project holds it until that is done, so that learning
//! which was cut short goes on when the project is next opened.

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::clip_audio::ClipAudio;
use crate::link::TapChunk;
use crate::storage::{AudioUpdate, Job, Storage, TakeKind};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Lesson {
    /// The input, as it was written to the takes folder: a file for each sample rate.
    Heard(Vec<PathBuf>),
    /// Files that the user chose.
    Files(Vec<PathBuf>),
}

impl Lesson {
    pub fn paths(&self) -> &[PathBuf] {
        let (Self::Heard(paths) | Self::Files(paths)) = self;
        paths
    }

    /// Also if one was saved before the other had all its files.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Heard(own), Self::Heard(others)) => own.first() == others.first(),
            _ => self == other,
        }
    }
}

/// The input of a lesson at one sample rate, on its way to its file. Dropping it finishes that.
pub(super) struct LessonFile {
    pub path: PathBuf,
    pub audio: ClipAudio,
    flushed: i64,
    storage: Arc<Storage>,
}

impl LessonFile {
    pub fn new(sample_rate: u32, storage: &Arc<Storage>) -> Self {
        let name = TakeKind::Lesson.file_name(&TakeKind::Lesson.title_now());
        Self {
            path: storage.folder().join(name),
            audio: ClipAudio::new(sample_rate, 0),
            flushed: 0,
            storage: Arc::clone(storage),
        }
    }

    pub fn append(&mut self, chunk: &TapChunk) {
        // Listening ends long before it is full.
        let _ = self.audio.append(chunk.samples());
    }

    pub fn flush(&mut self) {
        if self.flushed < self.audio.span().end {
            self.send(false);
        }
    }

    fn send(&mut self, is_last: bool) {
        let end = self.audio.span().end;
        let new = std::mem::replace(&mut self.flushed, end)..end;
        let update = AudioUpdate {
            audio: Arc::new(self.audio.clone()),
            changed: vec![new],
            is_last,
        };
        self.storage
            .send(Job::WriteAudio(self.path.clone(), update));
    }
}

impl Drop for LessonFile {
    fn drop(&mut self) {
        self.send(true);
    }
}

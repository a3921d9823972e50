//! Audio from the host's timeline, on its way to becoming a clip.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tasto_music::Grid;

use super::corrections::Corrections;
use super::document::Clip;
use super::outline::{ClipId, ClipSource, Outline, Recording};
use crate::clip_audio::{ClipAudio, LONGEST_MINUTES};
use crate::link::TapChunk;
use crate::storage::{Job, Storage, TakeKind};

/// Less than this is a slip of the hand, and makes no take.
const SHORTEST_SECONDS: f64 = 0.25;
const LEVELS_PER_SECOND: f64 = 20.0;

/// Why some audio is missing from a capture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum CaptureFault {
    Full,
    RateChanged,
    Dropout,
}

impl CaptureFault {
    pub fn message(self) -> String {
        match self {
            Self::Full => {
                format!("The capture is full: it holds {LONGEST_MINUTES} minutes of the timeline.")
            }
            Self::RateChanged => {
                "The sample rate changed, and the audio after that was not captured.".into()
            }
            Self::Dropout => "The computer fell behind, so the capture has a gap.".into(),
        }
    }
}

#[non_exhaustive]
pub struct CaptureSnapshot {
    pub seconds: f64,
    /// A rough outline: seconds from the start, and the peak there.
    pub levels: Vec<(f64, f32)>,
    pub fault: Option<CaptureFault>,
}

pub(super) struct Capture {
    id: ClipId,
    name: String,
    path: PathBuf,
    /// Stretches that the file does not have yet, each with its place.
    unwritten: Vec<(i64, Vec<f32>)>,
    audio: ClipAudio,
    grid: Grid,
    has_host_tempo: bool,
    /// Peaks by their place on the timeline.
    levels: BTreeMap<i64, f32>,
    fault: Option<CaptureFault>,
}

impl Capture {
    /// An empty one that begins at sample `at` of the timeline, where `first` lies.
    pub fn new(first: &TapChunk, at: i64, folder: &Path) -> Self {
        let name = TakeKind::Capture.title_now();
        Self {
            id: ClipId::random(),
            path: folder.join(TakeKind::Capture.file_name(&name)),
            name,
            unwritten: Vec::new(),
            audio: ClipAudio::new(first.sample_rate, at),
            grid: first
                .transport
                .grid(at as f64 / f64::from(first.sample_rate)),
            has_host_tempo: first.transport.tempo.is_some(),
            levels: BTreeMap::new(),
            fault: None,
        }
    }

    pub fn write(&mut self, chunk: &TapChunk, at: i64) {
        if chunk.sample_rate != self.audio.sample_rate {
            self.fault = Some(CaptureFault::RateChanged);
            return;
        }
        if self.audio.write(at, chunk.samples()).is_err() {
            self.fault = Some(CaptureFault::Full);
            return;
        }
        match self.unwritten.last_mut() {
            Some((from, samples)) if *from + samples.len() as i64 == at => {
                samples.extend(chunk.samples())
            }
            _ => self.unwritten.push((at, chunk.samples().to_vec())),
        }
        let seconds = at as f64 / f64::from(chunk.sample_rate);
        if let Some(anchor) = chunk.transport.anchor(seconds) {
            self.grid.follow(anchor);
        }
        let level = self
            .levels
            .entry((seconds * LEVELS_PER_SECOND) as i64)
            .or_default();
        *level = chunk
            .samples()
            .iter()
            .fold(*level, |peak, sample| peak.max(sample.abs()));
        if chunk.after_loss {
            self.fault.get_or_insert(CaptureFault::Dropout);
        }
    }

    pub fn snapshot(&self) -> CaptureSnapshot {
        let start = self.audio.start_seconds();
        let place = |(&at, &peak): (&i64, &f32)| (at as f64 / LEVELS_PER_SECOND - start, peak);
        CaptureSnapshot {
            seconds: self.audio.seconds(),
            levels: self.levels.iter().map(place).collect(),
            fault: self.fault,
        }
    }

    pub fn id(&self) -> ClipId {
        self.id
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Hands what is new to the file.
    pub fn flush(&mut self, storage: &Storage) {
        if self.is_meant() {
            for (at, samples) in self.unwritten.drain(..) {
                storage.send(Job::WriteCapture {
                    path: self.path.clone(),
                    sample_rate: self.audio.sample_rate,
                    at,
                    samples,
                });
            }
        }
    }

    /// What a project can hold of it so far: its place, and the name of its file.
    pub fn so_far(&self) -> Option<Clip> {
        let outline = Outline {
            name: self.name.clone(),
            start: self.audio.start_seconds(),
            seconds: self.audio.seconds(),
            peaks: Arc::default(),
            has_host_tempo: self.has_host_tempo,
        };
        let mut clip = Clip::new(self.id, outline, Corrections::none(self.grid.clone()));
        clip.source = Some(ClipSource::File(self.path.clone()));
        self.is_meant().then_some(clip)
    }

    /// The clip and any warning, unless it is too short to be meant.
    pub fn finish(mut self, storage: &Storage) -> Option<(Clip, Option<String>)> {
        let mut clip = self.so_far()?;
        self.flush(storage);
        storage.send(Job::CloseCapture);
        clip.set_recording(Recording::new(self.audio, ClipSource::File(self.path)));
        Some((clip, self.fault.map(CaptureFault::message)))
    }

    fn is_meant(&self) -> bool {
        self.audio.seconds() >= SHORTEST_SECONDS
    }
}

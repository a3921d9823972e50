//! Audio from the host's timeline, on its way to becoming takes: one of the whole capture, and one
//! for each pass that a later pass has covered.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tasto_music::{Grid, HostBars};
use tasto_transcript::{Corrections, Placement, Transcript};

use super::document::Clip;
use super::outline::{ClipId, ClipSource};
use super::passes::Passes;
use crate::clip_audio::{ClipAudio, LONGEST_MINUTES};
use crate::link::TapChunk;
use crate::storage::{AudioUpdate, Job, Storage, TakeKind};

/// Less than this is a slip of the hand, and makes no take.
const SHORTEST_SECONDS: f64 = 0.25;
const LEVELS_PER_SECOND: f64 = 20.0;

/// Why some audio is missing from a capture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CaptureFault {
    /// It would be longer than a clip can be.
    Full,
    /// The audio thread had nowhere to put it.
    Dropout,
}

impl CaptureFault {
    /// For the user.
    pub fn message(self) -> String {
        match self {
            Self::Full => {
                format!("The capture is full: it holds {LONGEST_MINUTES} minutes of the timeline.")
            }
            Self::Dropout => "The computer fell behind, so the capture has a gap.".into(),
        }
    }
}

/// A capture that is running.
pub struct CaptureSnapshot {
    /// From its first sample to its last.
    pub seconds: f64,
    /// A rough outline: seconds from the start, and the peak there.
    pub levels: Vec<(f64, f32)>,
    /// Why some audio is missing.
    pub fault: Option<CaptureFault>,
}

pub(super) struct Capture {
    id: ClipId,
    name: String,
    path: PathBuf,
    passes: Passes,
    /// The takes that were made of earlier passes.
    pub earlier_passes: Vec<ClipId>,
    grid: Grid,
    bars: HostBars,
    has_host_tempo: bool,
    /// Peaks by their place on the timeline.
    levels: BTreeMap<i64, f32>,
    pub fault: Option<CaptureFault>,
}

impl Capture {
    /// An empty one that begins at sample `at` of the timeline, where `first` lies.
    pub fn new(first: &TapChunk, at: i64, folder: &Path) -> Self {
        let name = TakeKind::Capture.title_now();
        Self {
            id: ClipId::random(),
            path: folder.join(TakeKind::Capture.file_name(&name)),
            name,
            passes: Passes::new(first.sample_rate, at),
            earlier_passes: Vec::new(),
            grid: first
                .transport
                .grid(at as f64 / f64::from(first.sample_rate)),
            bars: HostBars::default(),
            has_host_tempo: first.transport.tempo.is_some(),
            levels: BTreeMap::new(),
            fault: None,
        }
    }

    pub fn id(&self) -> ClipId {
        self.id
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn sample_rate(&self) -> u32 {
        self.passes.audio.sample_rate
    }

    /// Returns a take for each earlier pass that this begins to cover.
    pub fn write(&mut self, chunk: &TapChunk, at: i64, storage: &Storage) -> Vec<Clip> {
        let Ok(covered) = self.passes.write(at, chunk.samples()) else {
            self.fault = Some(CaptureFault::Full);
            return Vec::new();
        };
        let seconds = at as f64 / f64::from(chunk.sample_rate);
        (chunk.transport).add_to(&mut self.grid, &mut self.bars, seconds);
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
        let covered = covered.into_iter().filter(is_long_enough);
        covered.map(|pass| self.keep_pass(pass, storage)).collect()
    }

    pub fn snapshot(&self) -> CaptureSnapshot {
        let start = self.passes.audio.start_seconds();
        let place = |(&at, &peak): (&i64, &f32)| (at as f64 / LEVELS_PER_SECOND - start, peak);
        CaptureSnapshot {
            seconds: self.passes.audio.seconds(),
            levels: self.levels.iter().map(place).collect(),
            fault: self.fault,
        }
    }

    /// Hands what is new to the file.
    pub fn flush(&mut self, storage: &Storage) {
        if is_long_enough(&self.passes.audio) && !self.passes.changed.is_empty() {
            self.send(storage, false);
        }
    }

    /// What a project can hold of it so far: its place, and the name of its file.
    pub fn so_far(&self) -> Option<Clip> {
        let audio = &self.passes.audio;
        is_long_enough(audio).then(|| self.take(self.id, &self.name, &self.path, audio))
    }

    /// `None` if it is too short for a take.
    pub fn finish(mut self, storage: &Storage) -> Option<Clip> {
        let mut clip = self.so_far()?;
        clip.audio = Some(self.send(storage, true));
        Some(clip)
    }

    fn send(&mut self, storage: &Storage, is_last: bool) -> Arc<ClipAudio> {
        let audio = Arc::new(self.passes.audio.clone());
        let update = AudioUpdate {
            audio: Arc::clone(&audio),
            changed: std::mem::take(&mut self.passes.changed),
            is_last,
        };
        storage.send(Job::WriteAudio(self.path.clone(), update));
        audio
    }

    fn keep_pass(&mut self, pass: ClipAudio, storage: &Storage) -> Clip {
        let name = format!("{}, pass {}", self.name, self.earlier_passes.len() + 1);
        let path = storage.folder().join(TakeKind::Capture.file_name(&name));
        let mut clip = self.take(ClipId::random(), &name, &path, &pass);
        let audio = Arc::clone(clip.audio.insert(Arc::new(pass)));
        storage.send(Job::WriteAudio(path, AudioUpdate::whole(audio)));
        self.earlier_passes.push(clip.id());
        clip
    }

    /// With no audio. Its waveform is outlined when it is opened, since that takes time.
    fn take(&self, id: ClipId, name: &str, path: &Path, audio: &ClipAudio) -> Clip {
        let placement = Placement {
            start: audio.start_seconds(),
            seconds: audio.seconds(),
            has_host_tempo: self.has_host_tempo,
        };
        let grid = self.grid.clone().with_bars(&self.bars);
        let mut clip = Clip::new(
            id,
            Transcript::new(name.to_owned(), placement, Corrections::with_click(grid)),
        );
        clip.source = Some(ClipSource::File(path.to_owned()));
        clip
    }
}

fn is_long_enough(audio: &ClipAudio) -> bool {
    audio.seconds() >= SHORTEST_SECONDS
}

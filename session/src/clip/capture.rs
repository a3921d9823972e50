//! Audio from the host's timeline, on its way to becoming a clip.

use std::collections::BTreeMap;

use tasto_music::Grid;

use super::document::Clip;
use crate::clip_audio::{ClipAudio, LONGEST_MINUTES};
use crate::link::TapChunk;

/// Less than this is a slip of the hand, and must not replace a clip.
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
    audio: ClipAudio,
    grid: Grid,
    has_host_tempo: bool,
    /// Peaks by their place on the timeline.
    levels: BTreeMap<i64, f32>,
    fault: Option<CaptureFault>,
}

impl Capture {
    /// An empty one that begins at sample `at` of the timeline, where `first` lies.
    pub fn new(first: &TapChunk, at: i64) -> Self {
        Self {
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

    /// The clip and any warning, unless it is too short to be meant.
    pub fn finish(self) -> Option<(Clip, Option<String>)> {
        (self.audio.seconds() >= SHORTEST_SECONDS).then(|| {
            let (name, start) = ("Captured clip".into(), self.audio.start_seconds());
            let clip = Clip::from_audio(name, self.audio, start, self.grid, self.has_host_tempo);
            (clip, self.fault.map(CaptureFault::message))
        })
    }
}

//! A take's WAV file, catching up with the audio that is in memory.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tasto_media::CaptureFile;

use crate::clip_audio::ClipAudio;
use crate::error::Error;

/// The most of a capture that a power cut can cost.
const SYNC_EVERY: Duration = Duration::from_secs(5);

pub(crate) struct AudioUpdate {
    /// All of it so far.
    pub audio: Arc<ClipAudio>,
    /// Where it differs from that of the update before.
    pub changed: Vec<Range<i64>>,
    pub is_last: bool,
}

impl AudioUpdate {
    pub fn whole(audio: Arc<ClipAudio>) -> Self {
        Self {
            changed: vec![audio.span()],
            audio,
            is_last: true,
        }
    }
}

pub(super) struct AudioFile {
    file: CaptureFile,
    /// What the file lacks.
    pending: Option<AudioUpdate>,
    /// A failure may have cost what was written before it too.
    has_failed: bool,
    synced: Instant,
}

impl AudioFile {
    pub fn new(path: &Path, audio: &ClipAudio) -> Self {
        Self {
            file: CaptureFile::new(path, audio.sample_rate, audio.span().start),
            pending: None,
            has_failed: false,
            synced: Instant::now(),
        }
    }

    pub fn update(&mut self, mut update: AudioUpdate) {
        if let Some(earlier) = self.pending.take() {
            update.changed.splice(..0, earlier.changed);
            update.changed.dedup_by(|next, last| {
                let continues = last.end == next.start;
                last.end = if continues { next.end } else { last.end };
                continues
            });
        }
        self.pending = Some(update);
    }

    /// Returns whether the file is now finished. After a failure it can be called again.
    pub fn write(&mut self) -> Result<bool, Error> {
        let Some(update) = &self.pending else {
            return Ok(false);
        };
        // What is new comes first, so that a disk which is still full fails at once.
        let again = std::mem::replace(&mut self.has_failed, true).then(|| update.audio.span());
        for span in update.changed.iter().cloned().chain(again) {
            for (at, samples) in update.audio.stretches(span) {
                self.file.write(at, samples)?;
            }
        }
        let is_last = update.is_last;
        if is_last || self.synced.elapsed() > SYNC_EVERY {
            self.file.sync()?;
            self.synced = Instant::now();
        }
        (self.pending, self.has_failed) = (None, false);
        Ok(is_last)
    }
}

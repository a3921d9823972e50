//! Begins and ends captures, and puts what they make among the takes.

use std::sync::Arc;

use super::capture::{Capture, CaptureFault};
use super::outline::ClipId;
use super::takes::Takes;
use crate::link::TapChunk;
use crate::storage::Storage;

pub(super) struct Capturer {
    storage: Arc<Storage>,
    running: Option<Capture>,
    /// The capture was cancelled, and audio that still arrives for it is dropped.
    pub is_discarding: bool,
}

impl Capturer {
    pub fn new(storage: Arc<Storage>) -> Self {
        Self {
            storage,
            running: None,
            is_discarding: false,
        }
    }

    pub fn running(&self) -> Option<&Capture> {
        self.running.as_ref()
    }

    /// Returns whether a take has begun. A take has one sample rate, so another rate begins one.
    pub fn write(&mut self, chunk: &TapChunk, takes: &mut Takes) -> bool {
        let Some(at) = chunk.capture_at.filter(|_| !self.is_discarding) else {
            return false;
        };
        if (self.running()).is_some_and(|capture| capture.sample_rate() != chunk.sample_rate) {
            self.end(takes);
        }
        let is_new = self.running.is_none();
        let begin = || Capture::new(chunk, at, self.storage.folder());
        let passes = (self.running.get_or_insert_with(begin)).write(chunk, at, &self.storage);
        let has_begun = is_new || !passes.is_empty();
        passes.into_iter().for_each(|pass| takes.add_capture(pass));
        has_begun
    }

    /// Hands all that has been captured to its file.
    pub fn flush(&mut self) {
        if let Some(capture) = &mut self.running {
            capture.flush(&self.storage);
        }
    }

    /// Makes a take of the capture. Gives its ID, and why any audio is missing.
    pub fn end(&mut self, takes: &mut Takes) -> Option<(ClipId, Option<CaptureFault>)> {
        let capture = self.running.take()?;
        let (id, fault) = (capture.id(), capture.fault);
        takes.add_capture(capture.finish(&self.storage)?);
        Some((id, fault))
    }

    /// Makes removed takes of it and its passes. The whole capture is the first to come back.
    pub fn discard(&mut self, takes: &mut Takes) {
        self.is_discarding = true;
        let passes = self.running.iter().flat_map(|it| &it.earlier_passes);
        passes.for_each(|&id| takes.remove(id));
        if let Some((id, _)) = self.end(takes) {
            takes.remove(id);
        }
    }
}

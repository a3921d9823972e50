//! The single values that pass between the audio thread and the others.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use nice_plug::prelude::AtomicF32;

/// Each stands alone and orders no other memory, so relaxed access is enough.
#[derive(Default)]
pub(crate) struct Signals {
    /// Set by the editor, cleared by the audio thread when it has ended all notes.
    pub panic: AtomicBool,
    /// The audio thread hands over its input for learning.
    pub learning: AtomicBool,
    /// How often the worker has fallen behind.
    pub overruns: AtomicU64,
    /// From a key's strike to its note-on, averaged over recent notes. Zero before the first.
    pub delay_ms: AtomicF32,
    /// Listening to the clip: 0 is the source alone, 1 the built-in tone alone.
    pub listen_mix: AtomicF32,
    /// Listening to the clip: the seconds reached.
    pub listen_seconds: AtomicF32,
    /// Counts up whenever the editor would look different.
    changes: AtomicU64,
    /// Counts up whenever the engine should take another profile.
    pub profile_changes: AtomicU64,
    #[cfg(test)]
    pub faults: crate::worker::Faults,
}

impl Signals {
    pub fn changed(&self) {
        self.changes.fetch_add(1, Relaxed);
    }

    pub fn changes(&self) -> u64 {
        self.changes.load(Relaxed)
    }
}

//! The single values that pass between the audio thread and the others.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};

use nice_plug::prelude::AtomicF32;

/// Each stands alone and orders no other memory, so relaxed access is enough.
#[derive(Default)]
pub(crate) struct Signals {
    /// Set by the editor, cleared by the audio thread when it has ended all notes.
    pub panic: AtomicBool,
    /// The audio thread hands over its input for learning.
    pub learning: AtomicBool,
    /// Stands in for the timeline where there is none. A capture may outlast a processor.
    pub tapped_samples: AtomicI64,
    /// How often the worker has fallen behind.
    pub overruns: AtomicU64,
    /// From a key's strike to its note-on, averaged over recent notes. Zero before the first.
    pub delay_ms: AtomicF32,
    /// The audition: 0 is the recording alone, 1 the notes alone.
    pub audition_mix: AtomicF32,
    /// The audition: the seconds reached.
    pub audition_seconds: AtomicF32,
    /// Counts up whenever the editor would look different.
    changes: AtomicU64,

    #[cfg(test)]
    pub faults: Faults,
}

impl Signals {
    pub fn changed(&self) {
        self.changes.fetch_add(1, Relaxed);
    }

    pub fn changes(&self) -> u64 {
        self.changes.load(Relaxed)
    }
}

/// Lets tests make the worker panic or stall.
#[cfg(test)]
#[derive(Default)]
pub(crate) struct Faults {
    pub panic: AtomicBool,
    pub stall: AtomicBool,
}

#[cfg(test)]
impl Faults {
    pub fn inject(&self) {
        assert!(
            !self.panic.swap(false, Relaxed),
            "a fault that the test asked for"
        );
        while self.stall.load(Relaxed) {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }
}

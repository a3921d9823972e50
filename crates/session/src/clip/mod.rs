//! Bounce in place: audio from the timeline or a file, its analysis, and the notes as edited.
//!
//! A [`Clip`] is a transcript and its audio. It changes only by an edit, which can be undone, or by
//! a new analysis. `manager` joins four parts: `takes` keeps every clip, `capturer` makes them
//! from the host's timeline, `jobs` reads and analyses the open one, and `audition` has it played.

mod audition;
mod capture;
mod capturer;
mod command;
mod document;
mod jobs;
mod manager;
mod outline;
mod passes;
mod spectrogram;
mod stored;
mod takes;
mod tasks;

pub use capture::{CaptureFault, CaptureSnapshot};
pub use command::{Activity, ClipCommand, ClipSnapshot};
pub use document::Clip;
pub(crate) use manager::ClipManager;
pub use outline::{ClipId, ClipSource};
pub use spectrogram::Spectrogram;
pub(crate) use stored::{Base64, StoredClip};

pub use crate::clip_audio::PEAKS_PER_SECOND;

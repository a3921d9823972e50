//! Bounce in place: audio from the timeline or a file, its analysis, and the notes as edited.
//!
//! A [`Clip`] is the document. It changes only by a [`ClipEdit`], each of which can be undone, or
//! by a new analysis. `manager` brings clips in, from a `capture` or by its `tasks`, and hands
//! their notes to the audio thread.

mod capture;
mod corrections;
mod document;
mod history;
mod manager;
mod recipe;
mod stored;
mod tasks;

pub use capture::{CaptureFault, CaptureSnapshot};
pub use corrections::ClipEdit;
pub use document::{Clip, ClipId};
pub(crate) use manager::ClipManager;
pub use manager::{Activity, ClipCommand, ClipSnapshot};
pub use recipe::{Guide, Method, Recipe};
pub(crate) use stored::{Base64, StoredClip};
pub use tasks::ClipSource;

pub use crate::clip_audio::PEAKS_PER_SECOND;

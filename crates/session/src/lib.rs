//! One running Tasto, with no window and no host: what the plugin and the standalone share.
//!
//! | Thread | Module | Job |
//! |---|---|---|
//! | audio | `audio` | [`Processor`]: cuts frames, sends MIDI on time, passes the sound through |
//! | worker | `worker` | Runs the live engine on those frames |
//! | any other | `session` | [`Session`]: takes a [`Command`], gives a [`Snapshot`], saves and loads |
//! | housekeeping | `housekeeping` | Collects captured audio and finished tasks, editor or no editor |
//! | takes | `storage` | Writes captures and live takes to the takes folder |
//! | tasks | [`clip`], [`piano`] | Reads and analyses a clip, learns a piano |
//!
//! All that the user has made is one `State` behind one lock. The audio thread and the worker
//! cannot reach it: they own only their ends of the rings, buffers and atomics in `link`.
//!
//! Only what `tasto-plugin` re-exports and documents is a stable interface.

#![warn(clippy::exhaustive_enums, clippy::exhaustive_structs)]

// `tests/rig.rs` is the editor's too, and so names this crate as others do.
#[cfg(test)]
extern crate self as tasto_session;

mod audio;
#[doc(hidden)]
pub mod clip;
mod clip_audio;
mod clip_note;
mod command;
mod error;
#[doc(hidden)]
pub mod host_state;
mod housekeeping;
mod link;
mod live_log;
mod midi;
mod notice;
#[doc(hidden)]
pub mod params;
#[doc(hidden)]
pub mod piano;
#[doc(hidden)]
pub mod priority;
mod project;
mod session;
mod snapshot;
mod state;
mod storage;
#[doc(hidden)]
pub mod task;
#[doc(hidden)]
pub mod test_hooks;
#[cfg(test)]
mod tests;
mod transport;
mod worker;

pub use audio::Processor;
pub use error::Error;
pub use midi::MidiEvent;
pub use midi_types;
pub use session::Session;
pub use transport::Transport;
#[doc(hidden)]
pub use {
    audio::PendingNoteOffs,
    command::{Command, Export},
    link::display,
    live_log::Extent,
    notice::Notice,
    session::WeakSession,
    snapshot::Snapshot,
    storage::{FolderContents, PlayedTake},
};

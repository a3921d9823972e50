//! One running Tasto, with no window and no host: what the plugin and the standalone share.
//!
//! | Thread | Module | Job |
//! |---|---|---|
//! | audio | `audio` | [`Processor`]: cuts frames, plays the zones, sends MIDI on time, passes the sound through |
//! | worker | `worker` | Runs the live engine on those frames |
//! | any other | `session` | [`Session`]: takes a [`Command`], gives a [`Snapshot`], saves and loads |
//! | housekeeping | `housekeeping` | Collects captured audio and finished tasks, editor or no editor |
//! | takes | `storage` | Writes captures, lessons and live takes to the takes folder |
//! | tasks | [`clip`], [`piano`] | Reads and analyses a clip, learns a piano, reads a SoundFont |
//!
//! All that the user has made is one `State` behind one lock. The audio thread and the worker
//! cannot reach it: they own only their ends of the rings, buffers and atomics in `link`.

#![allow(
    missing_docs,
    reason = "only Tasto's own crates use what `tasto-plugin` does not re-export"
)]

// `tests/rig.rs` is the editor's too, and so names this crate as others do.
#[cfg(test)]
extern crate self as tasto_session;

mod audio;
pub mod clip;
mod clip_audio;
mod command;
mod error;
mod export;
pub mod host_state;
mod housekeeping;
mod link;
mod live_log;
mod midi;
mod notice;
pub mod params;
pub mod piano;
pub mod priority;
mod project;
mod selector;
mod session;
mod set_list;
mod snapshot;
mod sound_check;
mod state;
mod storage;
pub mod task;
pub mod test_hooks;
#[cfg(test)]
mod tests;
mod transport;
mod worker;

pub use audio::{PendingNoteOffs, Processor};
pub use command::Command;
pub use error::Error;
pub use export::{ExportScope, Exportable};
pub use link::display;
pub use live_log::Extent;
pub use midi::MidiEvent;
pub use notice::Notice;
pub use project::merge_projects;
pub use selector::{Switch, SwitchAction};
pub use session::{Session, WeakSession};
pub use set_list::{SetListCommand, SetListSnapshot};
pub use snapshot::Snapshot;
pub use sound_check::{SoundCheckCommand, SoundCheckPage, SoundCheckSnapshot};
pub use storage::{FolderContents, PlayedTake, TakeFile};
pub use transport::Transport;

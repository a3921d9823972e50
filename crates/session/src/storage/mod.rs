//! The takes folder: captures and live takes are written there as they are made.

mod audio_file;
mod folder;
mod writer;

pub(crate) use audio_file::AudioUpdate;
pub(crate) use folder::{CLEARED, TakeKind, users_folder};
pub use folder::{FolderContents, PlayedTake};
pub(crate) use writer::{Job, Report, Storage};

//! The takes folder: captures, lessons and live takes are written there as they are made.

mod audio_file;
mod folder;
mod played;
mod replay;
mod usage;
mod writer;

pub(crate) use audio_file::AudioUpdate;
pub use folder::TakeFile;
pub(crate) use folder::{TakeKind, locate, name_of, users_folder};
pub use played::PlayedTake;
pub(crate) use played::transcript_of;
pub(crate) use usage::SavedIn;
pub use writer::FolderContents;
pub(crate) use writer::{Job, Report, Storage};

//! The takes folder: captures and live takes are written there as they are made.

mod folder;
mod writer;

pub use folder::{FolderContents, PlayedTake};
pub(crate) use folder::{TakeKind, users_folder};
pub(crate) use writer::{Job, Report, Storage};

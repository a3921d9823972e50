//! Which templates the engine listens with, and learning new ones from the user's piano.

mod learning;
mod lesson;
mod manager;
mod profiles;

pub(crate) use lesson::Lesson;
pub(crate) use manager::PianoManager;
pub use manager::{PianoCommand, PianoSnapshot, Stage};
pub(crate) use profiles::Profiles;

//! Which templates the engine listens with, and learning new ones from the user's piano.

mod learning;
mod manager;

pub(crate) use manager::PianoManager;
pub use manager::{PianoCommand, PianoSnapshot, Stage};

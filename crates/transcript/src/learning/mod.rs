//! From recordings to a piano profile, for the editor and the command line alike. There are three
//! ways: free playing, playing with its MIDI file, and single notes named after their keys.

mod builder;
pub mod findings;
mod single_note;

pub use builder::{Contents, ProfileBuilder};
pub use single_note::{MiddleC, WrongOctave};

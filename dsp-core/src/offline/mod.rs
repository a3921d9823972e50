//! The offline detector: the network in both directions of time, on templates adapted to the recording.
//!
//! `detector` cuts the sound into sections, `passes` turns a section into the detector's beliefs,
//! `decoder` turns those into candidate notes, `repeats` weighs the doubtful ones, and `detection` and `pedal` choose among them.

mod candidate;
mod decoder;
mod detection;
mod detector;
mod passes;
mod pedal;
mod repeats;

pub use candidate::Candidate;
pub use detection::{Detection, PossibleNote};
pub use detector::Detector;
pub(crate) use passes::notes_in;

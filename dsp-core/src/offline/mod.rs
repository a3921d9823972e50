//! The offline analysis: the detector with hindsight, on templates adapted to the recording.
//!
//! `detector` cuts the sound into sections, `passes` turns a section into the detector's beliefs,
//! `decoder` turns those into candidate notes, and `analysis` and `pedal` choose among them.
//! `findings` adds what follows from the notes.

mod analysis;
mod candidate;
mod decoder;
mod detector;
mod findings;
mod passes;
mod pedal;
mod stored;

pub use analysis::{Analysis, PossibleNote};
pub(crate) use candidate::Candidate;
pub(crate) use detector::{Detection, Detector};
pub(crate) use passes::{Piano, StoredFrame, notes_in};

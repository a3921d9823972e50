//! The offline analysis: the detector with hindsight, on templates adapted to the recording.
//!
//! `analyser` cuts the sound into sections, `passes` turns a section into the detector's beliefs,
//! `decoder` turns those into candidate notes, and `analysis` and `pedal` choose among them.

mod analyser;
mod analysis;
mod decoder;
mod passes;
mod pedal;

pub use analyser::Analyser;
pub use analysis::Analysis;

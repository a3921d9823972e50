//! What is heard in a recording, and what is found in those notes.
//!
//! `run` takes the sound through the detector and any other `model`, as the `options` say.
//! `findings` adds beats, keys, chords and hands, and `stored` keeps it all in a project.
//! `own_marks` and `own_bars` judge those that come with a MIDI file.

mod findings;
mod model;
mod options;
mod own_bars;
mod own_marks;
mod run;
mod stored;

pub use findings::{Analysis, Findings};
pub(crate) use findings::{FoundNote, steady_from_first_note};
pub use model::Model;
pub use options::{AnalysisInputs, AnalysisOptions, Guide};
pub use own_marks::FileMarks;

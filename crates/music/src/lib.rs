//! Tasto's musical logic. It knows nothing of sound or files, and the editor and the command line
//! both call it.
//!
//! | What | Types |
//! |---|---|
//! | What was played | [`Note`], [`PedalSpan`], [`Transcription`], [`Chord`], [`Key`], [`pitch`] |
//! | From live events to that | [`Recorder`] |
//! | Seconds, beats and bars | [`TempoCurve`], [`Grid`], [`TempoMap`], [`metre`] |
//! | What a user changes | [`Counting`], [`Edits`], [`PedalEdits`], [`ChordEdits`], [`Quantise`], [`Straightening`], [`Transform`] |
//! | What is written out | [`Piece`], [`score`], [`words`] |
//!
//! Times are seconds, places in a bar are quarter notes, and a beat is what the metre counts.
//!
//! The types that derive `Serialize` are part of saved projects: their fields may be added to, with
//! defaults, but never changed.

pub mod alignment;
mod chord;
mod chord_edits;
mod chord_suffix;
mod counting;
mod edits;
mod grid;
mod key;
mod median;
pub mod metre;
mod note;
mod pedal_edits;
mod piece;
pub mod pitch;
mod quantise;
mod recorder;
pub mod score;
mod straightening;
mod tempo_curve;
mod tempo_map;
mod transform;
mod warp;
pub mod words;

pub use chord::{CHORD_QUALITIES, Chord, PLAIN_QUALITIES, spell_chords};
pub use chord_edits::ChordEdits;
pub use counting::Counting;
pub use edits::{Edits, NoteId};
pub use grid::{Grid, HostBars};
pub use key::{Key, KeyChange, Spelling};
pub use median::{intervals, median};
pub use metre::Metre;
pub use note::{
    Event, GAP_SECONDS, Hand, Note, NoteEvent, PedalSpan, Transcription, resolve_overlaps,
    sort_by_onset,
};
pub use pedal_edits::PedalEdits;
pub use piece::Piece;
pub use quantise::{Division, Quantise};
pub use recorder::{Recorder, is_held};
pub use straightening::Straightening;
pub use tempo_curve::{Anchor, TempoCurve};
pub use tempo_map::TempoMap;
pub use transform::Transform;
pub use warp::Warp;

//! Reads notes as a musician would. It knows nothing of sound or files.
//!
//! | From notes to | Call | Module |
//! |---|---|---|
//! | Beats and bars | [`find_beats`] | `beats` |
//! | Keys, chords and spelling | [`Harmony`] | `harmony` |
//! | Hands and written rhythm | [`find_hands`] | `notation` |
//! | A score | [`write_score`] | `sheet` |
//!
//! Each of the first three has a small network that says what it believes of each onset or note,
//! and rules that make the beliefs agree with one another.

mod beats;
mod expression;
mod glissando;
mod harmony;
mod melody;
mod notation;
mod ornaments;
mod pieces;
mod playing;
mod position;
mod sheet;
pub mod training;
mod viterbi;

pub use beats::{BeatHints, find_beats};
pub use harmony::{Harmony, Support};
pub use notation::find_hands;
pub use sheet::{SheetOptions, follows_click, write_score};

//! From sound, or plain notes, to what Tasto shows and exports. The command line, the window and
//! the saved takes all come this way. It knows nothing of files, clocks or windows.
//!
//! ```
//! use tasto_transcript::{ExportFormat, Transcript};
//!
//! let mut recording = tasto_media::demo::reader(); // or `AudioReader::open(path)?`
//! let transcript = Transcript::of("Minuet", &mut recording)?;
//! for (_, note) in transcript.notes() {
//!     println!("{} {} from {:.2} to {:.2} s", note.pitch, note.velocity, note.onset, note.offset);
//! }
//! let midi = tasto_media::encode(&transcript.export(&ExportFormat::default()));
//! assert!(midi.starts_with(b"MThd"));
//! # assert!((40..58).contains(&transcript.notes().count()));
//! # Ok::<(), tasto_media::Error>(())
//! ```
//!
//! | Step | Type | Module |
//! |---|---|---|
//! | sound → notes | [`Analysis`], of a [`Source`] | `analysis` |
//! | notes → beats, keys, chords, hands | [`Findings`] | `analysis` |
//! | what the user says | [`Corrections`], changed by an [`Edit`] | `corrections`, `edit`, `passage`, `history` |
//! | both → what is shown | [`Transcript`] | `arrangement`, `rendering` |
//! | that → a piece or a score | [`Export`] | `export`, `sheet` |
//!
//! [`learning`] makes a piano's profile from the same sources.

mod analysis;
mod arrangement;
mod corrections;
mod edit;
mod error;
mod export;
mod history;
pub mod learning;
mod passage;
mod rendering;
mod sheet;
mod source;
mod transcript;

pub use analysis::{Analysis, AnalysisInputs, AnalysisOptions, FileMarks, Findings, Guide, Model};
pub use arrangement::{ArrangedNote, Placement};
pub use corrections::{Corrections, Given, Heading, Straighten, Switches};
pub use edit::Edit;
pub use error::{Error, Result};
pub use export::{Export, ExportFormat};
pub use passage::Passage;
pub use source::{Samples, Source, read_blocks};
pub use tasto_theory::{BeatHints, SheetOptions};
pub use transcript::Transcript;

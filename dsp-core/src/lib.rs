//! Tasto's engine: the sound of a piano in, notes out. It knows nothing of files, hosts or windows.
//!
//! Data flows one way, and each step has its module:
//!
//! | Step | Module | Live, it runs in |
//! |---|---|---|
//! | audio → frames | `front` | [`Downmix`] and [`Framer`], on the audio thread |
//! | frames → spectra | `front` | [`Engine`], on a worker |
//! | spectra → activations | `nmf` | |
//! | activations → evidence | `evidence`, `network` | |
//! | evidence → notes | `tracker` | |
//!
//! [`LiveTranscriber`] joins them for files. [`Analyser`] takes whole recordings, with the detector
//! (`offline`) or another [`Model`] (`batch`). [`Learner`] fits the templates to one piano.

mod analyser;
mod batch;
mod engine;
mod envelope;
mod error;
mod evidence;
mod features;
mod front;
mod learn;
mod live;
mod monitor;
mod network;
mod nmf;
mod offline;
mod profile;
mod settings;
mod simd;
mod touch;
mod tracker;

#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
#[doc(hidden)]
pub mod interpolation;
#[doc(hidden)]
pub mod ranges;

pub use analyser::Analyser;
pub use batch::{Dynamics, Example, Model, ModelOptions, Separation, Transitions, separate};
pub use engine::Engine;
pub use error::{Error, Result};
#[doc(hidden)]
pub use front::tuning_warning;
pub use front::{Downmix, Frame, Framer};
pub use learn::Learner;
pub use live::{LiveTranscriber, SentNote};
pub use monitor::Monitor;
pub use offline::Analysis;
#[doc(hidden)]
pub use offline::PossibleNote;
pub use profile::Profile;
pub use settings::{Mode, Settings};
pub use simd::{flush_denormals, instruction_set};
pub use tasto_music::pitch::{HIGHEST_PITCH, KEYS, LOWEST_PITCH};
pub use tasto_music::{Chord, Event, Note, NoteEvent, PedalSpan, TempoMap, Transcription};

use tasto_music::GAP_SECONDS;

/// The time from one [`Frame`] to the next.
pub const FRAME_SECONDS: f64 = 0.01;
/// The sample rates that the engine takes.
pub const SAMPLE_RATES: std::ops::RangeInclusive<u32> = 8_000..=192_000;

fn key_of(pitch: u8) -> Option<usize> {
    (LOWEST_PITCH..=HIGHEST_PITCH)
        .contains(&pitch)
        .then(|| usize::from(pitch - LOWEST_PITCH))
}

fn pitch_of(key: usize) -> u8 {
    LOWEST_PITCH + key as u8
}

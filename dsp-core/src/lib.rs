//! Tasto's engine: the sound of a piano in, notes out. It knows nothing of files, hosts or windows.
//!
//! ```
//! use tasto_dsp::{LiveTranscriber, Profile, Settings};
//! use tasto_music::Event;
//!
//! let sound = tasto_media::demo::audio(); // or any mono samples, from -1 to 1
//! let mut live = LiveTranscriber::new(sound.sample_rate, &Profile::factory(), &Settings::default())?;
//! # let mut strokes = 0;
//! for block in sound.samples.chunks(512) {
//!     for event in live.push(block) {
//!         if let Event::Key(key) = event {
//!             println!("{:.2} s: {} {:?}", key.seconds, key.pitch, key.velocity); // `None` ends a note
//! #           strokes += usize::from(key.velocity.is_some());
//!         }
//!     }
//! }
//! # assert!((40..58).contains(&strokes));
//! # Ok::<(), tasto_dsp::Error>(())
//! ```
//!
//! Data flows one way, and each step has its module:
//!
//! | Step | Module | Live, it runs in |
//! |---|---|---|
//! | audio → frames | `front` | [`Downmix`] and [`Framer`], on the audio thread |
//! | frames → frames without Tasto's own sound | `echo` | [`Engine`], on a worker |
//! | frames → spectra | `front` | |
//! | spectra → activations | `nmf` | |
//! | activations → evidence | `evidence`, `network` | |
//! | evidence → notes | `tracker` | |
//!
//! [`LiveTranscriber`] joins them on one thread. [`Detector`] takes whole recordings (`offline`).
//! [`Learner`] fits the templates to one piano. Both adapt them through `piano`.

mod echo;
mod engine;
pub mod envelope;
mod error;
mod evidence;
pub mod features;
pub mod front;
pub mod interpolation;
mod learn;
mod live;
mod monitor;
mod network;
pub mod nmf;
mod offline;
mod piano;
mod profile;
pub mod ranges;
mod settings;
mod sound_check;
mod touch;
mod tracker;

pub use echo::Convolver;
pub use engine::Engine;
pub use error::{Error, Result};
pub use front::{Downmix, Frame, Framer, other_tuning_hz, tuning_warning};
pub use learn::{IsolatedNote, Learner, average_pianos};
pub use live::{LiveTranscriber, SentNote};
pub use monitor::Monitor;
pub use offline::{Candidate, Detection, Detector, PossibleNote};
pub use profile::Profile;
pub use settings::{Mode, Settings};
pub use sound_check::{CheckResult, CheckStep, Retry, SoundCheck};
pub use touch::TouchRange;

use tasto_music::pitch::{HIGHEST_PITCH, KEYS, LOWEST_PITCH};

/// The time from one [`Frame`] to the next.
pub const FRAME_SECONDS: f64 = 0.01;
/// The sample rates that the engine takes.
pub const SAMPLE_RATES: std::ops::RangeInclusive<u32> = 8_000..=192_000;

/// Counted from the lowest key, A0. `None` if the pitch is not on a piano.
pub fn key_of(pitch: u8) -> Option<usize> {
    (LOWEST_PITCH..=HIGHEST_PITCH)
        .contains(&pitch)
        .then(|| usize::from(pitch - LOWEST_PITCH))
}

/// The inverse of [`key_of`].
pub fn pitch_of(key: usize) -> u8 {
    LOWEST_PITCH + key as u8
}

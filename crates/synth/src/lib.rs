//! The sounds that Tasto plays: a few built in, and any SoundFont.
//!
//! ```
//! use tasto_synth::{BuiltIn, Synth};
//!
//! let mut synth = Synth::new(48_000);
//! synth.set_sound(0, &BuiltIn::Strings.into());
//! synth.note_on(0, 60, 90);
//! let (mut left, mut right) = ([0.0; 512], [0.0; 512]);
//! synth.add_to(&mut left, &mut right);
//! assert!(left.iter().any(|&sample| sample != 0.0));
//! ```
//!
//! Make and drop a [`Synth`] off the audio thread. None of its other methods allocates, locks or
//! panics, and none frees memory while a [`SoundFont`] is kept for each preset that it plays.
//!
//! ```text
//! voice: ensemble, partials or sample -> low-pass -> envelope --+-----------+-> limiter
//!                                                               '-> reverb -'
//! ```

mod block;
mod built_in;
mod ensemble;
mod envelope;
mod error;
mod filter;
mod limiter;
mod partials;
mod reverb;
mod riff;
mod sampler;
mod sound_font;
mod synth;
mod voice;
mod wavetable;

pub use built_in::BuiltIn;
pub use error::Error;
pub use sound_font::{Preset, SoundFont};
pub use synth::{PARTS, Sound, Synth};

//! What the notes that Tasto hears go on to play.
//!
//! ```text
//! engine -> Listener -> Action -> Instrument: zones -+-> MIDI
//!                                                    '-> synth -> sound
//! ```
//!
//! A [`Setup`] is a list of [`Zone`]s. Each takes a range of keys, and plays every note of it, its
//! bass, its melody or its chord. An [`Instrument`] plays a set-up on the audio thread, and a
//! [`Preview`] does the same for a recording.

#![allow(missing_docs, reason = "only Tasto's own crates use it")]

mod action;
mod bass;
mod channels;
mod factory;
mod file;
mod fonts;
mod instrument;
mod melody;
mod pad;
mod performer;
mod preview;
mod setup;
mod strokes;
mod voices;
mod zone;

pub use action::{Action, Listener};
pub use channels::{ChannelVolumes, NO_BEND, SUSTAIN_PEDAL, midi_bytes, note_off, pedal};
pub use factory::{factory_setup, factory_setups};
pub use file::{find_setups, load_setups, save_setups};
pub use fonts::{Fonts, PreparedSetup};
pub use instrument::Instrument;
pub use performer::Master;
pub use preview::Preview;
pub use setup::{MAX_SETUPS, MAX_ZONES, Setup};
pub use tasto_synth::{BuiltIn, SoundFont};
pub use zone::{Plays, SoundChoice, Zone};

//! All that passes between the audio thread, the worker and the rest. None of it can block.
//!
//! | What | From | To | Through | When it is full |
//! |---|---|---|---|---|
//! | `Signals`, the parameters, the `Selector` | any | any | atomics | |
//! | `TapChunk` | audio | housekeeping | ring | dropped, and the next one says so |
//! | `Playback`, the set-ups | session | audio | triple buffer | the newest wins |
//! | `Profile`, the calibration's `Order` | session | worker | triple buffer | the newest wins |
//! | `Display` | worker | session | triple buffer | the newest wins |
//! | `LiveEvent` | worker | session | channel | it grows |
//!
//! Frames and notes pass between the audio thread and the worker in `audio::handoff`.

pub(crate) mod calibration;
pub mod display;
mod playback;
mod ports;
mod signals;
mod tap;

pub(crate) use playback::{Cue, Playback};
pub(crate) use ports::{AudioPorts, LiveEvent, SessionPorts, WorkerPorts};
pub(crate) use signals::Signals;
pub(crate) use tap::{CHUNK_SAMPLES, TapChunk};

//! Tasto as a CLAP and VST3 plugin, and the parts of it that the standalone shares.
//!
//! | Thread | Module | Job |
//! |---|---|---|
//! | audio | `audio` | [`Processor`]: cuts frames, sends MIDI on time, passes the sound through |
//! | worker | `worker` | Runs the live engine on those frames |
//! | keeper | `session` | [`Session`]: collects captured audio and finished jobs, editor or no editor |
//! | jobs | `clip`, `piano` | Reads and analyses a clip, learns a piano |
//! | window | `editor` | Draws it all |
//!
//! ```
//! use tasto_plugin::{Processor, Session, Transport};
//!
//! let session = Session::new();
//! session.set_parameter("mode", "accurate")?;
//! let mut processor = Processor::new(&session, 48_000, 256)?;
//! let mut block = [0.0; 256];
//! processor.process(&mut [&mut block], &Transport::default(), |event| {
//!     println!("{:?} at sample {}", event.message, event.offset);
//!     true
//! });
//! # Ok::<(), tasto_plugin::Error>(())
//! ```

mod audio;
mod clip;
mod display;
mod editor;
mod error;
mod job;
mod midi;
mod params;
mod performance;
mod piano;
mod plugin;
mod session;
mod signals;
mod state;
#[cfg(test)]
mod testing;
mod transport;
mod worker;

pub use audio::Processor;
pub use editor::{Panel, run_window};
pub use error::Error;
pub use midi::MidiEvent;
pub use session::Session;
pub use transport::Transport;
pub use {egui, midi_types};

use plugin::Tasto;

nice_plug::nice_export_clap!(Tasto);
nice_plug::nice_export_vst3!(Tasto);

//! Tasto as a CLAP and VST3 plugin, and the interface for programs that stand in for a host.
//!
//! The work is done in `tasto-session` and `tasto-editor`. Later releases keep the names in this example.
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

mod plugin;

pub use tasto_session::{Error, MidiEvent, Processor, Session, Transport};

use plugin::Tasto;

nice_plug::nice_export_clap!(Tasto<true>);
nice_plug::nice_export_vst3!(Tasto<false>);

//! Where the notes go: the system's MIDI port, the terminal and the recording.

mod port;
mod recorder;
mod relay;

pub use port::{HAS_VIRTUAL_PORTS, port_names};
pub use recorder::Recorder;
pub use relay::{Message, Outlet, Relay};

/// The name of our client and of our port.
pub const NAME: &str = "Tasto";

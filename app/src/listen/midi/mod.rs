//! Where the notes go: the system's MIDI port, the terminal and the recording.

mod port;
mod recorder;
mod sender;

pub use port::{HAS_VIRTUAL_PORTS, NAME, port_names};
pub use recorder::FileRecorder;
pub use sender::{Message, MidiSink, MidiThread};

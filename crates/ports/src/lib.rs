//! The system's own MIDI: the ALSA sequencer, CoreMIDI or WinMM.

#![allow(missing_docs, reason = "only Tasto's own crates use it")]

mod plugin_port;
mod port;
mod sender;

pub use plugin_port::PluginPort;
pub use port::{
    HAS_VIRTUAL_PORTS, MidiSink, MidiSource, NAME, input_names, output_names, silence_alsa_errors,
};
pub use sender::{MidiQueue, MidiThread};

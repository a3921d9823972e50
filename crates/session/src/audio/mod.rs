//! The audio thread. After [`Processor::new`], nothing here allocates, locks or does I/O.

mod audition;
mod bursts;
mod clip_player;
mod handoff;
mod midi_out;
mod pace;
mod passthrough;
mod processor;
mod sequencer;
mod stretcher;
mod tap;
mod timeline;
mod zones;

pub use midi_out::PendingNoteOffs;
pub use processor::Processor;

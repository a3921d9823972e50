//! The `tasto` program, run as a user runs it.

#[cfg(feature = "standalone")]
mod front_ends;
mod learn;
#[cfg(all(target_os = "linux", feature = "standalone"))]
mod listen;
mod midi_input;
mod models;
mod overwriting;
mod printing;
mod recordings;
mod released;
mod scripts;
mod separate;
mod setups;
mod sheet;
mod support;
mod transcribe;
mod typed_values;
#[cfg(all(windows, feature = "standalone"))]
mod windows;

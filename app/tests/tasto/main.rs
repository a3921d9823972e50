//! The `tasto` program, run as a user runs it.

mod learn;
#[cfg(target_os = "linux")]
mod listen;
mod models;
mod separate;
mod support;
mod transcribe;

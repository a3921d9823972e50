//! The `tasto` program, run as a user runs it.

mod learn;
mod support;
mod transcribe;

//! Files as people really have them. These tests need `ffmpeg`.

mod faults;
mod formats;
mod midi;
mod support;
mod writing;

//! Files as people really have them. These tests need `ffmpeg`.

mod faults;
mod films;
mod formats;
mod matrix;
mod midi;
mod peers;
mod streams;
mod support;
mod tempo_map;
mod through_ffmpeg;
mod writing;

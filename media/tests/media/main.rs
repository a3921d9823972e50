//! Files as people really have them. These tests need `ffmpeg`.

mod faults;
mod formats;
mod midi;
mod peers;
mod support;
mod tempo_map;
mod writing;

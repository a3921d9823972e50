//! A thin adapter between baseview and egui. The ready-made one discards dropped files.

mod drag_out;
#[cfg(target_os = "linux")]
mod frame_drops;
mod handler;
mod hosted;
mod input;
#[cfg(target_os = "macos")]
mod macos;
mod renderer;
mod size;
mod standalone;
#[cfg(windows)]
mod windows;
#[cfg(target_os = "linux")]
mod xdnd;

pub use hosted::HostedEditor;
pub use standalone::run_window;

//! Dragging a file out of the window, which baseview cannot do.

#[cfg(target_os = "macos")]
mod macos;
#[cfg(windows)]
mod windows;
#[cfg(target_os = "linux")]
mod x11;

#[cfg(target_os = "macos")]
pub use macos::DragOut;
#[cfg(windows)]
pub use windows::DragOut;
#[cfg(target_os = "linux")]
pub use x11::DragOut;

/// Whether the system keeps the button's release to itself once a drag has begun.
pub const TAKES_THE_POINTER: bool = cfg!(not(target_os = "linux"));

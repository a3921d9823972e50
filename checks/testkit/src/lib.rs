//! What Tasto's tests and measurements share. Nothing that ships depends on it.

pub mod allocator;
pub mod fluidsynth;
pub mod playing;

/// The Python in `TASTO_PYTHON`, which `cargo xtask test` sets, or else the system's.
pub fn python() -> std::ffi::OsString {
    std::env::var_os("TASTO_PYTHON").unwrap_or("python3".into())
}

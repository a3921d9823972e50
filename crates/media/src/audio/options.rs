//! What the caller may say about how a recording is read.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tasto_dsp::Monitor;

use super::Decoded;

/// How to read a recording.
#[derive(Debug, Clone)]
pub struct ReadOptions {
    /// The sound track to read, from 1. By default it is the one in which the engine hears the
    /// most piano, so opening a file of several tracks takes a while.
    pub track: Option<usize>,
    /// Once this is set, from any thread, opening and reading soon fail, and ffmpeg is stopped.
    pub cancelled: Arc<AtomicBool>,
    /// The program for the formats that Tasto does not decode itself. By default it is the
    /// `ffmpeg` on the path. With `None`, no program is ever started.
    pub ffmpeg: Option<PathBuf>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            track: None,
            cancelled: Arc::default(),
            ffmpeg: Some(default_ffmpeg()),
        }
    }
}

impl ReadOptions {
    /// The defaults, for reading that is part of the work that `monitor` can stop.
    pub fn cancelled_by(monitor: &Monitor) -> Self {
        Self {
            cancelled: monitor.cancel_flag(),
            ..Self::default()
        }
    }

    pub(super) fn check_cancelled(&self) -> Decoded<()> {
        match self.cancelled.load(Ordering::Relaxed) {
            true => Err("the reading was cancelled".into()),
            false => Ok(()),
        }
    }
}

fn default_ffmpeg() -> PathBuf {
    // A program that was started from the Dock does not have the shell's path.
    let folders: &[&str] = match cfg!(target_os = "macos") {
        true => &["/opt/homebrew/bin", "/usr/local/bin", "/opt/local/bin"],
        false => &[],
    };
    let mut paths = folders
        .iter()
        .map(|folder| Path::new(folder).join("ffmpeg"));
    paths.find(|path| path.is_file()).unwrap_or("ffmpeg".into())
}

//! Running ffmpeg: with no shell, on one local file, and for no longer than it is wanted.

use std::ffi::OsString;
use std::fs::File;
use std::io::ErrorKind::{NotFound, PermissionDenied};
use std::io::{self, Read, Seek};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::log::Log;
use crate::audio::ReadOptions;

/// In bytes and in microseconds: how far to look for a sound track that starts late.
const SEARCH_LIMIT: &str = "100M";
const CANCEL_POLL: Duration = Duration::from_millis(20);
const MAX_LOG_BYTES: u64 = 16 << 20;

/// A running ffmpeg. Dropping it ends it.
pub struct Process {
    child: Arc<Mutex<Child>>,
    /// A file and not a pipe, which would fill up while we wait for the output.
    log: File,
    /// The thread that ends it on Cancel, and what keeps that thread waiting.
    watcher: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Process {
    /// `before` and `after` are the options on either side of the absolute `path`. Gives what it
    /// writes too, or `None` if there is no ffmpeg.
    pub fn start(
        options: &ReadOptions,
        before: &str,
        path: &Path,
        after: &str,
    ) -> io::Result<Option<(Self, ChildStdout)>> {
        let Some(program) = &options.ffmpeg else {
            return Ok(None);
        };
        // With this prefix no name is an option or a URL.
        let mut input = OsString::from("file:");
        input.push(path);
        let log = tempfile::tempfile().map_err(io::Error::other)?;
        let mut command = Command::new(program);
        command
            .args(["-nostdin", "-hide_banner", "-nostats"])
            .args(before.split_whitespace())
            .args(["-protocol_whitelist", "file"])
            .args(["-probesize", SEARCH_LIMIT, "-analyzeduration", SEARCH_LIMIT])
            .arg("-i")
            .arg(input)
            .args(after.split_whitespace())
            .arg("pipe:1")
            .env_remove("FFREPORT")
            .env("AV_LOG_FORCE_NOCOLOR", "1")
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(log.try_clone()?);
        #[cfg(windows)]
        {
            const CREATE_NO_WINDOW: u32 = 0x0800_0000;
            std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
        }
        let mut child = match command.spawn() {
            // The second is what a search gives if a folder on the path is closed to the user.
            Err(error) if matches!(error.kind(), NotFound | PermissionDenied) => return Ok(None),
            child => child?,
        };
        let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let mut process = Self {
            child: Arc::new(Mutex::new(child)),
            log,
            watcher: None,
        };
        let (child, options) = (process.child.clone(), options.clone());
        let (running, ended) = mpsc::channel();
        let watch = move || {
            while ended.recv_timeout(CANCEL_POLL) == Err(RecvTimeoutError::Timeout) {
                if options.check_cancelled().is_err() {
                    let _ = lock(&child).kill();
                }
            }
        };
        let watcher = thread::Builder::new().name("tasto-ffmpeg".into());
        process.watcher = Some((running, watcher.spawn(watch)?));
        Ok(Some((process, output)))
    }

    /// Whether it succeeded. Its output must have been dropped.
    pub fn wait(&mut self) -> io::Result<bool> {
        loop {
            // Not `wait`, which would keep the watcher from the lock.
            if let Some(status) = lock(&self.child).try_wait()? {
                return Ok(status.success());
            }
            thread::sleep(Duration::from_millis(1));
        }
    }

    /// Ends it, and gives what it has logged.
    pub fn stop(&mut self) -> io::Result<Log> {
        self.kill();
        let mut log = Vec::new();
        self.log.rewind()?;
        (&self.log).take(MAX_LOG_BYTES).read_to_end(&mut log)?;
        Ok(Log(String::from_utf8_lossy(&log).into_owned()))
    }

    fn kill(&mut self) {
        if let Some((running, watcher)) = self.watcher.take() {
            drop(running);
            let _ = watcher.join();
        }
        let mut child = lock(&self.child);
        let _ = child.kill();
        let _ = child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

fn lock(child: &Mutex<Child>) -> MutexGuard<'_, Child> {
    child.lock().unwrap_or_else(PoisonError::into_inner)
}

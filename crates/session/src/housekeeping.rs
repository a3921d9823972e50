//! The thread that keeps a session's captures and tasks moving, whether or not a window is open.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, Sender};

use crate::error::Error;

/// How often it looks for work, while there is some and while there is none.
const BUSY_TICK: Duration = Duration::from_millis(25);
const IDLE_TICK: Duration = Duration::from_millis(50);

/// Dropping it ends the thread.
pub(crate) struct Housekeeping {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Housekeeping {
    /// `poll` returns whether there is work under way.
    pub fn start(poll: impl Fn() -> bool + Send + 'static) -> Result<Self, Error> {
        let (stop, stopped) = crossbeam_channel::bounded(1);
        let run = move || {
            let mut tick = IDLE_TICK;
            while stopped.recv_timeout(tick) == Err(RecvTimeoutError::Timeout) {
                // One fault must not end all later captures.
                let is_busy = catch_unwind(AssertUnwindSafe(&poll)).unwrap_or(false);
                tick = if is_busy { BUSY_TICK } else { IDLE_TICK };
            }
        };
        let thread = thread::Builder::new()
            .name("tasto-session".into())
            .spawn(run);
        Ok(Self {
            stop,
            thread: Some(thread.map_err(Error::thread)?),
        })
    }
}

impl Drop for Housekeeping {
    fn drop(&mut self) {
        // Either fails only if the thread has gone already.
        let _ = self.stop.send(());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

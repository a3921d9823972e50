//! Long work without the GIL, which Ctrl-C can stop.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use tasto_dsp::Monitor;

/// Python runs a signal's handler only when it is asked to, on its main thread.
const POLL: Duration = Duration::from_millis(50);
/// Enough to end ffmpeg and delete temporary files. Work that takes longer to stop is left to do so.
const CLEAN_UP: Duration = Duration::from_millis(500);

/// The outer error is what a signal's handler raised.
pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(&Monitor) -> anyhow::Result<T> + Send + 'static,
) -> PyResult<anyhow::Result<T>> {
    let (monitor, (sender, receiver)) = (Monitor::default(), mpsc::channel());
    let cancelled = monitor.cancel_flag();
    thread::Builder::new().spawn(move || {
        // Not rayon's global pool, whose threads a process that `multiprocessing` forks would lack.
        let pool = rayon::ThreadPoolBuilder::new().build();
        let outcome = (pool.map_err(Into::into)).and_then(|pool| pool.install(|| work(&monitor)));
        let _ = sender.send(outcome);
    })?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(outcome) => return Ok(outcome),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("Tasto crashed, and printed why"));
                }
                Err(RecvTimeoutError::Timeout) => {
                    if let Err(raised) = Python::attach(|py| py.check_signals()) {
                        cancelled.store(true, Relaxed);
                        let _ = receiver.recv_timeout(CLEAN_UP);
                        return Err(raised);
                    }
                }
            }
        }
    })
}

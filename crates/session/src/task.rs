//! Long work on a thread of its own, with progress and cancelling.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};

use nice_plug::prelude::AtomicF32;
use tasto_dsp::Monitor;

use crate::error::Error;

/// Runs one task at a time. Only dropping it waits: that cancels every task and joins its thread,
/// since the host may unload this library next.
pub struct TaskSlot<T> {
    current: Option<Task<T>>,
    /// Those that were cancelled, and whose threads have yet to end.
    cancelled: Vec<Task<T>>,
}

struct Task<T> {
    is_cancelled: Arc<AtomicBool>,
    fraction: Arc<AtomicF32>,
    thread: io::Result<JoinHandle<Result<T, Error>>>,
}

impl<T> Task<T> {
    fn has_ended(&self) -> bool {
        self.thread.as_ref().map_or(true, JoinHandle::is_finished)
    }

    fn join(self) -> Result<T, Error> {
        let panicked = |_| Error::new("Tasto met a fault of its own, and stopped that work");
        self.thread
            .map_err(Error::thread)?
            .join()
            .map_err(panicked)?
    }
}

impl<T> TaskSlot<T> {
    /// Cancels the task before. `work` should report to its monitor often, and end when that fails.
    pub fn start(
        &mut self,
        name: &str,
        work: impl FnOnce(&Monitor) -> Result<T, Error> + Send + 'static,
    ) where
        T: Send + 'static,
    {
        self.cancel();
        let (is_cancelled, fraction) = (Arc::default(), Arc::new(AtomicF32::default()));
        let reported = Arc::clone(&fraction);
        let monitor = Monitor::new(Arc::clone(&is_cancelled), move |done| {
            reported.store(done, Relaxed)
        });
        let thread = thread::Builder::new()
            .name(name.into())
            .spawn(move || work(&monitor));
        self.current = Some(Task {
            is_cancelled,
            fraction,
            thread,
        });
    }

    /// Its result will never be given.
    pub fn cancel(&mut self) {
        if let Some(task) = self.current.take() {
            task.is_cancelled.store(true, Relaxed);
            self.cancelled.push(task);
        }
    }

    /// How much is done, if there is a task.
    pub fn fraction(&self) -> Option<f32> {
        self.current
            .as_ref()
            .map(|task| task.fraction.load(Relaxed))
    }

    /// Whether even the cancelled tasks had ended at the last [`TaskSlot::poll`].
    pub fn is_idle(&self) -> bool {
        self.current.is_none() && self.cancelled.is_empty()
    }

    /// The task's result, once, when it has ended.
    pub fn poll(&mut self) -> Option<Result<T, Error>> {
        for task in self.cancelled.extract_if(.., |task| task.has_ended()) {
            drop(task.join());
        }
        self.current
            .take_if(|task| task.has_ended())
            .map(Task::join)
    }
}

impl<T> Default for TaskSlot<T> {
    fn default() -> Self {
        Self {
            current: None,
            cancelled: Vec::new(),
        }
    }
}

impl<T> Drop for TaskSlot<T> {
    fn drop(&mut self) {
        self.cancel();
        self.cancelled.drain(..).for_each(|task| drop(task.join()));
    }
}

/// Runs `work` with a thread pool that ends with it; rayon's global one would outlive the plugin.
/// One core is left for the live notes.
pub(crate) fn on_spare_cores<T: Send>(
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    rayon::ThreadPoolBuilder::new()
        .num_threads((cores - 1).max(1))
        .build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(work))
        .map_err(Error::new)?
}

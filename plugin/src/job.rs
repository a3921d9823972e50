//! Long work on a thread of its own, with progress and cancelling.
//!
//! Dropping a job cancels it and joins its thread, since the host may unload this library next.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, TryRecvError};
use nice_plug::prelude::AtomicF32;
use tasto_dsp::Monitor;

use crate::Error;

/// What the work and its owner share.
#[derive(Clone, Default)]
pub(crate) struct Progress {
    pub cancelled: Arc<AtomicBool>,
    fraction: Arc<AtomicF32>,
}

impl Progress {
    /// Fails once the job is cancelled, which ends the work.
    pub fn reach(&self, fraction: f64) -> Result<(), Error> {
        self.fraction
            .store(fraction.clamp(0.0, 1.0) as f32, Relaxed);
        if self.cancelled.load(Relaxed) {
            Err(Error::new("cancelled"))
        } else {
            Ok(())
        }
    }

    /// The same, for work that the engine does.
    pub fn monitor(&self) -> Monitor {
        let fraction = Arc::clone(&self.fraction);
        Monitor::new(Arc::clone(&self.cancelled), move |done| {
            fraction.store(done, Relaxed)
        })
    }
}

pub(crate) enum Outcome<T> {
    Done(T),
    Failed(Error),
    Cancelled,
}

pub(crate) struct Job<T> {
    progress: Progress,
    result: Receiver<Result<T, Error>>,
    thread: Option<JoinHandle<()>>,
}

impl<T: Send + 'static> Job<T> {
    pub fn start(
        name: &str,
        work: impl FnOnce(&Progress) -> Result<T, Error> + Send + 'static,
    ) -> Self {
        let progress = Progress::default();
        let (sender, result) = crossbeam_channel::bounded(1);
        let (their_progress, their_sender) = (progress.clone(), sender.clone());
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            tasto_dsp::flush_denormals();
            let _ = their_sender.send(work(&their_progress));
        });
        let thread = thread
            .map_err(|cause| sender.send(Err(Error::thread(cause))))
            .ok();
        Self {
            progress,
            result,
            thread,
        }
    }

    pub fn fraction(&self) -> f32 {
        self.progress.fraction.load(Relaxed)
    }

    pub fn cancel(&self) {
        self.progress.cancelled.store(true, Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.progress.cancelled.load(Relaxed)
    }

    /// Empties `slot` if its job has ended, and says how.
    pub fn take_outcome(slot: &mut Option<Self>) -> Option<Outcome<T>> {
        let result = match slot.as_ref()?.result.try_recv() {
            Err(TryRecvError::Empty) => return None,
            Err(TryRecvError::Disconnected) => Err(Error::new(
                "Tasto met a fault of its own, and stopped that work",
            )),
            Ok(result) => result,
        };
        let job = slot.take()?;
        Some(match result {
            _ if job.is_cancelled() => Outcome::Cancelled,
            Ok(value) => Outcome::Done(value),
            Err(error) => Outcome::Failed(error),
        })
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.progress.cancelled.store(true, Relaxed);
        if let Some(thread) = self.thread.take() {
            // A panic there shows as a closed channel.
            let _ = thread.join();
        }
    }
}

/// Runs `work` with a thread pool that ends with it; rayon's global one would outlive the plugin.
/// One core is left for the live notes.
pub(crate) fn on_spare_cores<T: Send>(
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let run = |thread: rayon::ThreadBuilder| {
        tasto_dsp::flush_denormals();
        thread.run();
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads((cores - 1).max(1))
        .build_scoped(run, |pool| pool.install(work))
        .map_err(Error::new)?
}

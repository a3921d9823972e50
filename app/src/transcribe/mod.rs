//! `tasto transcribe`: many recordings at once. `tasto_job` does the work on each.

mod arguments;
mod plan;
mod report;
mod worker;

use std::num::NonZero;
use std::process::ExitCode;
use std::sync::Mutex;
use std::thread;

use anyhow::Result;
use tasto_job::Transcriber;
use tasto_job::places::InputFiles;
use tasto_transcript::Model;

use crate::console::{self, Progress};
use crate::inputs;
pub use arguments::Arguments;
use report::Report;
use worker::Worker;

/// `backing` and `instruments` spread one file over the cores, and hold all of it in memory.
const MOST_MODEL_JOBS: usize = 2;

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    let options = arguments.options()?;
    let transcriber = Transcriber::new(options.clone())?;
    transcriber.warnings().iter().for_each(console::warn);
    let (recordings, search_errors) = inputs::find(&arguments.inputs);
    search_errors.iter().for_each(console::error);
    let paths = recordings.iter().map(|recording| &recording.path);
    let worker = Worker {
        arguments,
        transcriber,
        protected: InputFiles::new(paths.chain(options.inputs())),
    };
    let jobs = plan::jobs(&recordings, arguments, &options.files)?;

    let progress = Progress::new(jobs.len());
    let report = Mutex::new(Report::new(arguments, &search_errors));
    let queue = Mutex::new(jobs.iter().enumerate());
    let is_in_vain = || options.files.kinds().is_empty() && console::is_standard_output_lost();
    let next_job = || {
        let job = queue.lock().expect("no worker panics with the lock").next();
        job.filter(|_| !is_in_vain())
    };
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let workers = match arguments.jobs {
        Some(jobs) => jobs.get(),
        None if options.has(Model::Npca) || options.has(Model::Cnhf) => cores.min(MOST_MODEL_JOBS),
        None => cores,
    };
    thread::scope(|scope| {
        for _ in 0..workers.min(jobs.len()) {
            scope.spawn(|| {
                while let Some((index, job)) = next_job() {
                    let outcome = worker.run(job, progress.start_file());
                    let mut report = report.lock().expect("no worker panics with the lock");
                    progress.interrupt(|| report.add(index, job, &outcome));
                }
            });
        }
    });
    drop(progress);
    Ok(report.into_inner().expect("no worker panicked").finish())
}

//! `tasto transcribe`: recordings to MIDI files or sheet music.

mod arguments;
mod destination;
mod models;
mod plan;
mod plot;
mod report;
mod sheet;
mod transcribed;
mod transcriber;

use std::num::NonZero;
use std::process::ExitCode;
use std::sync::Mutex;
use std::thread;

use anyhow::Result;

use tasto_dsp::Profile;
use tasto_transcript::Model;

use crate::console::{self, Progress};
use crate::inputs::{self, InputFiles};
pub use arguments::Arguments;
use report::Report;
use transcriber::Transcriber;

/// `backing` and `instruments` spread one file over the cores, and hold all of it in memory.
const MOST_MODEL_JOBS: usize = 2;

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    arguments.check()?;
    arguments.warnings().into_iter().for_each(console::warn);
    let mut settings = arguments.engine.settings()?;
    settings.mode = arguments.live.unwrap_or_default();
    let profile = arguments
        .engine
        .load_profile()?
        .unwrap_or_else(Profile::factory);
    let options = arguments.analysis_options()?;
    let (recordings, search_errors) = inputs::find(&arguments.inputs);
    search_errors.iter().for_each(console::error);
    let paths = recordings.iter().map(|recording| &recording.path);
    let others = arguments.engine.profile.iter().chain(&arguments.hnds.guide);
    let protected = InputFiles::new(paths.chain(others).chain(arguments.npca.files()));
    let jobs = plan::jobs(&recordings, arguments)?;

    let transcriber = Transcriber {
        arguments,
        options,
        settings,
        profile,
        protected,
    };
    let progress = Progress::new(jobs.len());
    let report = Mutex::new(Report::new(arguments.json, &search_errors));
    let queue = Mutex::new(jobs.iter().enumerate());
    let next_job = || queue.lock().expect("no worker panics with the lock").next();
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let workers = match arguments.jobs {
        Some(jobs) => jobs.get(),
        None if arguments.has(Model::Npca) || arguments.has(Model::Cnhf) => {
            cores.min(MOST_MODEL_JOBS)
        }
        None => cores,
    };
    thread::scope(|scope| {
        for _ in 0..workers.min(jobs.len()) {
            scope.spawn(|| {
                while let Some((index, job)) = next_job() {
                    let outcome = transcriber.run(job, progress.start_file());
                    let mut report = report.lock().expect("no worker panics with the lock");
                    progress.interrupt(|| report.add(index, job, &outcome));
                }
            });
        }
    });
    drop(progress);
    Ok(report.into_inner().expect("no worker panicked").finish())
}

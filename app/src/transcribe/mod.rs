//! `tasto transcribe`: recordings to MIDI files.

mod job;
mod models;
mod plan;
mod plot;
mod report;

use std::num::NonZero;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Mutex;
use std::thread;

use anyhow::Result;
use clap::Args;
use tasto_dsp::{Mode, Model, Profile};

use crate::console::{self, Progress};
use crate::inputs::{self, Protected};
use crate::options;
use job::Transcriber;
use report::Report;

/// The other models spread one file over the cores, and hold all of it in memory.
const MOST_MODEL_JOBS: usize = 2;

const EXAMPLES: &str = "\
Examples:
  tasto transcribe take.m4a                      write take.mid beside it
  tasto transcribe take.wav -o song.mid --plot   also draw song.svg
  tasto transcribe lessons -o midi               mirror a folder, on all cores
  tasto transcribe take.wav --live balanced      the notes that the plugin would send
  tasto transcribe take.wav --profile my.tasto --tempo 96 --metre 3/4
  tasto transcribe take.wav --model beat         bar lines that follow the playing
  tasto transcribe take.wav --model hnds         name the chords
  tasto transcribe take.wav --model npca         leave out a drum loop or metronome
  tasto transcribe guitar.wav --model cnhf       an instrument other than the piano

The exit code is 1 if any file failed. The other files are still transcribed.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Recordings, or folders to search for them
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The MIDI file for one recording, or the folder for several [default: beside each recording]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Use the plugin's causal engine instead of the offline analysis
    #[arg(long, value_name = "MODE", value_parser = options::mode(), ignore_case = true)]
    live: Option<Mode>,
    /// With --live: also write NAME.sent.tsv, which tells when each note was sent
    #[arg(long, requires = "live")]
    sent: bool,
    /// The offline model [default: detector]
    #[arg(long, conflicts_with = "live", value_parser = models::model(), ignore_case = true)]
    model: Option<Model>,
    /// Write no sustain pedal, and hold each note for as long as it sounds
    #[arg(long)]
    no_pedal: bool,
    /// The tempo of the MIDI file. It sets the bar lines, and moves no note [default: 120]
    #[arg(long, value_name = "BPM", value_parser = options::within(10.0, 999.0))]
    tempo: Option<f32>,
    /// The time signature of the MIDI file [default: 4/4, or what --model beat finds]
    #[arg(long, value_parser = parse_metre)]
    metre: Option<(u8, u8)>,
    /// Also draw a piano roll, as NAME.svg
    #[arg(long)]
    plot: bool,
    /// Print the results, with every note, as JSON
    #[arg(long)]
    json: bool,
    /// How many files to work on at once [default: one for each core; 2 with a model other than the detector]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    #[command(flatten)]
    engine: options::Engine,
    #[command(flatten)]
    beat: models::Beat,
    #[command(flatten)]
    hnds: models::Hnds,
    #[command(flatten, next_help_heading = "With --model npca")]
    npca: options::Backing,
    #[command(flatten)]
    fitting: options::Fitting,
}

fn parse_metre(text: &str) -> Result<(u8, u8), &'static str> {
    text.split_once('/')
        .and_then(|(beats, unit)| Some((beats.parse().ok()?, unit.parse().ok()?)))
        .filter(|&(beats, unit): &(u8, u8)| beats > 0 && unit.is_power_of_two())
        .ok_or("give a time signature such as 3/4 or 6/8")
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    models::check(arguments)?;
    let mut settings = arguments.engine.settings()?;
    settings.mode = arguments.live.unwrap_or_default();
    let profile = arguments
        .engine
        .load_profile()?
        .unwrap_or_else(Profile::factory);
    let model = arguments.model.unwrap_or_default();
    let options = models::options(arguments)?;
    let (recordings, search_errors) = inputs::find(&arguments.inputs);
    search_errors.iter().for_each(console::error);
    let paths = recordings.iter().map(|recording| &recording.path);
    let others = arguments.engine.profile.iter().chain(&arguments.hnds.guide);
    let protected = Protected::new(paths.chain(others).chain(arguments.npca.files()));
    let jobs = plan::jobs(&recordings, arguments)?;

    let transcriber = Transcriber {
        arguments,
        model,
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
        None if model == Model::Detector => cores,
        None => cores.min(MOST_MODEL_JOBS),
    };
    thread::scope(|scope| {
        for _ in 0..workers.min(jobs.len()) {
            scope.spawn(|| {
                tasto_dsp::flush_denormals();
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

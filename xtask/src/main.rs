//! `cargo xtask`: builds, tests, scores and packs Tasto.

mod bench;
mod bundle;
mod conditions;
mod demo;
mod dist;
mod eval;
mod fuzz;
mod install;
mod licences;
mod models;
mod setup;
mod shell;
mod test;

use std::process::ExitCode;

use clap::Parser;

/// Builds, tests, scores and packs Tasto. Each task installs what it needs, and says so
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build the plugins, play the built-in clip through the live engine and write a MIDI file
    Demo,
    /// Build Tasto.clap and Tasto.vst3 into target/bundled
    Bundle,
    /// Build the plugins and put them in your plugin folders
    Install,
    /// Pack the plugins, the program, the manual and the licences into target/dist
    Dist,
    /// Run every check
    Test(test::Arguments),
    /// Score each mode on labelled recordings
    Eval(eval::Arguments),
    /// Score each mode at other levels and tunings, and with a piano profile
    Conditions,
    /// Measure the batch models
    Models(models::Arguments),
    /// Time the engine beside NumPy, scikit-learn and Basic Pitch
    Bench,
    /// Fuzz the parsers
    Fuzz(fuzz::Arguments),
    /// Bounce through eight instances in real hosts, and watch their notes, threads and memory
    Soak {
        /// How much audio each instance gets
        #[arg(long, default_value_t = 60)]
        minutes: u32,
    },
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Conditions => conditions::run(),
        Task::Models(arguments) => models::run(&arguments),
        Task::Bench => bench::run(),
        Task::Demo => demo::run(),
        Task::Bundle => bundle::run(),
        Task::Install => install::run(),
        Task::Dist => dist::run().map(drop),
        Task::Fuzz(arguments) => fuzz::run(&arguments),
        Task::Soak { minutes } => test::soak(minutes),
        Task::Test(arguments) => test::run(&arguments),
        Task::Eval(arguments) => eval::run(&arguments),
    };
    if let Err(error) = outcome {
        eprintln!("error: {error:#}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

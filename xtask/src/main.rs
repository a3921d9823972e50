//! `cargo xtask`: builds, tests, scores and packs Tasto.

mod arm;
mod bundle;
mod demo;
mod dist;
mod fuzz;
mod imports;
mod install;
mod licences;
mod measure;
mod python;
mod setup;
mod shell;
mod target;
mod test;
mod windows;

use std::process::ExitCode;

use clap::Parser;

use target::Target;

/// Builds, tests, scores and packs Tasto. Each task installs what it needs, and says so
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build the plugins, play the built-in clip through the live engine and write a MIDI file
    Demo,
    /// Build Tasto.clap and Tasto.vst3 into target/bundled
    Bundle(Target),
    /// Build the plugins and put them in your plugin folders
    Install,
    /// Pack the plugins, the program, the manual and the licences into target/dist, and build the wheel
    Dist(Target),
    /// Build the Python package's wheel into target/dist
    Wheel(Target),
    /// Run every check
    Test(test::Arguments),
    /// Score each mode on labelled recordings
    Eval(measure::Forwarded),
    /// Score any MIDI files against labels
    Score(measure::Forwarded),
    /// Cut the manual's clips from the published data sets
    Clips(measure::Forwarded),
    /// Score each mode at other levels and tunings, and with a piano profile
    Conditions(measure::Forwarded),
    /// Score the grands under a singer, a loudspeaker, a room and poor recorders
    Troubles(measure::Forwarded),
    /// Score beats, chords and sheet music on labelled performances
    Music(measure::Forwarded),
    /// Measure the batch models
    Models(measure::Forwarded),
    /// Time the engine beside its peers and on the audio thread, or run one benchmark
    Bench {
        #[command(subcommand)]
        benchmark: Option<measure::Benchmark>,
    },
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
        Task::Eval(_) => measure::accuracy(&measure::raw_arguments()),
        Task::Score(_) => measure::score(&measure::raw_arguments()),
        Task::Clips(_) => measure::clips(&measure::raw_arguments()),
        Task::Conditions(_) => measure::conditions(&measure::raw_arguments()),
        Task::Troubles(_) => measure::troubles(&measure::raw_arguments()),
        Task::Music(_) => measure::music(&measure::raw_arguments()),
        Task::Models(arguments) => measure::models(&arguments),
        Task::Bench { benchmark } => measure::bench(benchmark),
        Task::Demo => demo::run(),
        Task::Bundle(target) => bundle::run(&target),
        Task::Install => install::run(),
        Task::Dist(target) => {
            dist::archive(&target).and_then(|_| python::wheel_beside_archive(&target))
        }
        Task::Wheel(target) => python::wheel(&target).map(drop),
        Task::Fuzz(arguments) => fuzz::run(&arguments),
        Task::Soak { minutes } => test::soak(minutes),
        Task::Test(arguments) => test::run(&arguments),
    };
    if let Err(error) = outcome {
        eprintln!("error: {error:#}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

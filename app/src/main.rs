//! The `tasto` program: the command line and the standalone.

mod console;
mod inputs;
mod learn;
mod listen;
mod options;
mod pitch;
mod separate;
mod transcribe;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  tasto                               listen to the microphone, and send MIDI
  tasto listen --demo                 see notes with no piano at hand
  tasto take.wav                      open a recording in the window
  tasto transcribe take.wav           write take.mid
  tasto separate take.wav -o parts    take a drum loop or metronome out
  tasto learn take.wav -o my.tasto    learn the sound of your piano

`tasto help COMMAND` tells more.";

/// Turns the sound of a piano into MIDI
#[derive(Parser)]
#[command(name = "tasto", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// A recording to open in the clip view
    file: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    /// Listen to a microphone and send MIDI. Plain `tasto` does this too
    Listen(listen::Arguments),
    /// Turn recordings into MIDI files
    Transcribe(transcribe::Arguments),
    /// Split a recording into its repeating backing and the rest
    Separate(separate::Arguments),
    /// Make a profile of your piano from recordings of it
    Learn(learn::Arguments),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  tasto completions bash > ~/.local/share/bash-completion/completions/tasto"
    )]
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    let Cli { command, file } = Cli::parse();
    let outcome = match command.unwrap_or(Command::Listen(Default::default())) {
        Command::Listen(arguments) => listen::run(&arguments, file.as_deref()),
        Command::Transcribe(arguments) => transcribe::run(&arguments),
        Command::Separate(arguments) => separate::run(&arguments),
        Command::Learn(arguments) => learn::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "tasto", &mut script);
            console::say(String::from_utf8_lossy(&script));
            Ok(ExitCode::SUCCESS)
        }
    };
    outcome.unwrap_or_else(|error| {
        console::error(&error);
        ExitCode::from(if error.is::<options::Misuse>() { 2 } else { 1 })
    })
}

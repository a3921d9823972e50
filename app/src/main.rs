//! The `tasto` program: the command line and the standalone.

mod console;
mod inputs;
mod learn;
mod options;
mod pitch;
mod transcribe;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  tasto transcribe take.wav           write take.mid
  tasto learn take.wav -o my.tasto    learn the sound of your piano

`tasto help COMMAND` tells more.";

/// Turns the sound of a piano into MIDI
#[derive(Parser)]
#[command(name = "tasto", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Turn recordings into MIDI files
    Transcribe(transcribe::Arguments),
    /// Make a profile of your piano from recordings of it
    Learn(learn::Arguments),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  tasto completions bash > ~/.local/share/bash-completion/completions/tasto"
    )]
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Transcribe(arguments) => transcribe::run(&arguments),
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
        ExitCode::FAILURE
    })
}

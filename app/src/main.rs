//! The `tasto` program: the command line and the standalone.

#![cfg_attr(feature = "no-console", windows_subsystem = "windows")]

mod console;
mod inputs;
mod interrupt;
mod learn;
#[cfg(feature = "standalone")]
mod listen;
mod outputs;
mod pipes;
mod separate;
mod transcribe;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use tasto_job::UsageError;

/// The examples of the standalone, then those that every build has.
macro_rules! examples {
    ($($standalone:literal)?) => {
        concat!(
            "Examples:\n",
            $($standalone,)?
            "  tasto transcribe take.wav           write take.mid
  tasto separate take.wav -o parts    take a drum loop or metronome out
  tasto learn take.wav -o my.tasto    learn the sound of your piano

`tasto help COMMAND` tells more."
        )
    };
}

#[cfg(feature = "standalone")]
const EXAMPLES: &str = examples!(
    "  tasto                               listen to the microphone, and send MIDI
  tasto listen --demo                 see notes with no piano at hand
  tasto take.wav                      open a recording in the window
"
);
#[cfg(not(feature = "standalone"))]
const EXAMPLES: &str = examples!();

/// Turns the sound of a piano into MIDI
#[derive(Parser)]
#[command(name = "tasto", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// A recording or a MIDI file to open in the clip view
    #[cfg(feature = "standalone")]
    file: Option<std::path::PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    /// Listen to a microphone and send MIDI. Plain `tasto` does this too
    #[cfg(feature = "standalone")]
    Listen(Box<listen::Arguments>),
    /// Turn recordings into MIDI files
    Transcribe(Box<transcribe::Arguments>),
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
    let outcome = match Cli::try_parse() {
        Ok(cli) => run(cli),
        Err(error) if error.use_stderr() => error.exit(),
        Err(help) => {
            console::note_outcome(help.print());
            Ok(ExitCode::SUCCESS)
        }
    };
    // The window may have closed while a dialog's thread was writing.
    tasto_media::delete_unfinished_files();
    let outcome = outcome.and_then(|code| console::check_standard_output().map(|()| code));
    outcome.unwrap_or_else(|error| {
        console::error(&error);
        #[cfg(windows)]
        console::show_without_console(&error);
        ExitCode::from(if error.is::<UsageError>() { 2 } else { 1 })
    })
}

fn run(cli: Cli) -> anyhow::Result<ExitCode> {
    #[cfg(feature = "standalone")]
    let command = cli.command.unwrap_or(Command::Listen(Default::default()));
    #[cfg(not(feature = "standalone"))]
    let command = cli.command.ok_or(UsageError(
        "this build has no standalone, so it needs a command: see `tasto --help`".into(),
    ))?;
    if let Command::Transcribe(_) | Command::Separate(_) | Command::Learn(_) = command {
        interrupt::clean_up_on_signals()?;
    }
    match command {
        #[cfg(feature = "standalone")]
        Command::Listen(arguments) => listen::run(&arguments, cli.file.as_deref()),
        Command::Transcribe(arguments) => transcribe::run(&arguments),
        Command::Separate(arguments) => separate::run(&arguments),
        Command::Learn(arguments) => learn::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "tasto", &mut script);
            console::say(String::from_utf8_lossy(&script));
            Ok(ExitCode::SUCCESS)
        }
    }
}

#[cfg(all(test, feature = "standalone"))]
mod tests {
    use super::*;

    #[test]
    fn every_command_line_of_the_first_release_is_taken() {
        let lines = include_str!("../../checks/compat/0.1/commands.txt").lines();
        for line in lines.filter(|line| !line.starts_with('#')) {
            let cli = Cli::try_parse_from(["tasto"].into_iter().chain(line.split(' ')));
            let cli = cli.unwrap_or_else(|error| panic!("{line}: {error}"));
            if let Some(Command::Transcribe(arguments)) = cli.command {
                arguments.options().expect(line);
            }
        }
    }
}

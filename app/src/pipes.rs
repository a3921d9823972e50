//! Standard input and output in the place of files.

use std::fs::File;
use std::io::{IsTerminal, Read, stdin, stdout};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use tasto_job::{Recording, UsageError};
use tasto_media::{AudioReader, Fingerprint, ReadOptions};

pub const DASH: &str = "-";
/// What the outputs of a piped recording are named after.
pub const STEM: &str = "stdin";
const STANDARD_INPUT: &str = "standard input";

pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == DASH
}

fn is_standard_input(path: &Path) -> bool {
    is_dash(path) || path == "/dev/stdin"
}

pub fn is_standard_output(path: &Path) -> bool {
    is_dash(path) || path == "/dev/stdout"
}

/// Standard input, or what a shell gives for `<(command)`.
pub fn is_piped(input: &Path) -> bool {
    let is_descriptor = input.starts_with("/dev/fd") || input.starts_with("/proc/self/fd");
    is_standard_input(input) || (is_descriptor && !input.is_dir())
}

/// An input, as messages call it.
pub fn input_name(input: &Path) -> String {
    match is_dash(input) {
        true => STANDARD_INPUT.into(),
        false => input.display().to_string(),
    }
}

/// An output, as messages call it.
pub fn output_name(output: &Path) -> String {
    match is_standard_output(output) {
        true => "standard output".into(),
        false => output.display().to_string(),
    }
}

/// Opens a recording, from a file or a pipe.
pub fn open(input: &Path, options: &ReadOptions) -> Result<AudioReader> {
    Ok(match is_piped(input) {
        true => AudioReader::from_stream(&input_name(input), open_pipe(input)?, options)?,
        false => AudioReader::open_with(input, options)?,
    })
}

/// The same, with the fingerprint that its results are sealed with.
pub fn open_with_fingerprint(
    input: &Path,
    options: &ReadOptions,
) -> Result<(AudioReader, Fingerprint)> {
    if !is_piped(input) {
        return Ok((open(input, options)?, Fingerprint::of_file(input)?));
    }
    let mut fingerprint = Fingerprint::default();
    let pipe = fingerprint.follow(open_pipe(input)?);
    let recording = AudioReader::from_stream(&input_name(input), pipe, options)?;
    Ok((recording, fingerprint))
}

/// Reads a pipe that may hold a MIDI file too.
pub fn open_recording(input: &Path, options: &ReadOptions) -> Result<Recording> {
    let names = (input, &*input_name(input));
    let mut recording = Recording::of_stream(names, open_pipe(input)?, options)?;
    recording.name = STEM.into();
    Ok(recording)
}

fn open_pipe(input: &Path) -> Result<Box<dyn Read>> {
    let name = input_name(input);
    if !is_standard_input(input) {
        return Ok(Box::new(File::open(input).context(name)?));
    }
    let problem = format!("{name} is a terminal: pipe a recording into it");
    ensure!(!stdin().is_terminal(), UsageError(problem));
    Ok(Box::new(stdin()))
}

/// Finds out before the work whether standard output is free to take a file.
pub fn reserve_standard_output(json: bool) -> Result<(), UsageError> {
    let problem = if json {
        "--json needs standard output: name a file with -o"
    } else if stdout().is_terminal() {
        "standard output is a terminal: redirect it, or name a file with -o"
    } else {
        return Ok(());
    };
    Err(UsageError(problem.into()))
}

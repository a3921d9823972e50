//! Standard input and output in the place of files.

use std::fs::File;
use std::io::{IsTerminal, Write, stdin, stdout};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use tasto_media::{AudioReader, ReadOptions, write_atomically};

use crate::usage_error::UsageError;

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
    match is_dash(output) {
        true => "standard output".into(),
        false => output.display().to_string(),
    }
}

/// Opens a recording, from a file or a pipe.
pub fn open(input: &Path, options: &ReadOptions) -> Result<AudioReader> {
    let name = input_name(input);
    Ok(if is_standard_input(input) {
        let problem = format!("{name} is a terminal: pipe a recording into it");
        ensure!(!stdin().is_terminal(), UsageError(problem));
        AudioReader::from_stream(&name, stdin(), options)?
    } else if is_piped(input) {
        let pipe = File::open(input).with_context(|| name.clone())?;
        AudioReader::from_stream(&name, pipe, options)?
    } else {
        AudioReader::open_with(input, options)?
    })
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

/// Writes a whole file, or standard output.
pub fn write(output: &Path, bytes: &[u8]) -> Result<()> {
    if !is_dash(output) {
        return Ok(write_atomically(output, bytes)?);
    }
    let mut pipe = stdout().lock();
    let written = pipe.write_all(bytes).and_then(|()| pipe.flush());
    written.context("standard output: cannot be written")
}

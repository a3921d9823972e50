//! The options of `tasto transcribe`: those of each recording's job, and those of the whole run.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use clap::Args;
use tasto_job::options::Files;
use tasto_job::{Options, UsageError, places, values};

use crate::{inputs, pipes};

const EXAMPLES: &str = "\
Examples:
  tasto transcribe take.m4a                      write take.mid beside it
  tasto transcribe take.wav -o song.mid --plot   also draw song.svg
  tasto transcribe lessons -o midi               mirror a folder, on all cores
  tasto transcribe lessons -o midi --resume      go on where that was stopped
  tasto transcribe take.wav --format midi,csv    several files at once
  tasto transcribe take.wav --start 1:10 --end 2:30
  tasto transcribe lessons --format none --json-lines >>report.jsonl
  tasto transcribe film.mkv --track 2            the second of its sound tracks
  tasto transcribe - -o - <take.mp3 >take.mid    in a pipe
  tasto transcribe take.wav --live balanced      the notes that the plugin would send
  tasto transcribe take.wav --live balanced --setup Strings -o heard.wav
  tasto transcribe take.wav --profile my.tasto --tempo 96 --metre 3/4
  tasto transcribe take.wav --model tempo        bar lines that follow the playing
  tasto transcribe take.wav --format musicxml    sheet music
  tasto transcribe take.wav --straighten --tempo 96 --quantise 1/16
  tasto transcribe corrected.mid -o song.pdf     a MIDI file in place of a recording
  tasto transcribe take.wav --model chords       name the chords
  tasto transcribe take.wav --model backing      leave out a drum loop or metronome
  tasto transcribe lute.wav --model instruments  an instrument other than the piano

The exit code is 1 if any file failed. The other files are still transcribed.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Recordings or MIDI files, or folders to search for recordings. - is standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The file for one recording, or the folder for several. - is standard output [default: beside each recording]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Print the results, with every note, as one JSON document at the end
    #[arg(long)]
    pub json: bool,
    /// Print a line of JSON for each recording, as soon as it is done
    #[arg(long, alias = "jsonl", conflicts_with = "json")]
    pub json_lines: bool,
    /// Pass over each recording whose files are there, from these same options
    #[arg(long)]
    pub resume: bool,
    /// How many files to work on at once [default: one for each core; 2 with --model backing or instruments]
    #[arg(short, long, value_name = "N", value_parser = values::from_one)]
    pub jobs: Option<NonZero<usize>>,
    #[command(flatten)]
    options: Options,
}

impl Arguments {
    /// With the format that `-o` asks for. Refuses those that do not go together.
    pub fn options(&self) -> Result<Options, UsageError> {
        let mut absent = self.inputs.iter().filter(|input| !input.exists());
        if let Some(word) = absent.find(|it| values::is_rest_of_a_value(&it.to_string_lossy())) {
            return Err(UsageError(format!(
                "{}: no such file or folder; if it is part of a value, put the value in quotes, as in --key \"C minor\"",
                word.display()
            )));
        }
        let mut options = self.options.clone();
        if options.files.kinds().is_empty() && (self.output.is_some() || self.resume) {
            return Err(UsageError(
                "--format none leaves no file for -o to name or --resume to find; --format json writes each report as one".into(),
            ));
        }
        if let Some(output) = self.output_file().filter(|it| !tasto_media::is_device(it))
            && let Some(kind) = places::kind(output, &Files::offered())?
        {
            options.files.put_first(kind)?;
        }
        options.check().map(|()| options)
    }

    pub fn has_one_recording(&self) -> bool {
        matches!(&self.inputs[..], [input] if !inputs::is_folder(input))
    }

    /// `-o`, if it names the file of the one recording.
    pub fn output_file(&self) -> Option<&Path> {
        let is_file =
            |path: &&Path| !places::names_folder(path) && !pipes::is_standard_output(path);
        let output = self.output.as_deref().filter(is_file);
        output.filter(|_| self.has_one_recording())
    }
}

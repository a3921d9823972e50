//! `tasto separate`: a recording to its repeating part and the rest.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Args;
use serde_json::{Value, json};
use tasto_job::places::{self, InputFiles};
use tasto_job::{UsageError, options};
use tasto_media::{Seal, SpooledChannels, StemWriter};
use tasto_models::npca::Separator;

use crate::console::{self, Progress, one_line, rounded};
use crate::{outputs, pipes};

const JSON_VERSION: u32 = 1;
/// Of the progress bar.
const READING_SHARE: f32 = 0.03;
const EXAMPLES: &str = "\
Examples:
  tasto separate take.wav -o parts                      write parts/take.repeating.wav and parts/take.rest.wav
  tasto separate take.wav -o parts --period 2           the loop is two seconds long
  tasto separate take.wav -o parts --backing loop.wav   this is the loop alone

The two files sum to the recording.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A recording with a drum loop, bass line or metronome in it. - is standard input
    input: PathBuf,
    /// The folder for NAME.repeating.wav and NAME.rest.wav
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    #[command(flatten)]
    reading: options::Reading,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    backing: options::Backing,
    #[command(flatten)]
    fitting: options::Fitting,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    let input = &arguments.input;
    let two_files =
        "there are two files to write, and standard output takes one: name a folder with -o";
    ensure!(
        !pipes::is_standard_output(&arguments.output),
        UsageError(two_files.into())
    );
    let (mut recording, fingerprint) =
        pipes::open_with_fingerprint(input, &arguments.reading.options())?;
    let (mut of_examples, fitting) = (Vec::new(), arguments.fitting.options());
    let options = arguments.backing.options(&mut of_examples)?;
    of_examples.iter().for_each(console::warn);
    let [repeating_path, rest_path] = prepare_outputs(arguments)?;

    let progress = Progress::new(1);
    let file_progress = progress.start_file();
    let monitor = file_progress.monitor();
    // The sections are of equal length, so the whole length must be known first.
    let reading = monitor.stage(0.0, READING_SHARE);
    let mut sound = SpooledChannels::new(&mut recording, &arguments.output, &reading)?;
    let shape = sound.shape();
    let stem = |path| StemWriter::create(path, shape, Seal::new(fingerprint));
    let (mut repeating_stem, mut rest_stem) = (stem(&repeating_path)?, stem(&rest_path)?);
    let monitor = monitor.stage(READING_SHARE, 1.0);
    let mut separator = Separator::new(
        shape.frames,
        shape.sample_rate,
        &options,
        &fitting,
        &monitor,
    )?;
    while let Some(span) = separator.next_span() {
        let mut channels = sound.read(span)?;
        let repeating = separator.process(&channels)?;
        for (channel, repeating) in channels.iter_mut().zip(&repeating) {
            channel.truncate(repeating.len());
            for (sample, repeating) in channel.iter_mut().zip(repeating) {
                *sample -= repeating;
            }
        }
        repeating_stem.push(&repeating)?;
        rest_stem.push(&channels)?;
    }
    let kept = StemWriter::finish_together([repeating_stem, rest_stem])?;
    let periods = separator.finish();
    drop((file_progress, progress));

    let mut warnings = recording.warnings();
    warnings.extend(kept.iter().map(ToString::to_string));
    console::warn_of(input, &warnings);
    if arguments.json {
        console::say(json!({
            "version": JSON_VERSION,
            "input": input.to_string_lossy(),
            "track": recording.track().map(|track| track.number),
            "repeating": repeating_path.to_string_lossy(),
            "rest": rest_path.to_string_lossy(),
            "seconds": rounded(shape.seconds()),
            "periods": periods.into_iter().map(rounded).collect::<Value>(),
            "warnings": warnings,
        }));
    } else {
        console::say(one_line(format_args!(
            "{} -> {}, {}: {}",
            console::source(input, recording.track()),
            repeating_path.display(),
            rest_path.display(),
            console::periods(&periods)
        )));
    }
    Ok(ExitCode::SUCCESS)
}

/// Finds out before the work whether its results have a place.
fn prepare_outputs(arguments: &Arguments) -> Result<[PathBuf; 2]> {
    let folder = &arguments.output;
    let problem = format!(
        "{0}: -o must name a folder, since there are two files to write; if this is meant as one, write {0}/",
        folder.display()
    );
    ensure!(places::can_be_folder(folder), UsageError(problem));
    let name = folder.join(match pipes::is_piped(&arguments.input) {
        true => pipes::STEM.as_ref(),
        false => arguments.input.file_name().unwrap_or_default(),
    });
    let paths = ["repeating.wav", "rest.wav"].map(|ending| name.with_extension(ending));
    let protected = InputFiles::new(arguments.backing.files().chain([&arguments.input]));
    for path in &paths {
        outputs::prepare(path, &protected)?;
    }
    Ok(paths)
}

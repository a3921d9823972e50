//! `tasto separate`: a recording to its repeating part and the rest.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Args;
use serde_json::{Value, json};
use tasto_media::save_wav;
use tasto_models::{LONGEST_SECONDS, npca};

use crate::console::{self, Progress, one_line, rounded};
use crate::inputs::InputFiles;
use crate::usage_error::UsageError;
use crate::{options, outputs, pipes};

const JSON_VERSION: u32 = 1;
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
        !pipes::is_dash(&arguments.output),
        UsageError(two_files.into())
    );
    let mut recording = pipes::open(input, &arguments.reading.options())?;
    let (options, fitting) = (arguments.backing.options()?, arguments.fitting.options());
    let [repeating_path, rest_path] = prepare_outputs(arguments)?;

    let progress = Progress::new(1);
    let file_progress = progress.start_file();
    let rate = recording.sample_rate();
    let mut channels = recording.read_channels(LONGEST_SECONDS)?;
    tasto_dsp::flush_denormals();
    let separation = npca::separate(
        &channels,
        rate,
        &options,
        &fitting,
        &file_progress.monitor(),
    )
    .with_context(|| pipes::input_name(input))?;
    for (channel, repeating) in channels.iter_mut().zip(&separation.repeating) {
        for (sample, repeating) in channel.iter_mut().zip(repeating) {
            *sample -= repeating;
        }
    }
    save_wav(&repeating_path, &separation.repeating, rate)?;
    save_wav(&rest_path, &channels, rate)?;
    drop((file_progress, progress));

    let warnings = recording.warnings();
    console::warn_of(input, &warnings);
    if arguments.json {
        console::say(json!({
            "version": JSON_VERSION,
            "input": input.to_string_lossy(),
            "track": recording.track().map(|track| track.number),
            "repeating": repeating_path.to_string_lossy(),
            "rest": rest_path.to_string_lossy(),
            "seconds": rounded(channels[0].len() as f64 / f64::from(rate)),
            "periods": separation.periods.into_iter().map(rounded).collect::<Value>(),
            "warnings": warnings,
        }));
    } else {
        console::say(one_line(format_args!(
            "{} -> {}, {}: {}",
            console::source(input, recording.track()),
            repeating_path.display(),
            rest_path.display(),
            console::periods(&separation.periods)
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
    ensure!(outputs::can_be_folder(folder), UsageError(problem));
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

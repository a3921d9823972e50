//! `tasto learn`: recordings of one piano to a profile.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;
use tasto_job::options;
use tasto_job::places::{self, InputFiles};
use tasto_music::pitch::{self, KEYS};
use tasto_transcript::learning::{Contents, MiddleC, ProfileBuilder, findings};

use crate::console::{self, Progress, clock, count};
use crate::{inputs, outputs, pipes};

const EXAMPLES: &str = "\
Examples:
  tasto learn practice.m4a -o my.tasto               from free playing, or a chromatic scale
  tasto learn take.wav --midi take.mid -o my.tasto   from a recording whose notes are known
  tasto learn samples -o my.tasto                    from single notes: C#4.wav, Db4.wav, 061.wav

Keys that were not heard keep the factory's sound. Use the result with --profile, or in the plugin.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Recordings of the piano, or folders of them. One that is named after a key is a single note. - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The notes that are played in the one recording. They need not start at the same moment
    #[arg(long, value_name = "FILE")]
    midi: Option<PathBuf>,
    /// The profile to write. - is standard output
    #[arg(short, long, value_name = "FILE.tasto")]
    output: PathBuf,
    #[command(flatten)]
    reading: options::Reading,
    /// What the names of single notes call middle C
    #[arg(long, value_name = "NAME", default_value = "C4", value_parser = middle_c(), ignore_case = true)]
    middle_c: MiddleC,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: options::Input,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    let output = &arguments.output;
    if pipes::is_standard_output(output) {
        pipes::reserve_standard_output(arguments.json)?;
    }
    let (recordings, mut errors) = inputs::find(&arguments.inputs);
    errors.iter().for_each(console::error);
    let paths = recordings.iter().map(|recording| &recording.path);
    outputs::prepare(output, &InputFiles::new(paths.chain(&arguments.midi)))?;
    places::kind(output, &[tasto_media::FileKind::Profile])?;
    ensure!(
        arguments.midi.is_none() || recordings.len() <= 1,
        "--midi goes with one recording, and there are {}",
        recordings.len()
    );
    let labels = arguments
        .midi
        .as_deref()
        .map(tasto_media::load_sounding_notes)
        .transpose()?;

    let mut builder = ProfileBuilder::new(arguments.input.settings(), arguments.middle_c);
    let progress = Progress::new(recordings.len());
    for inputs::Recording { path, .. } in &recordings {
        let outcome = pipes::open(path, &arguments.reading.options()).and_then(|mut recording| {
            let (name, progress) = (path.file_stem().unwrap_or_default(), progress.start_file());
            // A pipe's number is no key.
            let name = if pipes::is_piped(path) {
                "".into()
            } else {
                name.to_string_lossy()
            };
            let contents = builder.add_recording(
                &name,
                &mut recording,
                labels.as_deref(),
                &progress.monitor(),
            )?;
            Ok((contents, recording))
        });
        progress.interrupt(|| match outcome {
            Ok((contents, recording)) => {
                console::warn_of(path, &recording.warnings());
                if !arguments.json {
                    let description = describe(contents, labels.as_ref().map_or(0, Vec::len));
                    let source = console::source(path, recording.track());
                    console::say_beside(output, format_args!("{source}: {description}"));
                }
            }
            Err(error) => {
                console::error(&error);
                errors.push(error);
            }
        });
    }
    drop(progress);

    let learner = builder.finish().map_err(|wrong| {
        let name = wrong.middle_c;
        anyhow!("{wrong}; if these call middle C {name}, add --middle-c {name}")
    })?;
    let profile = learner.profile();
    let pitches = profile.learned_pitches();
    let name = pipes::output_name(output);
    ensure!(
        !pitches.is_empty(),
        "no key was heard well enough to learn it, so {name} was not written"
    );
    let warning = outputs::write(output, &profile.to_bytes())?;
    warning.into_iter().for_each(console::warn);
    if arguments.json {
        let errors: Vec<_> = errors.iter().map(|error| format!("{error:#}")).collect();
        let out = profile.keys_out_of_tune().unwrap_or_default().into_iter();
        let out =
            Vec::from_iter(out.map(|(pitch, cents)| json!({ "pitch": pitch, "cents": cents })));
        console::say(json!({
            "version": 1,
            "output": output.to_string_lossy(),
            "pitches": pitches,
            "out_of_tune": out,
            "needed": findings::is_needed(&profile),
            "errors": errors,
        }));
    } else {
        let keys = pitch::list(&pitches);
        console::say_beside(
            output,
            format_args!("{name}: learned {} of {KEYS} keys: {keys}", pitches.len()),
        );
        if let Some(findings) = findings::describe(&profile, KEYS) {
            console::say_beside(output, findings);
        }
    }
    Ok(if errors.is_empty() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

fn middle_c() -> impl TypedValueParser<Value = MiddleC> {
    PossibleValuesParser::new(["C3", "C4", "C5"]).map(|name| match &name[1..] {
        "3" => MiddleC::C3,
        "5" => MiddleC::C5,
        _ => MiddleC::C4,
    })
}

fn describe(contents: Contents, labels: usize) -> String {
    match contents {
        Contents::SingleNote(pitch) => format!("the single note {}", pitch::name(pitch)),
        Contents::Playing { seconds } => format!("{} of playing", clock(seconds)),
        Contents::Labelled { seconds, delay } => format!(
            "{} of playing, with {} moved by {delay:+.2} s",
            clock(seconds),
            count(labels, "MIDI note")
        ),
    }
}

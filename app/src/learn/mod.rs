//! `tasto learn`: recordings of one piano to a profile.

mod alignment;
mod single_note;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use serde_json::json;
use tasto_dsp::{KEYS, Learner, LiveTranscriber, Mode, Note, Profile, Settings};
use tasto_media::AudioReader;

use crate::console::{self, FileProgress, Progress, clock, count, one_line};
use crate::inputs::{self, Protected};
use crate::{options, pitch};
use single_note::{MiddleC, Verdict};

/// A long recording is learned in pieces of this length, so that memory does not grow.
const PIECE_SECONDS: usize = 120;

const EXAMPLES: &str = "\
Examples:
  tasto learn practice.m4a -o my.tasto               from free playing, or a chromatic scale
  tasto learn take.wav --midi take.mid -o my.tasto   from a recording whose notes are known
  tasto learn samples -o my.tasto                    from single notes: C#4.wav, Db4.wav, 061.wav

Keys that were not heard keep the factory's sound. Use the result with --profile, or in the plugin.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Recordings of the piano, or folders of them. One that is named after a key is a single note
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The notes that are played in the one recording. They need not start at the same moment
    #[arg(long, value_name = "FILE")]
    midi: Option<PathBuf>,
    /// The profile to write
    #[arg(short, long, value_name = "FILE.tasto")]
    output: PathBuf,
    /// What the names of single notes call middle C
    #[arg(long, value_name = "NAME", default_value = "C4", ignore_case = true)]
    middle_c: MiddleC,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    hearing: options::Hearing,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    let (recordings, mut errors) = inputs::find(&arguments.inputs);
    errors.iter().for_each(console::error);
    let paths = recordings.iter().map(|recording| &recording.path);
    Protected::new(paths.chain(&arguments.midi)).check(&arguments.output)?;
    ensure!(
        arguments.midi.is_none() || recordings.len() <= 1,
        "--midi goes with one recording, and there are {}",
        recordings.len()
    );
    let labels = arguments.midi.as_deref().map(load_labels).transpose()?;

    tasto_dsp::flush_denormals();
    let mut lesson = Lesson::new(arguments);
    let progress = Progress::new(recordings.len());
    for inputs::Recording { path, .. } in &recordings {
        let outcome = lesson.add(path, labels.as_deref(), progress.start_file());
        progress.interrupt(|| match outcome {
            Ok(Take {
                description,
                warnings,
            }) => {
                for warning in warnings {
                    console::warn(format_args!("{}: {warning}", path.display()));
                }
                if !arguments.json {
                    console::say(one_line(format_args!("{}: {description}", path.display())));
                }
            }
            Err(error) => {
                console::error(&error);
                errors.push(error);
            }
        });
    }
    drop(progress);

    single_note::check_octaves(&lesson.verdicts, arguments.middle_c)?;
    let pitches = lesson.learner.learned_pitches();
    let output = &arguments.output;
    ensure!(
        !pitches.is_empty(),
        "no key was heard well enough to learn it, so {} was not written",
        output.display()
    );
    tasto_media::save_profile(output, &lesson.learner.profile())?;
    if arguments.json {
        let errors: Vec<_> = errors.iter().map(|error| format!("{error:#}")).collect();
        console::say(
            json!({ "version": 1, "output": output.to_string_lossy(), "pitches": pitches, "errors": errors }),
        );
    } else {
        let (output, keys) = (output.display(), pitch::list(&pitches));
        console::say(format_args!(
            "{output}: learned {} of {KEYS} keys: {keys}",
            pitches.len()
        ));
    }
    Ok(if errors.is_empty() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

fn load_labels(path: &Path) -> Result<Vec<Note>> {
    let notes = tasto_media::load_midi(path)?.sounding_notes();
    ensure!(
        !notes.is_empty(),
        "{}: there are no notes in it",
        path.display()
    );
    Ok(notes)
}

/// What one recording turned out to be.
struct Take {
    description: String,
    warnings: Vec<String>,
}

struct Lesson {
    learner: Learner,
    settings: Settings,
    middle_c: MiddleC,
    verdicts: Vec<Verdict>,
}

impl Lesson {
    fn new(arguments: &Arguments) -> Self {
        let mut settings = arguments.hearing.settings();
        settings.mode = Mode::Accurate;
        Self {
            learner: Learner::new(&settings),
            settings,
            middle_c: arguments.middle_c,
            verdicts: Vec::new(),
        }
    }

    fn add(
        &mut self,
        path: &Path,
        labels: Option<&[Note]>,
        progress: FileProgress,
    ) -> Result<Take> {
        let name = || path.display().to_string();
        if let Some(labels) = labels {
            let (opening, rate, _) = read_opening(path)?;
            let delay = alignment::delay(labels, &self.hear(&opening, rate)?).with_context(name)?;
            let mut take = self.add_pieces(path, progress, |learner, samples, rate, start| {
                let seconds = samples.len() as f64 / f64::from(rate);
                learner.add_labelled(
                    samples,
                    rate,
                    &alignment::within(labels, start - delay, seconds),
                )
            })?;
            take.description += &format!(
                ", with {} moved by {delay:+.2} s",
                count(labels.len(), "MIDI note")
            );
            return Ok(take);
        }
        if let Some(pitch) = single_note::named_key(path, self.middle_c) {
            let (samples, rate, warnings) = read_opening(path)?;
            let verdict = single_note::judge(pitch, &self.hear(&samples, rate)?);
            if verdict != Verdict::Playing {
                self.verdicts.push(verdict);
                self.learner
                    .add_single_note(&samples, rate, pitch)
                    .with_context(name)?;
                return Ok(Take {
                    description: format!("the single note {}", pitch::name(pitch)),
                    warnings,
                });
            }
        }
        self.add_pieces(path, progress, |learner, samples, rate, _| {
            learner.add_playing(samples, rate)
        })
    }

    /// Gives `learn` each piece of a recording, with its rate and its start in seconds.
    fn add_pieces(
        &mut self,
        path: &Path,
        mut progress: FileProgress,
        learn: impl Fn(&mut Learner, &[f32], u32, f64) -> tasto_dsp::Result<()>,
    ) -> Result<Take> {
        let mut recording = AudioReader::open(path)?;
        let rate = recording.sample_rate();
        let (mut piece, mut start, mut heard) = (Vec::new(), 0.0, false);
        let mut finish_piece = |piece: &mut Vec<f32>| {
            match learn(&mut self.learner, piece, rate, start) {
                Ok(()) => heard = true,
                Err(tasto_dsp::Error::NothingHeard) => {}
                Err(error) => bail!("{}: {error}", path.display()),
            }
            start += piece.len() as f64 / f64::from(rate);
            piece.clear();
            Ok(())
        };
        let seconds = progress.read(&mut recording, |block| {
            if piece.len() >= PIECE_SECONDS * rate as usize {
                finish_piece(&mut piece)?;
            }
            piece.extend_from_slice(block);
            Ok(())
        })?;
        finish_piece(&mut piece)?;
        ensure!(
            heard,
            "{}: {}",
            path.display(),
            tasto_dsp::Error::NothingHeard
        );
        Ok(Take {
            description: format!("{} of playing", clock(seconds)),
            warnings: recording.warnings(),
        })
    }

    fn hear(&self, samples: &[f32], rate: u32) -> Result<Vec<Note>> {
        let mut engine = LiveTranscriber::new(rate, &Profile::factory(), &self.settings)?;
        engine.push(samples);
        Ok(engine.finish().into_iter().map(|sent| sent.note).collect())
    }
}

/// The first piece of a recording, its rate, and its warnings so far.
fn read_opening(path: &Path) -> Result<(Vec<f32>, u32, Vec<String>)> {
    let mut recording = AudioReader::open(path)?;
    let (rate, mut samples) = (recording.sample_rate(), Vec::new());
    while samples.len() < PIECE_SECONDS * rate as usize
        && let Some(block) = recording.next_block()?
    {
        samples.extend_from_slice(block);
    }
    Ok((samples, rate, recording.warnings()))
}

//! The options of `tasto transcribe`, and which of them go together.

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use tasto_dsp::Mode;
use tasto_media::{is_midi_name, is_musicxml_name, load_sounding_notes};
use tasto_models::hnds::{self, Dynamics};
use tasto_music::{Counting, Division, Key, Metre, Quantise};
use tasto_transcript::{
    AnalysisOptions, BeatHints, Corrections, ExportFormat, Guide, Model, Switches,
};

use super::models;
use super::sheet::{Format, Sheet};
use crate::options;
use crate::usage_error::UsageError;
use crate::values::{self, BPM, PERCENT, number};

const EXAMPLES: &str = "\
Examples:
  tasto transcribe take.m4a                      write take.mid beside it
  tasto transcribe take.wav -o song.mid --plot   also draw song.svg
  tasto transcribe lessons -o midi               mirror a folder, on all cores
  tasto transcribe film.mkv --track 2            the second of its sound tracks
  tasto transcribe - -o - <take.mp3 >take.mid    in a pipe
  tasto transcribe take.wav --live balanced      the notes that the plugin would send
  tasto transcribe take.wav --profile my.tasto --tempo 96 --metre 3/4
  tasto transcribe take.wav --model tempo        bar lines that follow the playing
  tasto transcribe take.wav --format musicxml    sheet music
  tasto transcribe take.wav --model chords       name the chords
  tasto transcribe take.wav --model backing      leave out a drum loop or metronome
  tasto transcribe lute.wav --model instruments  an instrument other than the piano

The exit code is 1 if any file failed. The other files are still transcribed.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Recordings, or folders to search for them. - is standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The file for one recording, or the folder for several. - is standard output [default: beside each recording]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub reading: options::Reading,
    /// Use the plugin's causal engine instead of the offline analysis
    #[arg(long, value_name = "MODE", value_parser = options::mode(), ignore_case = true)]
    pub live: Option<Mode>,
    /// With --live: also write NAME.sent.tsv, which tells when each note was sent
    #[arg(long, requires = "live")]
    pub sent: bool,
    /// What to find. Several go together, as in tempo,chords [default: detector]
    #[arg(long, value_delimiter = ',', conflicts_with = "live", value_parser = models::model(), ignore_case = true)]
    pub model: Vec<Model>,
    /// What to write [default: midi, unless -o ends in .musicxml]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Write each hand as a track of its own
    #[arg(long)]
    hands: bool,
    /// The key signature, such as Eb or F#m [default: the one that is found]
    #[arg(long, value_parser = values::key_signature)]
    pub key: Option<Key>,
    /// With --live: write the sustain pedal, and end each note when its key comes up
    #[arg(long, requires = "live", conflicts_with = "no_pedal")]
    pub pedal: bool,
    /// Write no sustain pedal, and hold each note for as long as it sounds
    #[arg(long)]
    pub no_pedal: bool,
    /// The tempo of the MIDI file. It sets the bar lines, and moves no note [default: 120]
    #[arg(long, value_name = "BPM", alias = "bpm", value_parser = number(10f32..=999.0, BPM))]
    pub tempo: Option<f32>,
    /// The time signature of the MIDI file [default: 4/4, or what --model tempo finds]
    #[arg(long, aliases = ["meter", "time-signature"], value_parser = values::time_signature)]
    pub metre: Option<Metre>,
    /// Also draw a piano roll, as NAME.svg
    #[arg(long)]
    pub plot: bool,
    /// Print the results, with every note, as JSON
    #[arg(long)]
    pub json: bool,
    /// How many files to work on at once [default: one for each core; 2 with --model backing or instruments]
    #[arg(short, long, value_name = "N", value_parser = values::from_one)]
    pub jobs: Option<NonZero<usize>>,
    /// Move notes to the grid of --tempo or --model tempo: 1/16, 1/8T, or a number of parts to a beat
    #[arg(long, alias = "quantize", value_name = "STEP", value_parser = values::division, help_heading = "Notes out")]
    quantise: Option<Division>,
    /// How much of the way to the grid each note moves [default: 100]
    #[arg(long, alias = "quantize-strength", value_name = "PERCENT", requires = "quantise", value_parser = number(0..=100u8, PERCENT), help_heading = "Notes out")]
    quantise_strength: Option<u8>,
    #[command(flatten)]
    pub notes_out: options::Output,
    #[command(flatten)]
    pub engine: options::Engine,
    #[command(flatten)]
    sheet: Sheet,
    #[command(flatten)]
    pub beat: models::Beat,
    #[command(flatten)]
    pub hnds: models::Hnds,
    #[command(flatten, next_help_heading = "With --model backing")]
    pub npca: options::Backing,
    #[command(flatten)]
    pub fitting: options::Fitting,
}

impl Arguments {
    pub fn format(&self) -> ExportFormat {
        ExportFormat {
            is_sheet: self.format == Some(Format::Musicxml)
                || self.output.as_deref().is_some_and(is_musicxml_name),
            splits_hands: self.hands,
            sheet: self.sheet.options(),
        }
    }

    /// Whether this is part of the analysis. Sheet music needs the beats, unless a tempo is given.
    pub fn has(&self, model: Model) -> bool {
        let is_implied = match model {
            Model::Detector => !self.model.contains(&Model::Cnhf),
            Model::Beat => self.format().is_sheet && self.tempo.is_none() && self.live.is_none(),
            _ => false,
        };
        is_implied || self.model.contains(&model)
    }

    /// All that the options say about the notes, once those have been found.
    pub fn corrections(&self) -> Corrections {
        let (beat, is_sheet) = (&self.beat, self.format().is_sheet);
        let doublings = i8::from(beat.double_tempo) - i8::from(beat.half_tempo);
        let mut bar_lines = beat.bar_lines.concat();
        bar_lines.sort_by(f64::total_cmp);
        // With a tempo, the time signature is the click's.
        let metre = self.metre.filter(|_| self.tempo.is_none());
        let strength = f32::from(self.quantise_strength.unwrap_or(100)) / 100.0;
        let mut corrections = Corrections {
            switches: Switches {
                pedal: !self.no_pedal,
                tempo: self.has(Model::Beat) || (is_sheet && self.tempo.is_none()),
                chords: self.has(Model::Hnds),
                hands: self.hands,
            },
            key: self.key,
            counting: Counting {
                doublings,
                metre: metre.filter(|_| bar_lines.is_empty()),
                downbeat: beat.downbeat,
            },
            beat_hints: Arc::new(BeatHints {
                bpm: beat.tempo_hint,
                metre: metre.filter(|_| doublings == 0),
                bar_lines,
            }),
            quantise: Quantise::new(self.quantise.unwrap_or(Division::OFF), strength),
            transform: self.notes_out.transform(),
            ..Corrections::default()
        };
        if let Some(tempo) = self.tempo {
            corrections.give_tempo(tempo.into());
        }
        if let Some(metre) = self.metre {
            corrections.give_metre(metre);
        }
        corrections
    }

    /// Refuses an option that the chosen model would pass over.
    pub fn check(&self) -> Result<(), UsageError> {
        use Model::{Beat, Cnhf, Detector, Hnds, Npca};
        let Arguments {
            beat,
            hnds,
            npca,
            fitting,
            ..
        } = self;
        let mut absent = self.inputs.iter().filter(|input| !input.exists());
        if let Some(word) = absent.find(|it| values::is_rest_of_a_value(&it.to_string_lossy())) {
            return Err(UsageError(format!(
                "{}: no such file or folder; if it is part of a value, put the value in quotes, as in --key \"C minor\"",
                word.display()
            )));
        }
        let is_sheet = self.format().is_sheet;
        let owners: [(&str, bool, &[Model]); _] = [
            ("tempo-hint", beat.tempo_hint.is_some(), &[Beat]),
            ("half-tempo", beat.half_tempo, &[Beat]),
            ("double-tempo", beat.double_tempo, &[Beat]),
            ("downbeat", beat.downbeat.is_some(), &[Beat]),
            ("bar-lines", !beat.bar_lines.is_empty(), &[Beat]),
            ("guide", hnds.guide.is_some(), &[Hnds]),
            ("dynamics", hnds.dynamics.is_some(), &[Hnds]),
            ("transitions", hnds.transitions.is_some(), &[Hnds]),
            ("period", npca.period.is_some(), &[Npca]),
            ("backing", npca.backing.is_some(), &[Npca]),
            ("solo", npca.solo.is_some(), &[Npca]),
            ("plain-nmf", npca.plain_nmf, &[Npca]),
            ("cold-start", fitting.cold_start, &[Beat, Hnds, Npca]),
            (
                "iterations",
                fitting.iterations.is_some(),
                &[Beat, Hnds, Npca, Cnhf],
            ),
            ("seed", fitting.seed.is_some(), &[Beat, Hnds, Npca, Cnhf]),
            ("profile", self.engine.profile.is_some(), &[Detector]),
        ];
        let is_stray = |(_, given, owners): &(_, bool, &[Model])| {
            *given && !owners.iter().any(|&owner| self.has(owner))
        };
        if let Some((flag, _, owners)) = owners.into_iter().find(is_stray) {
            let names: Vec<_> = owners.iter().map(|owner| owner.purpose()).collect();
            return Err(UsageError(format!(
                "--{flag} needs --model {}",
                names.join(" or ")
            )));
        }
        let dynamics = hnds.dynamics.unwrap_or_default();
        let is_named_otherwise = match self.output.as_deref() {
            Some(path) if is_sheet => self.format == Some(Format::Midi) || is_midi_name(path),
            _ => false,
        };
        let clash = if is_named_otherwise {
            "--format and the ending of -o name different kinds of file"
        } else if !is_sheet && (self.sheet.shortest.is_some() || !self.sheet.without.is_empty()) {
            "--shortest and --without need --format musicxml"
        } else if self.pedal && self.live == Some(Mode::Classic) {
            "--pedal needs a learned mode: classic hears no pedal"
        } else if self.has(Detector) && self.has(Cnhf) {
            "--model detector is for a piano, and instruments for anything else: give one of them"
        } else if self.has(Beat) && self.tempo.is_some() {
            "--model tempo finds the tempo: use --tempo-hint in place of --tempo"
        } else if self.quantise.is_some() && !self.has(Beat) && self.tempo.is_none() {
            "--quantise needs a grid: give --tempo, or --model tempo to find one"
        } else if self.quantise.is_some() && self.sent {
            "--sent tells when the notes were heard, so it does not go with --quantise"
        } else if hnds.guide.is_some() && dynamics != Dynamics::Hnds {
            "--guide needs --dynamics hnds: the baselines take no guide"
        } else if hnds.transitions.is_some() && dynamics == Dynamics::IsNmf {
            "--transitions needs --dynamics nds or hnds"
        } else {
            return Ok(());
        };
        Err(UsageError(clash.into()))
    }

    /// For options that are valid, but may not do what was meant.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(Division::OfBeat(parts @ (8 | 16))) = self.quantise {
            warnings.push(format!(
                "--quantise {parts} divides each beat into {parts}; for {parts}th notes, give 1/{parts}"
            ));
        }
        if self.engine.beta.is_some() && self.live != Some(Mode::Classic) {
            warnings.push("--beta changes nothing without --live classic".into());
        }
        warnings
    }

    /// Reads the files that the options name.
    pub fn analysis_options(&self) -> Result<AnalysisOptions> {
        let load_guide = |path: &PathBuf| {
            let (name, notes) = (path.display().to_string(), load_sounding_notes(path));
            notes.map(|notes| Guide {
                name,
                notes: notes.into(),
            })
        };
        Ok(AnalysisOptions {
            models: Model::ALL.into_iter().filter(|&it| self.has(it)).collect(),
            guide: self.hnds.guide.as_ref().map(load_guide).transpose()?,
            hnds: hnds::Options {
                dynamics: self.hnds.dynamics.unwrap_or_default(),
                transitions: self.hnds.transitions.unwrap_or_default(),
            },
            npca: self.npca.options()?,
            fitting: self.fitting.options(),
        })
    }
}

//! The options of a transcription, and what they mean. `check` says which of them go together.

mod check;
mod files;
mod models;
mod shared;
mod sheet;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use tasto_dsp::Mode;
use tasto_media::{Fingerprint, MAX_SECONDS, load_sounding_notes};
use tasto_models::hnds;
use tasto_music::{Counting, Division, Key, Metre, Quantise};
use tasto_transcript::{
    AnalysisOptions, BeatHints, Corrections, ExportFormat, Guide, Model, Straighten, Switches,
};

use crate::values::{self, BPM, PERCENT, number};
pub use files::Files;
pub(crate) use shared::check_pedal;
pub use shared::{Backing, Engine, Fitting, Input, Output, Reading, mode};
use sheet::Sheet;

/// All that decides what is made of one recording.
#[derive(Debug, Clone, Args)]
pub struct Options {
    /// What is written.
    #[command(flatten)]
    pub files: Files,
    /// Which sound track is read.
    #[command(flatten)]
    pub reading: Reading,
    /// Begin at this time, as in 83.5 or 1:23.5. The times in the results count from here
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds(0.0..=MAX_SECONDS))]
    pub(crate) start: Option<f64>,
    /// Stop at this time of the recording
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds(0.0..=MAX_SECONDS))]
    pub(crate) end: Option<f64>,
    /// Use the plugin's causal engine instead of the offline analysis
    #[arg(long, value_name = "MODE", value_parser = mode(), ignore_case = true)]
    pub(crate) live: Option<Mode>,
    /// With --live: write what this set-up would send, or to a .wav what it would sound like
    #[arg(long, alias = "set-up", value_name = "NAME|FILE", requires = "live", conflicts_with_all = ["hands", "key", "tempo", "metre", "quantise", "straighten", "chord_track"])]
    pub(crate) setup: Option<PathBuf>,
    /// With --setup: leave the piano out of the .wav
    #[arg(long, requires = "setup")]
    pub(crate) no_piano: bool,
    /// What to find. Several go together, as in tempo,chords [default: detector]
    #[arg(long, value_delimiter = ',', conflicts_with = "live", value_parser = models::model(), ignore_case = true)]
    pub(crate) model: Vec<Model>,
    /// Write each hand as a track of its own
    #[arg(long)]
    pub(crate) hands: bool,
    /// Name the chords, and write them as notes on a track of their own
    #[arg(long)]
    chord_track: bool,
    /// The key signature, such as Eb or F#m [default: the one that is found]
    #[arg(long, value_parser = values::key_signature)]
    pub(crate) key: Option<Key>,
    /// With --live: write the sustain pedal, and end each note when its key comes up
    #[arg(long, requires = "live", conflicts_with = "no_pedal")]
    pub(crate) pedal: bool,
    /// Write no sustain pedal, and hold each note for as long as it sounds
    #[arg(long)]
    pub(crate) no_pedal: bool,
    /// The tempo of the MIDI file. It sets the bar lines, and moves no note [default: 120]
    #[arg(long, value_name = "BPM", alias = "bpm", value_parser = number(10f32..=999.0, BPM))]
    pub(crate) tempo: Option<f32>,
    /// The time signature of the MIDI file [default: 4/4, or what --model tempo finds]
    #[arg(long, aliases = ["meter", "time-signature"], value_parser = values::time_signature)]
    pub(crate) metre: Option<Metre>,
    /// Put free playing at one tempo, in whole bars: at --tempo, or else at about its own
    #[arg(long, help_heading = "Notes out")]
    pub(crate) straighten: bool,
    /// Move notes to the grid of --tempo, or else to the beats of the playing: 1/16, 1/8T, or a number of parts to a beat
    #[arg(long, alias = "quantize", value_name = "STEP", value_parser = values::division, help_heading = "Notes out")]
    quantise: Option<Division>,
    /// How much of the way to the grid each note moves [default: 100]
    #[arg(long, alias = "quantize-strength", value_name = "PERCENT", requires = "quantise", value_parser = number(0..=100u8, PERCENT), help_heading = "Notes out")]
    quantise_strength: Option<u8>,
    /// Move the ends of the notes to the grid too
    #[arg(
        long,
        alias = "quantize-ends",
        requires = "quantise",
        help_heading = "Notes out"
    )]
    quantise_ends: bool,
    /// The first step's share of each pair on that grid, 50 to 75. 67 is a triplet feel [default: 50]
    #[arg(long, value_name = "PERCENT", requires = "quantise", value_parser = number(Quantise::SWING, PERCENT), help_heading = "Notes out")]
    swing: Option<u8>,
    #[command(flatten)]
    pub(crate) notes_out: Output,
    #[command(flatten)]
    pub(crate) engine: Engine,
    #[command(flatten)]
    sheet: Sheet,
    #[command(flatten)]
    pub(crate) beat: models::Beat,
    #[command(flatten)]
    pub(crate) hnds: models::Hnds,
    #[command(flatten, next_help_heading = "With --model backing")]
    pub(crate) npca: Backing,
    #[command(flatten)]
    pub(crate) fitting: Fitting,
}

impl Options {
    /// The files that they name, which are read.
    pub fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        let own = self.engine.profile.iter().chain(&self.hnds.guide);
        let setup = self.setup.iter().filter(|it| it.is_file());
        own.chain(setup).chain(self.npca.files())
    }

    /// Of their values and the files that they name. Of the formats only sheet music counts, since
    /// it gives the others its bars.
    pub(crate) fn fingerprint(&self) -> Result<Fingerprint> {
        let files = Files::default();
        let all = (
            Self {
                files,
                ..self.clone()
            },
            self.files.has_sheet(),
        );
        let mut text = format!("{all:?}");
        for path in self.inputs() {
            text += &Fingerprint::of_file(path)?.to_string();
        }
        Ok(Fingerprint::of(text.as_bytes()))
    }

    pub(crate) fn format(&self) -> ExportFormat {
        ExportFormat {
            is_sheet: self.files.has_sheet(),
            splits_hands: self.hands,
            has_chord_track: self.chord_track,
            sheet: self.sheet.options(),
        }
    }

    /// Whether this is part of the analysis. Sheet music needs the beats, unless a tempo is given.
    pub fn has(&self, model: Model) -> bool {
        let is_implied = match model {
            Model::Detector => !self.model.contains(&Model::Cnhf),
            Model::Tempo if self.straighten => true,
            Model::Tempo if self.quantise.is_some() => self.tempo.is_none(),
            Model::Tempo => self.format().is_sheet && self.tempo.is_none() && self.live.is_none(),
            Model::Chords => self.chord_track,
            _ => false,
        };
        is_implied || self.model.iter().any(|given| given.serves_as(model))
    }

    /// That of `--tempo`, if the playing is said to have it, and is not to be put at it.
    pub(crate) fn click_tempo(&self) -> Option<f32> {
        self.tempo.filter(|_| !self.straighten)
    }

    /// All that the options say about the notes, once those have been found. Its times are the whole recording's.
    pub(crate) fn corrections(&self) -> Corrections {
        let (beat, is_sheet) = (&self.beat, self.format().is_sheet);
        let doublings = i8::from(beat.double_tempo) - i8::from(beat.half_tempo);
        let mut bar_lines = beat.bar_lines.concat();
        bar_lines.sort_by(f64::total_cmp);
        // With a tempo, the time signature is the click's.
        let click = self.click_tempo();
        let metre = self.metre.filter(|_| click.is_none());
        let strength = f32::from(self.quantise_strength.unwrap_or(100)) / 100.0;
        let plain = Quantise::new(self.quantise.unwrap_or(Division::OFF), strength);
        let mut corrections = Corrections {
            switches: Switches {
                pedal: !self.no_pedal,
                tempo: self.has(Model::Tempo) || (is_sheet && self.tempo.is_none()),
                chords: self.has(Model::Chords),
                hands: self.hands,
            },
            key: self.key,
            counting: Counting {
                doublings,
                metre: metre.filter(|_| bar_lines.is_empty()),
                downbeat: beat.downbeat.filter(|_| click.is_none()),
            },
            beat_hints: Arc::new(BeatHints {
                bpm: beat.tempo_hint,
                metre: metre.filter(|_| doublings == 0),
                bar_lines,
                ..BeatHints::default()
            }),
            quantise: Quantise {
                ends: self.quantise_ends,
                swing: self.swing.unwrap_or(plain.swing),
                ..plain
            },
            straighten: self.straighten.then_some(Straighten {
                tempo: self.tempo.map(f64::from),
            }),
            transform: self.notes_out.transform(),
            heading: Arc::new(self.sheet.heading()),
            ..Corrections::default()
        };
        // Also with `--straighten`, for playing with too few notes to find a beat in.
        if let Some(tempo) = self.tempo {
            corrections.give_tempo(tempo.into());
        }
        if let Some(metre) = self.metre {
            corrections.give_metre(metre);
        }
        if let Some(downbeat) = beat.downbeat.filter(|_| click.is_some()) {
            corrections.give_downbeat(downbeat - self.start.unwrap_or(0.0));
        }
        corrections
    }

    /// Reads the files that the options name, and adds what is wrong with them to `warnings`.
    pub(crate) fn analysis_options(&self, warnings: &mut Vec<String>) -> Result<AnalysisOptions> {
        let load_guide = |path: &PathBuf| {
            let (name, notes) = (path.display().to_string(), load_sounding_notes(path));
            notes.map(|notes| Guide {
                name,
                notes: notes.into(),
            })
        };
        Ok(AnalysisOptions {
            reference_hz: None,
            models: Model::ALL.into_iter().filter(|&it| self.has(it)).collect(),
            guide: self.hnds.guide.as_ref().map(load_guide).transpose()?,
            hnds: hnds::Options {
                dynamics: self.hnds.dynamics.unwrap_or_default(),
                transitions: self.hnds.transitions.unwrap_or_default(),
            },
            npca: self.npca.options(warnings)?,
            fitting: self.fitting.options(),
        })
    }
}

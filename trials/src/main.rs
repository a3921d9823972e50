//! Measures the batch models, and prints the tables of `docs/models.md`.
//!
//! `compose` and `mutopia` give music with known notes, `studio` turns it into sound, and `scoring`
//! compares what comes back. Each other module is one trial.

mod backing;
mod beats;
mod chords;
mod compose;
mod cost;
mod counterpoint;
mod instruments;
mod mutopia;
mod recordings;
mod scoring;
mod studio;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, ValueEnum};

#[derive(Parser)]
struct Bench {
    /// The trials to run [default: all]
    trials: Vec<Trial>,
    /// The folder with data/recordings, data/midi/mutopia and tools/score
    #[arg(long)]
    shared: PathBuf,
    /// A folder for what is rendered and transcribed
    #[arg(long)]
    work: PathBuf,
    /// A Python with librosa, mir_eval and pretty_midi
    #[arg(long)]
    python: PathBuf,
    /// Use other pieces and seeds: those that the models' constants were chosen on
    #[arg(long)]
    practice: bool,
    /// Run only the rows whose name contains this
    #[arg(long, default_value = "")]
    rows: String,
    /// Show each clip too
    #[arg(long)]
    each: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Trial {
    /// Every model's notes on real pianos
    Recordings,
    /// beat: beats and bars, beside librosa
    Beats,
    /// hnds: the paper's setting, with its baselines
    Counterpoint,
    /// hnds: the chord track
    Chords,
    /// npca: real pianos under loops
    Backing,
    /// cnhf: the paper's setting
    Instruments,
    /// Time and memory for one minute and for ten
    Cost,
}

impl Bench {
    fn wants(&self, row: &str) -> bool {
        row.contains(&self.rows)
    }

    /// Keeps the material for practice apart from the material for figures.
    fn seed(&self, index: usize) -> u64 {
        index as u64 + if self.practice { 1000 } else { 0 }
    }
}

fn main() -> Result<()> {
    let bench = Bench::parse();
    std::fs::create_dir_all(&bench.work)?;
    let trials = match &bench.trials[..] {
        [] => Trial::value_variants(),
        chosen => chosen,
    };
    for trial in trials {
        match trial {
            Trial::Recordings => recordings::run(&bench),
            Trial::Beats => beats::run(&bench),
            Trial::Counterpoint => counterpoint::run(&bench),
            Trial::Chords => chords::run(&bench),
            Trial::Backing => backing::run(&bench),
            Trial::Instruments => instruments::run(&bench),
            Trial::Cost => cost::run(&bench),
        }?;
    }
    Ok(())
}

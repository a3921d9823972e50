//! Which trials to run, and on what.

use std::path::PathBuf;

use clap::{Parser, ValueEnum};

/// Measures the batch models
#[derive(Parser)]
#[command(bin_name = "cargo xtask models", args_override_self = true)]
pub struct Arguments {
    /// The trials to run [default: all]
    pub trials: Vec<Trial>,
    /// The folder with recordings/ and midi/mutopia/
    #[arg(long)]
    pub data: PathBuf,
    /// A folder for what is rendered and transcribed
    #[arg(long)]
    pub work: PathBuf,
    /// A Python with mir_eval and pretty_midi
    #[arg(long)]
    pub python: PathBuf,
    /// Use other pieces and seeds: those that the models' constants were chosen on
    #[arg(long)]
    pub practice: bool,
    /// Run only the rows whose name contains this
    #[arg(long, default_value = "")]
    pub rows: String,
    /// Show each clip too
    #[arg(long)]
    pub each: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Trial {
    /// Every model's notes on real pianos
    Recordings,
    /// hnds: the paper's setting, with its baselines
    Counterpoint,
    /// npca: real pianos under loops
    Backing,
    /// cnhf: the paper's setting
    Instruments,
    /// The live engine, with its own sound coming back through a room
    OwnSound,
    /// Time and memory, against the detector's
    Cost,
}

impl Arguments {
    pub fn wants(&self, row: &str) -> bool {
        row.contains(&self.rows)
    }

    /// Keeps the material for practice apart from the material for figures.
    pub fn seed(&self, index: usize) -> u64 {
        index as u64 + if self.practice { 1000 } else { 0 }
    }
}

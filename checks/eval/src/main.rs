//! Measures the batch models, and prints the tables of `docs/engineering/models.md`.
//!
//! `compose` and `mutopia` give music with known notes, `studio` turns it into sound, and `scoring`
//! compares what comes back. Each other module is one trial.

mod arguments;
mod backing;
mod compose;
mod cost;
mod counterpoint;
mod instruments;
mod mutopia;
mod own_sound;
mod recordings;
mod scoring;
mod studio;

use anyhow::Result;
use clap::{Parser, ValueEnum};

use arguments::{Arguments, Trial};

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    std::fs::create_dir_all(&arguments.work)?;
    let trials = match &arguments.trials[..] {
        [] => Trial::value_variants(),
        chosen => chosen,
    };
    for trial in trials {
        match trial {
            Trial::Recordings => recordings::run(&arguments),
            Trial::Counterpoint => counterpoint::run(&arguments),
            Trial::Backing => backing::run(&arguments),
            Trial::Instruments => instruments::run(&arguments),
            Trial::OwnSound => own_sound::run(&arguments),
            Trial::Cost => cost::run(&arguments),
        }?;
    }
    Ok(())
}

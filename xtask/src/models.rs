//! `cargo xtask models`: runs `trials`, which measures the batch models.

use anyhow::{Result, ensure};
use clap::Args;

use crate::shell::{self, cargo};
use crate::{bench, eval, setup};

#[derive(Args)]
pub struct Arguments {
    /// Which trials to run, and their options; `-- --help` lists them [default: all]
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    trials: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    ensure!(eval::data_is_present(), "{} is missing", eval::RECORDINGS);
    setup::system_packages(&["fluidsynth fluid-soundfont-gm"])?;
    let mut trials = cargo();
    trials.args(["run", "--quiet", "--release", "--package", "tasto-trials"]);
    trials.args(["--", "--shared", "../shared"]);
    trials.arg("--work").arg(shell::target().join("trials"));
    trials.arg("--python").arg(bench::peers_python()?);
    shell::run(trials.args(&arguments.trials))
}

//! `cargo xtask eval`: transcribes labelled recordings in each mode, and scores the MIDI files.

use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use clap::Args;
use clap::builder::PossibleValuesParser;
use serde_json::{Map, Value};

use crate::shell::{self, command};
use crate::{bench, setup};

pub const RECORDINGS: &str = "../shared/data/recordings";
const SCORER: &str = "../shared/tools/score";
const OFFLINE: &str = "offline";
const COLUMNS: [&str; 9] = [
    "onset",
    "precision",
    "recall",
    "offset",
    "velocity",
    "frame",
    "pedal",
    "p50",
    "p95",
];

/// What `--check` asks of the scorer's row "all".
struct Limits {
    mode: &'static str,
    /// Columns and their least F1, in percent.
    least: &'static [(&'static str, f64)],
    greatest_median_delay_ms: Option<f64>,
}

/// Half a point under the figures of `docs/accuracy.md`, which leaves room for another processor's rounding.
#[rustfmt::skip]
const LIMITS: [Limits; 5] = [
    Limits { mode: "classic",  least: &[("onset", 81.5), ("frame", 66.2)], greatest_median_delay_ms: Some(90.0) },
    Limits { mode: "fast",     least: &[("onset", 89.1), ("frame", 76.9)], greatest_median_delay_ms: Some(25.0) },
    Limits { mode: "balanced", least: &[("onset", 93.0), ("frame", 77.3)], greatest_median_delay_ms: Some(45.0) },
    Limits { mode: "accurate", least: &[("onset", 93.3), ("frame", 77.3)], greatest_median_delay_ms: Some(90.0) },
    Limits {
        mode: OFFLINE,
        least: &[("onset", 94.5), ("offset", 62.0), ("velocity", 66.5), ("frame", 78.5), ("pedal", 83.0)],
        greatest_median_delay_ms: None,
    },
];

#[derive(Args, Default)]
pub struct Arguments {
    /// The modes to score [default: all]
    #[arg(value_parser = PossibleValuesParser::new(modes()))]
    modes: Vec<String>,
    /// Fail if a figure is under its floor, or a median delay over its limit
    #[arg(long)]
    check: bool,
    /// Show a row for every clip too
    #[arg(long)]
    each: bool,
    /// Score Basic Pitch too
    #[arg(long)]
    basic_pitch: bool,
    /// A folder of SET/NAME.flac with SET/NAME.tsv [default: ../shared/data/recordings]
    #[arg(long, value_name = "FOLDER")]
    recordings: Option<PathBuf>,
    /// Options for `tasto transcribe`, such as --profile
    #[arg(last = true)]
    options: Vec<String>,
}

impl Arguments {
    pub fn check_all() -> Self {
        Self {
            check: true,
            ..Self::default()
        }
    }
}

pub fn modes() -> [&'static str; LIMITS.len()] {
    LIMITS.map(|limits| limits.mode)
}

pub fn data_is_present() -> bool {
    [RECORDINGS, SCORER]
        .iter()
        .all(|path| shell::root().join(path).exists())
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let recordings = match &arguments.recordings {
        Some(folder) => std::path::absolute(folder)?,
        None => shell::root().join(RECORDINGS),
    };
    for needed in [&recordings, &shell::root().join(SCORER)] {
        ensure!(needed.exists(), "{} is missing", needed.display());
    }
    let program = shell::build_program()?;

    println!(
        "{:<40}{}",
        "",
        COLUMNS.map(|column| format!("{column:>10}")).concat()
    );
    let mut breaches = Vec::new();
    let chosen = |limits: &&Limits| {
        arguments.modes.is_empty() || arguments.modes.iter().any(|mode| mode == limits.mode)
    };
    for limits in LIMITS.iter().filter(chosen) {
        let estimates = transcribe(&program, &recordings, limits.mode, &arguments.options)?;
        let all = report(limits.mode, score(&recordings, &estimates, arguments.each)?)?;
        breaches.extend(limits.breaches(&all));
    }
    if arguments.basic_pitch {
        let estimates = shell::target().join("eval/basic-pitch");
        shell::empty_folder(&estimates)?;
        shell::run(
            bench::peer("run_basic_pitch.py")?
                .arg("transcribe")
                .args([&recordings, &estimates]),
        )?;
        report(
            "Basic Pitch",
            score(&recordings, &estimates, arguments.each)?,
        )?;
    }
    ensure!(
        !arguments.check || breaches.is_empty(),
        "{}",
        breaches.join("; ")
    );
    Ok(())
}

/// Returns the folder of MIDI files.
pub fn transcribe(
    program: &Path,
    recordings: &Path,
    mode: &str,
    options: &[String],
) -> Result<PathBuf> {
    let estimates = shell::target().join("eval").join(mode);
    shell::empty_folder(&estimates)?;
    let mut tasto = std::process::Command::new(program);
    tasto
        .arg("transcribe")
        .arg(recordings)
        .arg("-o")
        .arg(&estimates);
    if mode != OFFLINE {
        tasto.args(["--live", mode, "--sent"]);
    }
    shell::output(tasto.args(options).stdout(Stdio::null()))?;
    Ok(estimates)
}

/// The scorer's rows, by name.
pub fn score(recordings: &Path, estimates: &Path, each: bool) -> Result<Map<String, Value>> {
    let mut scorer = command(setup::python()?);
    scorer
        .arg(SCORER)
        .args([recordings, estimates])
        .arg("--json");
    Ok(serde_json::from_str(&shell::output(
        scorer.args(each.then_some("--each")),
    )?)?)
}

/// Prints the rows, and returns the row "all".
fn report(title: &str, mut rows: Map<String, Value>) -> Result<Value> {
    let all = rows
        .remove("all")
        .context("the scorer gave no row \"all\"")?;
    print_row(title, &all);
    for (name, row) in &rows {
        print_row(&format!("  {name}"), row);
    }
    Ok(all)
}

fn print_row(name: &str, row: &Value) {
    let cell = |column| match row[column].as_f64() {
        Some(figure) => format!("{figure:>10.1}"),
        None => format!("{:>10}", "-"),
    };
    println!("{name:<40}{}", COLUMNS.map(cell).concat());
}

impl Limits {
    /// A figure that is missing is a breach too.
    fn breaches(&self, row: &Value) -> Vec<String> {
        let mut breaches = Vec::new();
        for &(column, least) in self.least {
            if row[column].as_f64().is_none_or(|figure| figure < least) {
                breaches.push(format!(
                    "{}: {column} F1 is {}, under {least}",
                    self.mode, row[column]
                ));
            }
        }
        if let Some(greatest) = self.greatest_median_delay_ms
            && row["p50"].as_f64().is_none_or(|delay| delay > greatest)
        {
            breaches.push(format!(
                "{}: the median delay is {} ms, over {greatest}",
                self.mode, row["p50"]
            ));
        }
        breaches
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn low_late_and_missing_figures_are_breaches() {
        let limits = Limits {
            mode: "fast",
            least: &[("onset", 80.0)],
            greatest_median_delay_ms: Some(25.0),
        };
        let count = |row| limits.breaches(&row).len();
        assert_eq!(count(json!({ "onset": 80.0, "p50": 25.0 })), 0);
        assert_eq!(count(json!({ "onset": 79.9, "p50": 25.0 })), 1);
        assert_eq!(count(json!({ "onset": 80.0, "p50": 25.1 })), 1);
        assert_eq!(count(json!({ "onset": null })), 2);
    }
}

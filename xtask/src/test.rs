//! `cargo xtask test` and `cargo xtask soak`

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};

use crate::shell::{self, cargo, command};
use crate::{bundle, dist, eval, setup};

/// The folders of Python source. Each is a set of scripts, checked on its own.
const PYTHON_SOURCE: [&str; 2] = ["templates/training", "xtask/peers"];

#[derive(Args)]
pub struct Arguments {
    /// The checks to run [default: all]
    checks: Vec<Check>,
}

/// Quickest first. `Install` is last because it discards the build of our own crates.
#[derive(Debug, Clone, Copy, ValueEnum)]
enum Check {
    /// rustfmt
    Format,
    /// ruff and mypy
    Python,
    /// clippy, with warnings denied
    Clippy,
    /// The tests of every crate, in real hosts too, and a minute of `soak`
    Tests,
    /// `dist`, unpacked outside the checkout and run there
    Archive,
    /// `eval --check`, where the recordings are present
    Accuracy,
    /// `cargo install --git` of the last commit, and a run of what it installs
    Install,
}

/// Runs on after a failure, so that one run shows all that is wrong.
pub fn run(arguments: &Arguments) -> Result<()> {
    let checks = match &arguments.checks[..] {
        [] => Check::value_variants(),
        chosen => chosen,
    };
    let (mut summary, mut failures) = (String::new(), 0);
    for check in checks {
        eprintln!("\n== {check:?}");
        let start = Instant::now();
        let outcome = match check {
            Check::Accuracy if !eval::data_is_present() => {
                Ok("skipped: ../shared has no labelled recordings and scorer")
            }
            Check::Install if !shell::root().join(".git").exists() => {
                Ok("skipped: this is not a Git checkout")
            }
            _ => check.run().map(|()| "passed"),
        };
        failures += usize::from(outcome.is_err());
        let verdict = outcome.map_or_else(|error| format!("FAILED: {error:#}"), str::to_owned);
        summary += &format!(
            "\n{:<9}{:>5} s  {verdict}",
            format!("{check:?}"),
            start.elapsed().as_secs()
        );
    }
    println!("{summary}");
    ensure!(
        failures == 0,
        "{failures} of {} checks failed",
        checks.len()
    );
    Ok(())
}

impl Check {
    fn run(self) -> Result<()> {
        match self {
            Self::Format => {
                setup::rust_components()?;
                shell::run(cargo().args(["fmt", "--all", "--check"]))
            }
            Self::Python => lint_python(&setup::python()?),
            Self::Clippy => {
                setup::rust_components()?;
                setup::system_packages(&[setup::TO_BUILD])?;
                // The release profile shares its build scripts and macros with the tests.
                let all = [
                    "--release",
                    "--locked",
                    "--workspace",
                    "--all-targets",
                    "--all-features",
                ];
                shell::run(
                    cargo()
                        .arg("clippy")
                        .args(all)
                        .args(["--", "-D", "warnings"]),
                )
            }
            Self::Tests => {
                setup::system_packages(&[setup::TO_BUILD, setup::TO_TEST])?;
                bundle::run()?;
                let mut tests = cargo_test();
                tests.arg("--no-fail-fast");
                let outcome = shell::run(tests.env("TASTO_PYTHON", setup::python()?));
                outcome.and(shell::run(&mut soak_test(1)))
            }
            Self::Archive => dist::check_archive(),
            Self::Install => dist::check_cargo_install(),
            Self::Accuracy => eval::run(&eval::Arguments::check_all()),
        }
    }
}

pub fn soak(minutes: u32) -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "the soak test runs on Linux");
    bundle::run()?;
    shell::run(&mut soak_test(minutes))
}

/// `cargo test`, with the real bundles.
fn cargo_test() -> Command {
    let mut tests = cargo();
    tests.args(["test", "--release", "--locked", "--workspace"]);
    tests.env("TASTO_BUNDLES", bundle::folder());
    tests
}

/// Apart from the other tests, because it counts the threads and the memory of its process.
fn soak_test(minutes: u32) -> Command {
    let mut test = cargo_test();
    test.args([
        "--test",
        "hosted",
        "--",
        "--ignored",
        "--nocapture",
        "soak::",
    ]);
    test.env("TASTO_SOAK_MINUTES", minutes.to_string());
    test
}

fn lint_python(python: &Path) -> Result<()> {
    shell::run(command(python).args(["-m", "ruff", "check"]))?;
    shell::run(command(python).args(["-m", "ruff", "format", "--check"]))?;
    for folder in PYTHON_SOURCE {
        if shell::root().join(folder).is_dir() {
            shell::run(command(python).args(["-m", "mypy", folder]))?;
        }
    }
    Ok(())
}

//! `cargo xtask test` and `cargo xtask soak`

use std::path::Path;
use std::process::Command;
use std::thread;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};

use crate::shell::{self, cargo, command};
use crate::target::Target;
use crate::{arm, bundle, dist, imports, measure, setup, windows};

/// The folders of Python source. Each is a set of scripts, checked on its own.
const PYTHON_SOURCE: [&str; 2] = ["training", "checks/eval"];

#[derive(Args)]
pub struct Arguments {
    /// The checks to run [default: all up to `accuracy`]
    checks: Vec<Check>,
}

/// Quickest first.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, ValueEnum)]
enum Check {
    /// rustfmt
    Format,
    /// Crates use only those beneath them, and no modules import each other in a circle
    Imports,
    /// ruff, mypy and the scorer's tests
    Python,
    /// clippy, with warnings denied, with and without the standalone
    Clippy,
    /// The tests of every crate, in real hosts too, and a minute of `soak`
    Tests,
    /// `dist`, unpacked outside the checkout and run there
    Archive,
    /// `eval --check`, where the recordings are present
    Accuracy,
    /// `cargo install --git` of the last commit, and a run of what it installs
    Install,
    /// From Linux: the tests, the hosts, the window, WASAPI and the archive, under Wine
    Windows,
    /// From Linux: the engine's tests with the NEON kernels under QEMU, and its notes against this machine's
    Arm,
    /// From Linux: clippy on the code for macOS
    Mac,
}

/// Runs on after a failure, so that one run shows all that is wrong.
pub fn run(arguments: &Arguments) -> Result<()> {
    let mut checks = arguments.checks.clone();
    if checks.is_empty() {
        checks.extend(
            Check::value_variants()
                .iter()
                .filter(|&&check| check <= Check::Accuracy),
        );
    }
    let (mut summary, mut failures) = (String::new(), 0);
    for check in &checks {
        eprintln!("\n== {check:?}");
        let start = Instant::now();
        let outcome = match check {
            Check::Accuracy if !measure::data().join("recordings").exists() => {
                Ok("skipped: there are no labelled recordings; see docs/engineering/data.md")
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
            Self::Imports => imports::check(),
            Self::Python => check_python(&setup::python()?),
            Self::Clippy => {
                setup::rust_components()?;
                setup::system_packages(&[setup::TO_BUILD])?;
                clippy(&Target::default(), "--all-features")?;
                clippy(&Target::default(), "--no-default-features")?;
                check_no_system_library()
            }
            Self::Tests => {
                setup::system_packages(&[setup::TO_BUILD])?;
                // Installing mostly waits for the network and the disk, so the build goes on meanwhile.
                thread::scope(|scope| {
                    let installing = scope.spawn(|| setup::system_packages(&[setup::TO_TEST]));
                    let built = bundle::run(&Target::default());
                    built.and(installing.join().expect("installing does not panic"))
                })?;
                let mut tests = cargo_test();
                tests.arg("--no-fail-fast");
                let outcome = shell::run(tests.env("TASTO_PYTHON", setup::python()?));
                outcome.and(if cfg!(target_os = "linux") {
                    shell::run(&mut soak_test(1))
                } else {
                    Ok(())
                })
            }
            Self::Archive => dist::check_archive(),
            Self::Install => dist::check_cargo_install(),
            Self::Windows => windows::check(),
            Self::Arm => arm::check(),
            // The fuzzer's C++ needs Apple's headers.
            Self::Mac => clippy(
                &Target::named("aarch64-apple-darwin"),
                "--exclude=tasto-fuzz",
            ),
            Self::Accuracy => measure::accuracy(&["--check"]),
        }
    }
}

pub fn soak(minutes: u32) -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "the soak test runs on Linux");
    bundle::run(&Target::default())?;
    shell::run(&mut soak_test(minutes))
}

/// `cargo test`, with the real bundles.
fn cargo_test() -> Command {
    let mut tests = cargo();
    tests.args(["test", "--release", "--locked", "--workspace"]);
    tests.env("TASTO_BUNDLES", bundle::folder(&Target::default()));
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

/// The release profile shares its build scripts and macros with the tests.
pub fn clippy(target: &Target, option: &str) -> Result<()> {
    let all = ["--locked", "--workspace", "--all-targets", option];
    shell::run(
        target
            .cargo("clippy")?
            .args(all)
            .args(["--", "-D", "warnings"]),
    )
}

/// Without its default feature, the program has no crate that finds, builds or loads a library.
fn check_no_system_library() -> Result<()> {
    let tree = "tree --package tasto --no-default-features --edges normal,build --prefix none";
    let tree = shell::output(cargo().args(tree.split(' ')))?;
    for name in tree.lines().filter_map(|line| line.split(' ').next()) {
        // These two only declare the operating system's own calls.
        let is_binding =
            name.ends_with("-sys") && !["linux-raw-sys", "windows-sys"].contains(&name);
        ensure!(
            !is_binding && !["cc", "libloading", "pkg-config"].contains(&name),
            "without its default feature, `tasto` needs {name}"
        );
    }
    Ok(())
}

fn check_python(python: &Path) -> Result<()> {
    shell::run(command(python).args(["-m", "ruff", "check"]))?;
    shell::run(command(python).args(["-m", "ruff", "format", "--check"]))?;
    for folder in PYTHON_SOURCE {
        shell::run(command(python).args(["-m", "mypy", folder]))?;
    }
    shell::run(command(python).args(["-m", "unittest", "discover", "-s", "checks/eval"]))
}

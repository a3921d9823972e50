//! `cargo xtask test` and `cargo xtask soak`

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use clap::{Args, ValueEnum};

use crate::shell::{self, cargo, command};
use crate::target::Target;
use crate::{arm, bundle, dist, imports, measure, python, setup, windows};

/// The folders of Python source. Each is checked on its own.
const PYTHON_SOURCE: [&str; 3] = ["training", "checks/eval", "python/tasto"];

#[derive(Args)]
pub struct Arguments {
    /// The checks to run, one after another [default: all up to `accuracy`, side by side]
    checks: Vec<Check>,
    /// For a check that runs beside the tests, whose parent writes the summary
    #[arg(long, hide = true)]
    no_summary: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum Check {
    /// For everyday use: `format`, `imports`, `clippy` and `units`
    Quick,
    /// rustfmt
    Format,
    /// Crates use only those beneath them, and no modules import each other in a circle
    Imports,
    /// ruff, mypy and the scorer's tests
    Python,
    /// clippy, with warnings denied, with and without the standalone
    Clippy,
    /// The part of `tests` that lies inside the crates. It starts no host
    Units,
    /// The tests of every crate, in real hosts too, and a minute of `soak`
    Tests,
    /// The Python package's tests, and the examples of the guide's page on scripts
    Scripts,
    /// The archive of `dist`, unpacked outside the checkout and run there
    Archive,
    /// The trainer's tests. They train for a few steps, and the engine then runs the result
    Training,
    /// `eval --check`, where the recordings are present
    Accuracy,
    /// `cargo install --git` of the last commit, and a run of what it installs
    Install,
    /// `pip install` of the wheel, of python/ and of the last commit, and a run of each
    Pip,
    /// From Linux: the tests, the hosts, the window, WASAPI and the archive, under Wine
    Windows,
    /// From Linux: the engine's tests with the NEON kernels under QEMU, and its notes against this machine's
    Arm,
    /// From Linux: clippy on the code for macOS
    Mac,
}

const QUICK: [Check; 4] = [Check::Format, Check::Imports, Check::Clippy, Check::Units];
/// These need no build, so they run while the tests are compiled.
const BESIDE_THE_BUILD: [Check; 3] = [Check::Format, Check::Imports, Check::Python];
/// These fill the time in which tests wait for the clock. Clippy is last, since it locks Cargo's folder for long.
const BESIDE_THE_TESTS: [Check; 5] = [
    Check::Scripts,
    Check::Training,
    Check::Archive,
    Check::Accuracy,
    Check::Clippy,
];

struct Outcome {
    check: Check,
    seconds: u64,
    /// Whether it passed or was skipped.
    verdict: Result<&'static str>,
}

/// Runs on after a failure, so that one run shows all that is wrong.
pub fn run(arguments: &Arguments) -> Result<()> {
    if arguments.no_summary {
        return arguments.checks.iter().try_for_each(|check| check.run());
    }
    let start = Instant::now();
    let mut outcomes = match arguments.checks.is_empty() {
        true => run_side_by_side()?,
        false => Vec::new(),
    };
    for check in &arguments.checks {
        let parts = match check {
            Check::Quick => &QUICK[..],
            _ => std::slice::from_ref(check),
        };
        for part in parts {
            eprintln!("\n== {part:?}");
            outcomes.push(part.timed(|| part.run()));
        }
    }
    println!();
    for Outcome {
        check,
        seconds,
        verdict,
    } in &outcomes
    {
        let verdict = verdict
            .as_ref()
            .map_or_else(|error| format!("FAILED: {error:#}"), |it| it.to_string());
        println!("{:<9}{seconds:>5} s  {verdict}", format!("{check:?}"));
    }
    println!("{:<9}{:>5} s", "In all", start.elapsed().as_secs());
    let failures = outcomes.iter().filter(|it| it.verdict.is_err()).count();
    ensure!(
        failures == 0,
        "{failures} of {} checks failed",
        outcomes.len()
    );
    Ok(())
}

/// The tests have the terminal, and the other checks run beside them.
fn run_side_by_side() -> Result<Vec<Outcome>> {
    setup::rust_components()?;
    setup::system_packages(&[setup::TO_BUILD])?;
    let aside = |checks: &[Check]| {
        Vec::from_iter(checks.iter().map(|check| check.timed(|| check.run_aside())))
    };
    let (mut early, mut late) = (None, None);
    let tests = thread::scope(|scope| {
        let (early, late) = (&mut early, &mut late);
        Check::Tests.timed(move || {
            let built = build_tests(|| *early = Some(aside(&BESIDE_THE_BUILD)));
            scope.spawn(move || *late = Some(aside(&BESIDE_THE_TESTS)));
            run_tests(&built?)
        })
    });
    let others = early.into_iter().chain(late).flatten();
    Ok(others.chain([tests]).collect())
}

impl Check {
    fn timed(self, run: impl FnOnce() -> Result<()>) -> Outcome {
        let start = Instant::now();
        let verdict = match self {
            Self::Accuracy if !measure::data().join("recordings").exists() => {
                Ok("skipped: there are no labelled recordings; see docs/engineering/data.md")
            }
            Self::Install | Self::Pip if !shell::root().join(".git").exists() => {
                Ok("skipped: this is not a Git checkout")
            }
            _ => run().map(|()| "passed"),
        };
        Outcome {
            check: self,
            seconds: start.elapsed().as_secs(),
            verdict,
        }
    }

    /// In a process of its own, whose output is printed in one piece when it ends.
    fn run_aside(self) -> Result<()> {
        let mut child = command(env::current_exe()?);
        let name = format!("{self:?}");
        let output = child
            .args(["test", "--no-summary", &name.to_lowercase()])
            .output()?;
        let heading = format!("\n== {name}\n");
        let printed = [heading.as_bytes(), &output.stdout, &output.stderr].concat();
        std::io::stderr().write_all(&printed)?;
        ensure!(output.status.success(), "see \"== {name}\" above");
        Ok(())
    }

    fn run(self) -> Result<()> {
        match self {
            Self::Quick => QUICK.into_iter().try_for_each(Self::run),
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
            Self::Units => {
                setup::system_packages(&[setup::TO_BUILD, setup::TO_TEST])?;
                shell::run(cargo_test().args([
                    "--no-fail-fast",
                    "--lib",
                    "--bin=tasto",
                    "--bin=xtask",
                ]))
            }
            Self::Tests => {
                setup::system_packages(&[setup::TO_BUILD])?;
                run_tests(&build_tests(|| ())?)
            }
            Self::Scripts => python::check_scripts(),
            Self::Training => check_training(),
            Self::Pip => python::check_pip(),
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

/// Installs the tests' tools meanwhile, and then does `also`. Returns the folder of the bundles.
fn build_tests(also: impl FnOnce() + Send) -> Result<PathBuf> {
    thread::scope(|scope| {
        let installing = scope.spawn(|| {
            let installed = setup::system_packages(&[setup::TO_TEST]);
            also();
            installed
        });
        // First, since one build of everything leaves no core idle.
        let built = shell::run(cargo_test().arg("--no-run"));
        let installed = installing
            .join()
            .map_err(|_| anyhow!("installing panicked"))?;
        built.and(installed)
    })?;
    bundle::run(&Target::default())?;
    // A copy, since `archive` makes them anew while the tests run.
    let copy = shell::target().join("tmp/tested-bundles");
    shell::empty_folder(&copy)?;
    shell::copy(&bundle::folder(&Target::default()), &copy)?;
    Ok(copy)
}

fn run_tests(bundles: &Path) -> Result<()> {
    let mut tests = cargo_test();
    tests.arg("--no-fail-fast").env("TASTO_BUNDLES", bundles);
    let outcome = shell::run(tests.env("TASTO_PYTHON", setup::python()?));
    match cfg!(target_os = "linux") {
        true => outcome.and(shell::run(&mut soak_test(1, bundles))),
        false => outcome,
    }
}

pub fn soak(minutes: u32) -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "the soak test runs on Linux");
    bundle::run(&Target::default())?;
    shell::run(&mut soak_test(minutes, &bundle::folder(&Target::default())))
}

fn cargo_test() -> Command {
    let mut tests = cargo();
    tests.args(["test", "--release", "--locked", "--workspace"]);
    tests
}

/// Apart from the other tests, because it counts the threads and the memory of its process.
fn soak_test(minutes: u32, bundles: &Path) -> Command {
    let mut test = cargo_test();
    test.args([
        "--test",
        "hosted",
        "--",
        "--ignored",
        "--nocapture",
        "soak::",
    ]);
    // glibc counts the freed blocks that each thread keeps at hand as still in use.
    test.env("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0");
    test.env("TASTO_SOAK_MINUTES", minutes.to_string());
    test.env("TASTO_BUNDLES", bundles);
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

fn check_training() -> Result<()> {
    let requirements = shell::root().join("training/requirements.txt");
    let mut trainer = command(setup::python_environment("training-venv", &requirements)?);
    let trained = tempfile::tempdir()?;
    trainer.args(["-m", "unittest", "discover", "training"]);
    shell::run(trainer.env("TASTO_TRAINED", trained.path()))?;
    setup::system_packages(&[setup::TO_BUILD])?;
    let mut engine = cargo_test();
    engine.args(["--lib", "network::tests::inference_matches_the_trainer"]);
    let printed = shell::output(engine.env("TASTO_TRAINED", trained.path()))?;
    ensure!(printed.contains(" 1 passed"), "the engine ran no test");
    Ok(())
}

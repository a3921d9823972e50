//! The tasks that measure. They build and install what `checks/eval/` needs, and start it.

use std::env::{self, consts::EXE_SUFFIX};
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use clap::{Args, Subcommand};

use crate::shell::{self, cargo, command};
use crate::target::Target;
use crate::{bundle, python, setup};

/// Arguments that are for the measurement itself, `--help` among them.
#[derive(Args)]
#[command(disable_help_flag = true)]
pub struct Forwarded {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

#[derive(Subcommand)]
pub enum Benchmark {
    /// The engine beside NumPy, scikit-learn and Basic Pitch, on a recording or else the demo
    Peers { recording: Option<PathBuf> },
    /// The Python package beside the command line
    Python,
    /// The audio thread's share of a block
    AudioThread,
    /// The share of a core that four zones with 48 voices take
    Zones,
    /// How well bass, melody and chord zones choose their notes
    ZoneChoices,
    /// The delay that the hand-off adds while every core is busy
    Busy,
    /// An hour in a file against six minutes. Give `separate`, or options for `tasto transcribe`
    Hour(Forwarded),
    /// The standalone's delay through JACK, on a recording with a table of notes beside it
    Jack { mode: String, recording: PathBuf },
}

/// `TASTO_DATA`, or `data/` in the checkout, or else a folder that several checkouts share.
pub fn data() -> PathBuf {
    let (own, shared) = (
        shell::root().join("data"),
        shell::root().join("../shared/data"),
    );
    match env::var_os("TASTO_DATA") {
        Some(folder) => std::path::absolute(&folder).unwrap_or(folder.into()),
        None if shared.exists() && !own.exists() => shared,
        None => own,
    }
}

/// What follows the task's name. clap would swallow a `--` at its start.
pub fn raw_arguments() -> Vec<OsString> {
    env::args_os().skip(2).collect()
}

pub fn score(arguments: &[OsString]) -> Result<()> {
    shell::run(script("score.py")?.args(arguments))
}

pub fn clips(arguments: &[OsString]) -> Result<()> {
    setup::system_packages(&["ffmpeg"])?;
    shell::run(script("clips.py")?.args(arguments))
}

pub fn accuracy(arguments: &[impl AsRef<OsStr>]) -> Result<()> {
    let mut accuracy = script("accuracy.py")?;
    if arguments
        .iter()
        .any(|word| word.as_ref() == "--basic-pitch")
    {
        accuracy.env("TASTO_PEERS_PYTHON", peers_python()?);
    }
    shell::run(with_program(&mut accuracy)?.args(arguments))
}

pub fn conditions(arguments: &[OsString]) -> Result<()> {
    setup::system_packages(&["sox"])?;
    shell::run(with_program(&mut script("conditions.py")?)?.args(arguments))
}

pub fn troubles(arguments: &[OsString]) -> Result<()> {
    setup::system_packages(&["ffmpeg fluidsynth fluid-soundfont-gm"])?;
    shell::run(with_program(&mut script("troubles.py")?)?.args(arguments))
}

pub fn music(arguments: &[OsString]) -> Result<()> {
    setup::system_packages(&["fluidsynth fluid-soundfont-gm"])?;
    shell::run(with_program(&mut script("music.py")?)?.args(arguments))
}

pub fn models(forwarded: &Forwarded) -> Result<()> {
    setup::system_packages(&["fluidsynth fluid-soundfont-gm"])?;
    shell::run(cargo().args(["build", "--release", "--workspace", "--bin", "tasto-eval"]))?;
    let mut trials = command(shell::target().join(format!("release/tasto-eval{EXE_SUFFIX}")));
    trials.arg("--data").arg(data());
    trials
        .arg("--work")
        .arg(shell::target().join("eval/models"));
    trials.arg("--python").arg(setup::python()?);
    shell::run(trials.args(&forwarded.arguments))
}

pub fn bench(benchmark: Option<Benchmark>) -> Result<()> {
    setup::system_packages(&[setup::TO_BUILD])?;
    match benchmark {
        None => [
            Benchmark::Peers { recording: None },
            Benchmark::Python,
            Benchmark::AudioThread,
            Benchmark::Zones,
        ]
        .into_iter()
        .try_for_each(|benchmark| bench(Some(benchmark))),
        Some(Benchmark::Python) => {
            setup::system_packages(&["ffmpeg"])?;
            let mut python = python::with_package()?;
            python.env("TASTO_TARGET", shell::target());
            shell::run(python.arg("checks/eval/python_speed.py"))
        }
        Some(Benchmark::Peers { recording }) => {
            let (mut speed, engine) = (script("speed.py")?, cargo_bench("engine"));
            speed.arg(engine.get_program()).args(engine.get_args());
            if let Some(recording) = recording {
                speed.env("TASTO_RECORDING", std::path::absolute(recording)?);
            }
            shell::forget_xtask(&mut speed);
            shell::run(speed.env("TASTO_PEERS_PYTHON", peers_python()?))
        }
        Some(Benchmark::AudioThread) => shell::run(&mut cargo_bench("audio_thread")),
        Some(Benchmark::Zones) => shell::run(&mut cargo_bench("zones")),
        Some(Benchmark::ZoneChoices) => shell::run(cargo_bench("zone_choices").arg(data())),
        Some(Benchmark::Busy) => shell::run(&mut cargo_bench("busy")),
        Some(Benchmark::Hour(options)) => {
            setup::system_packages(&["ffmpeg"])?;
            shell::run(with_program(&mut cargo_bench("long_recording"))?.args(options.arguments))
        }
        Some(Benchmark::Jack { mode, recording }) => {
            setup::system_packages(&["jackd2"])?;
            let mut delay = cargo_bench("jack_delay");
            delay.arg(mode).arg(std::path::absolute(recording)?);
            shell::run(with_program(&mut delay)?)
        }
    }
}

/// With the whole workspace named, the dependencies are those that the tests have built.
fn cargo_bench(name: &str) -> Command {
    let mut bench = cargo();
    bench.args(["bench", "--quiet", "--workspace", "--bench", name, "--"]);
    bench.env("TASTO_TAKES", shell::target().join("eval/takes"));
    bench
}

/// It runs in the user's folder, where the paths that they give start.
fn script(name: &str) -> Result<Command> {
    let mut script = Command::new(setup::python()?);
    script.arg(shell::root().join("checks/eval").join(name));
    script.env("TASTO_DATA", data());
    script.env("TASTO_TARGET", shell::target());
    Ok(script)
}

fn with_program(command: &mut Command) -> Result<&mut Command> {
    Ok(command.env("TASTO_PROGRAM", bundle::build_program(&Target::default())?))
}

fn peers_python() -> Result<PathBuf> {
    let requirements = shell::root().join("checks/eval/peers/requirements.txt");
    let python = setup::python_environment("peers-venv", &requirements)?;
    if !shell::succeeds(command(&python).args(["-m", "pip", "show", "basic-pitch"])) {
        // Its own requirements would bring TensorFlow, which the ONNX model does not need.
        eprintln!("Installing basic-pitch");
        let install = ["-m", "pip", "install", "--quiet", "--no-deps"];
        shell::run(command(&python).args(install).arg("basic-pitch==0.4.0"))?;
    }
    Ok(python)
}

//! `cargo xtask bench`: Tasto's speed as ratios to its peers, all taken in one run.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::setup;
use crate::shell::{self, cargo, command};

/// The contenders take turns, and each keeps its best round, since other load only ever slows one.
const ROUNDS: usize = 5;

#[derive(Default)]
struct Best(HashMap<String, f64>);

impl Best {
    /// Runs a program that prints a name and a number on each line.
    fn measure(&mut self, program: &mut Command) -> Result<()> {
        for line in shell::output(program)?.lines() {
            let (name, value) = line
                .split_once(' ')
                .with_context(|| format!("not a measurement: {line}"))?;
            let best = self.0.entry(name.into()).or_insert(f64::INFINITY);
            *best = best.min(value.parse()?);
        }
        Ok(())
    }

    fn get(&self, name: &str) -> Result<f64> {
        self.0
            .get(name)
            .copied()
            .with_context(|| format!("{name} was not measured"))
    }
}

/// A command that runs one of the scripts in `xtask/peers`.
pub fn peer(script: &str) -> Result<Command> {
    let mut peer = command(peers_python()?);
    peer.arg(shell::root().join("xtask/peers").join(script));
    // Forcing an older kernel would slow NumPy, and flatter us.
    peer.env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE");
    Ok(peer)
}

pub fn peers_python() -> Result<PathBuf> {
    let python = setup::python_environment(
        "peers-venv",
        &shell::root().join("xtask/peers/requirements.txt"),
    )?;
    if !shell::succeeds(command(&python).args(["-m", "pip", "show", "basic-pitch"])) {
        // Its own requirements would bring TensorFlow, which the ONNX model does not need.
        eprintln!("Installing basic-pitch");
        shell::run(command(&python).args([
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-deps",
            "basic-pitch==0.4.0",
        ]))?;
    }
    Ok(python)
}

pub fn run() -> Result<()> {
    setup::system_packages(&[setup::TO_BUILD])?;
    let folder = shell::target().join("bench");
    shell::empty_folder(&folder)?;
    let mut best = Best::default();
    for round in 1..=ROUNDS {
        eprintln!("Round {round} of {ROUNDS}");
        let engine = [
            "--package",
            "tasto-dsp",
            "--features",
            "internals",
            "--bench",
            "engine",
            "--",
        ];
        best.measure(cargo().args(["bench", "--quiet"]).args(engine).arg(&folder))?;
        best.measure(peer("solvers.py")?.arg(&folder))?;
        let rate = best.get("sample_rate")?.to_string();
        best.measure(
            peer("run_basic_pitch.py")?
                .arg("time")
                .arg(&folder)
                .arg(rate),
        )?;
    }
    report(&best)?;
    println!();
    shell::run(cargo().args([
        "bench",
        "--quiet",
        "--package",
        "tasto-session",
        "--bench",
        "audio_thread",
    ]))
}

fn report(best: &Best) -> Result<()> {
    println!(
        "\n{:<34}{:>14}{:>16}",
        "Solver, 15 updates", "µs a frame", "× Tasto's time"
    );
    for (name, label) in [
        ("solver", "Tasto, frame by frame"),
        ("numpy", "NumPy, frame by frame"),
        ("sklearn", "scikit-learn, frame by frame"),
        ("sklearn_batch", "scikit-learn, all frames at once"),
    ] {
        let seconds = best.get(name)?;
        println!(
            "{label:<34}{:>14.1}{:>16.1}",
            1e6 * seconds,
            seconds / best.get("solver")?
        );
    }

    println!(
        "\n{:<34}{:>14}{:>16}",
        "Audio to notes", "× real time", "× Basic Pitch"
    );
    let (peer, cores) = (best.get("basic_pitch")?, best.get("cores")?);
    let row = |label: &str, seconds: f64| {
        println!("{label:<34}{:>14.0}{:>16.2}", 1.0 / seconds, peer / seconds)
    };
    row("Basic Pitch, one thread", peer);
    for mode in ["classic", "fast", "balanced", "accurate"] {
        row(&format!("{mode}, one thread"), best.get(mode)?);
    }
    row(&format!("offline, {cores} cores"), best.get("offline")?);
    row("offline, for each core", best.get("offline")? * cores);
    println!(
        "\nA live engine and the weights that all share: {:.1} MB",
        best.get("first_instance_bytes")? / 1e6
    );
    Ok(())
}

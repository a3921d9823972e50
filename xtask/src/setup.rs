//! Installs what a fresh machine lacks, and says what it installs.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::shell::{self, cargo, command, run, succeeds};

// Debian packages. Of `a|b` either will do, and the first is installed.
pub const TO_BUILD: &str = "pkg-config libasound2-dev libjack-jackd2-dev|libjack-dev libgl-dev \
    libx11-xcb-dev libxcb1-dev libxcb-dri2-0-dev libxcb-icccm4-dev libxcursor-dev \
    libxkbcommon-dev libxcb-shape0-dev libxcb-xfixes0-dev";
pub const TO_TEST: &str = "ardour espeak-ng ffmpeg fluid-soundfont-gm fluidsynth jackd2 libgl1-mesa-dri \
    musescore3 xauth xdotool xvfb";

pub fn system_packages(lists: &[&str]) -> Result<()> {
    if !cfg!(target_os = "linux") {
        return Ok(());
    }
    let wanted = lists.iter().flat_map(|list| list.split_whitespace());
    let missing = wanted.filter(|choices| !choices.split('|').any(is_installed));
    let missing: Vec<_> = missing
        .filter_map(|choices| choices.split('|').next())
        .collect();
    if missing.is_empty() {
        return Ok(());
    }
    let names = missing.join(" ");
    if !succeeds(command("apt-get").arg("--version")) {
        eprintln!(
            "If this task fails, install your system's match for these Debian packages: {names}"
        );
        return Ok(());
    }
    eprintln!("Installing Debian packages: {names}");
    if let Err(error) = run(apt()?.arg("update")) {
        // One dead third-party source is enough for this, and need not matter.
        eprintln!("warning: {error}");
    }
    let install = ["install", "--yes", "--no-install-recommends", "--no-remove"];
    run(apt()?.args(install).args(missing))
        .with_context(|| format!("install these packages, then try again: {names}"))
}

fn is_installed(package: &str) -> bool {
    let query = ["--show", "--showformat=${db:Status-Status}\n", package];
    let output = command("dpkg-query").args(query).output();
    output.is_ok_and(|output| {
        output
            .stdout
            .split(|&byte| byte == b'\n')
            .any(|line| line == b"installed")
    })
}

fn apt() -> Result<Command> {
    let is_root = shell::output(command("id").arg("-u"))?.trim() == "0";
    let mut apt = command(if is_root { "env" } else { "sudo" });
    apt.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]);
    Ok(apt)
}

pub fn rust_components() -> Result<()> {
    for (subcommand, component) in [("fmt", "rustfmt"), ("clippy", "clippy")] {
        if !succeeds(cargo().args([subcommand, "--version"])) {
            eprintln!("Installing the Rust component {component}");
            run(command("rustup").args(["component", "add", component]))?;
        }
    }
    Ok(())
}

/// A Python with the linters and the scorer's packages: `TASTO_PYTHON`, or one under `target/`.
pub fn python() -> Result<PathBuf> {
    match env::var_os("TASTO_PYTHON") {
        Some(python) => Ok(python.into()),
        None => python_environment("venv", &shell::root().join(".ci/requirements.txt")),
    }
}

/// The Python of a virtual environment under `target/`, which is made anew when `requirements` change.
pub fn python_environment(name: &str, requirements: &Path) -> Result<PathBuf> {
    let folder = shell::target().join(name);
    let (python, installed) = (python_in(&folder), folder.join("installed.txt"));
    let wanted = fs::read(requirements).with_context(|| requirements.display().to_string())?;
    if python.exists() && fs::read(&installed).is_ok_and(|installed| installed == wanted) {
        return Ok(python);
    }
    eprintln!(
        "Installing the Python packages of {} into {}",
        requirements.display(),
        folder.display()
    );
    empty_python_environment(&folder)?;
    run(command(&python)
        .args(["-m", "pip", "install", "--quiet", "-r"])
        .arg(requirements))?;
    fs::write(installed, wanted)?;
    Ok(python)
}

/// Makes a virtual environment with no packages, and returns its Python.
pub fn empty_python_environment(folder: &Path) -> Result<PathBuf> {
    let system = if cfg!(windows) { "python" } else { "python3" };
    if !succeeds(command(system).args(["-c", "import ensurepip"])) {
        system_packages(&["python3-venv"])?;
    }
    run(command(system).args(["-m", "venv", "--clear"]).arg(folder))?;
    Ok(python_in(folder))
}

fn python_in(environment: &Path) -> PathBuf {
    environment.join(if cfg!(windows) {
        "Scripts/python.exe"
    } else {
        "bin/python"
    })
}

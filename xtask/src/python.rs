//! The Python package: its wheel, a quicker build for the tests, and the checks of both.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::OsStr;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::shell::{self, command};
use crate::target::Target;
use crate::{bundle, dist, licences, setup};

/// Returns its path.
pub fn wheel(target: &Target) -> Result<PathBuf> {
    let options = target
        .for_maturin()
        .context("a wheel is built on its own system")?;
    let python = setup::python_environment("maturin-venv", &shell::root().join(".ci/maturin.txt"))?;
    let (notices, built) = (
        shell::root().join("python/tasto/licences"),
        shell::target().join("wheels"),
    );
    shell::empty_folder(&notices)?;
    shell::empty_folder(&built)?;
    licences::write(target, &["python"], &notices)?;
    target.make_builds_portable();
    let mut maturin = command(python.with_file_name("maturin"));
    shell::forget_xtask(&mut maturin);
    maturin.args(["build", "--release", "--manifest-path", "python/Cargo.toml"]);
    shell::run(
        maturin
            .args(options)
            .arg("--interpreter")
            .arg(&python)
            .arg("--out")
            .arg(&built),
    )?;
    let wheel = shell::entries(&built)?
        .pop()
        .context("maturin wrote no wheel")?;
    let dist = shell::target().join("dist");
    let copy = dist.join(wheel.file_name().unwrap_or_default());
    fs::create_dir_all(dist)?;
    shell::copy(&wheel, &copy)?;
    println!("Wrote {}", copy.display());
    Ok(copy)
}

pub fn wheel_beside_archive(target: &Target) -> Result<()> {
    match target.for_maturin() {
        Some(_) => drop(wheel(target)?),
        None => println!("Built no wheel: run `cargo xtask wheel` on that system."),
    }
    Ok(())
}

/// A Python that can import the package as the checkout has it, and knows where the program is.
///
/// maturin would build every crate again, since the package alone wants fewer features of its
/// dependencies. Built together with the program, it shares them all.
pub fn with_package() -> Result<Command> {
    let here = Target::default();
    let program = bundle::build_program(&here)?;
    let mut build = here.cargo("build")?;
    build.args([
        "--locked",
        "--lib",
        "--package=tasto",
        "--package=tasto-python",
    ]);
    shell::run(build.arg("--features=tasto-python/extension"))?;
    let folder = shell::target().join("tmp/python-package");
    shell::empty_folder(&folder)?;
    shell::copy(&shell::root().join("python/tasto"), &folder.join("tasto"))?;
    let library = shell::target().join(format!("release/{DLL_PREFIX}tasto_python{DLL_SUFFIX}"));
    let module = if cfg!(windows) {
        "_native.pyd"
    } else {
        "_native.abi3.so"
    };
    shell::copy(&library, &folder.join("tasto").join(module))?;
    let mut python = command(setup::python()?);
    python
        .env("PYTHONPATH", folder)
        .env("TASTO_PROGRAM", program);
    Ok(python)
}

/// The package's tests, and the guide's examples.
pub fn check_scripts() -> Result<()> {
    setup::system_packages(&["ffmpeg"])?;
    shell::run(with_package()?.args(["-m", "unittest", "discover", "-s", "python/tests"]))
}

/// Installs the package in each way that the guide names, and transcribes with it outside the checkout.
pub fn check_pip() -> Result<()> {
    let wheel = wheel(&Target::default())?;
    check_install(wheel.as_os_str(), |_| ())?;
    check_install(shell::root().join("python").as_os_str(), |_| ())?;
    let url = format!("git+{}#subdirectory=python", shell::root_url());
    // Cargo would take a build of the clone for one of the checkout, so it gets a folder of its own.
    check_install(url.as_ref(), |pip| {
        pip.env("CARGO_TARGET_DIR", shell::target().join("tmp/pip-git"));
        pip.env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0");
    })
}

fn check_install(source: &OsStr, adjust: impl FnOnce(&mut Command)) -> Result<()> {
    const SCRIPT: &str = "import tasto
result = tasto.transcribe('take.ogg', end=1.2)
result.save('take.mid')
print(len(result.to_numpy()))";
    eprintln!("Installing {}", source.display());
    let elsewhere = tempfile::tempdir()?;
    let python = setup::empty_python_environment(&elsewhere.path().join("venv"))?;
    let mut pip = command(&python);
    shell::forget_xtask(&mut pip);
    adjust(&mut pip);
    shell::run(pip.args(["-m", "pip", "install", "--quiet"]).arg(source))?;
    shell::copy(
        &shell::root().join(dist::RECORDING),
        &elsewhere.path().join("take.ogg"),
    )?;
    let notes = shell::output(command(python).current_dir(&elsewhere).args(["-c", SCRIPT]))?;
    ensure!(
        notes
            .trim()
            .parse()
            .is_ok_and(|notes| (4..8).contains(&notes)),
        "{} notes were found in the demo's opening, which has 5",
        notes.trim()
    );
    ensure!(
        elsewhere.path().join("take.mid").exists(),
        "no MIDI file was written"
    );
    Ok(())
}

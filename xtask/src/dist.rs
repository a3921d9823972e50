//! `cargo xtask dist`, and the check that what it packs works away from the checkout.

use std::env::{self, consts};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::install::BUNDLES;
use crate::shell::{self, cargo, command, tar};
use crate::{bundle, licences};

const DOCUMENTS: [&str; 5] = [
    "README.md",
    "CHANGELOG.md",
    "docs",
    "LICENSE-APACHE",
    "LICENSE-MIT",
];
const CREDITS: [&str; 2] = ["templates/README.md", "media/demo/README.md"];
const RECORDING: &str = "media/demo/minuet.ogg";

fn archive_name() -> String {
    format!(
        "tasto-{}-{}-{}",
        env!("CARGO_PKG_VERSION"),
        consts::OS,
        consts::ARCH
    )
}

/// Returns the archive's path.
pub fn run() -> Result<PathBuf> {
    // SAFETY: xtask has one thread.
    // This outranks all other flags, so a `target-cpu` in the user's settings cannot get in.
    unsafe { env::set_var("CARGO_ENCODED_RUSTFLAGS", "") };
    bundle::run()?;
    let program = bundle::build_program()?;
    let (dist, name) = (shell::target().join("dist"), archive_name());
    let folder = dist.join(&name);
    shell::empty_folder(&folder)?;

    let bundles = BUNDLES.map(|name| bundle::folder().join(name));
    let documents = DOCUMENTS.map(|name| shell::root().join(name));
    for path in bundles.iter().chain(&documents).chain([&program]) {
        shell::copy(path, &folder.join(path.file_name().unwrap_or_default()))?;
    }
    let mut credits = Vec::new();
    for name in CREDITS {
        credits.push(fs::read_to_string(shell::root().join(name))?);
        // Also in its own place, where the manual's links lead.
        let copy = folder.join(name);
        fs::create_dir_all(copy.parent().unwrap_or(&folder))?;
        shell::copy(&shell::root().join(name), &copy)?;
    }
    fs::write(folder.join("CREDITS.md"), credits.join("\n"))?;
    fs::write(
        folder.join("THIRD-PARTY-LICENSES.txt"),
        licences::third_party()?,
    )?;

    let archive = format!("{name}.{}", if cfg!(windows) { "zip" } else { "tar.gz" });
    shell::run(tar().current_dir(&dist).args(["-acf", &archive, &name]))?;
    println!("Wrote {}", dist.join(&archive).display());
    Ok(dist.join(archive))
}

/// Unpacks the archive outside the checkout, and transcribes there.
pub fn check_archive() -> Result<()> {
    let (archive, elsewhere) = (run()?, tempfile::tempdir()?);
    shell::run(tar().current_dir(&elsewhere).arg("-xf").arg(archive))?;
    let unpacked = elsewhere.path().join(archive_name());
    for name in BUNDLES {
        ensure!(unpacked.join(name).exists(), "the archive lacks {name}");
    }
    for (name, words) in [
        ("CREDITS.md", "FluidR3"),
        ("THIRD-PARTY-LICENSES.txt", "symphonia v"),
        ("THIRD-PARTY-LICENSES.txt", "Mozilla Public License"),
        ("THIRD-PARTY-LICENSES.txt", "UBUNTU FONT LICENCE"),
    ] {
        let text = fs::read_to_string(unpacked.join(name))?;
        ensure!(text.contains(words), "{name} does not mention {words}");
    }
    check_program(&unpacked)
}

/// Installs the last commit as a stranger would, and transcribes with that.
pub fn check_cargo_install() -> Result<()> {
    let elsewhere = tempfile::tempdir()?;
    let root = shell::root().to_string_lossy().replace('\\', "/");
    let url = format!("file:///{}", root.trim_start_matches('/'));
    let mut install = cargo();
    install.args(["install", "--locked", "--git", &url, "tasto"]);
    install.arg("--root").arg(elsewhere.path());
    // The dependencies' builds are shared, but the program is linked into a folder of its own.
    install.env("CARGO_BUILD_BUILD_DIR", shell::target());
    install.arg("--target-dir").arg(elsewhere.path());
    // Cargo would take a build of the clone for one of the checkout, and the reverse. Another level
    // of optimisation keeps them apart, and is quicker. `check_archive` runs the optimised program.
    for name in workspace_members()? {
        let level = u8::from(name == "tasto-dsp");
        install.arg(format!(
            "--config=profile.release.package.{name}.opt-level={level}"
        ));
    }
    let built = fs::read(bundle::program()).ok();
    shell::run(&mut install)?;
    ensure!(
        fs::read(bundle::program()).ok() == built,
        "installing changed {}",
        bundle::program().display()
    );
    check_program(&elsewhere.path().join("bin"))
}

fn workspace_members() -> Result<Vec<String>> {
    let metadata = shell::output(cargo().args(["metadata", "--no-deps", "--format-version=1"]))?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    let packages = metadata["packages"].as_array();
    let names = packages.context("cargo listed no packages")?.iter();
    Ok(names
        .filter_map(|package| Some(package["name"].as_str()?.to_owned()))
        .collect())
}

fn check_program(folder: &Path) -> Result<()> {
    fs::copy(shell::root().join(RECORDING), folder.join("take.ogg"))?;
    let mut tasto = command(folder.join(format!("tasto{}", consts::EXE_SUFFIX)));
    let report =
        shell::output(
            tasto
                .current_dir(folder)
                .args(["transcribe", "take.ogg", "--json"]),
        )?;
    let report: serde_json::Value = serde_json::from_str(&report)?;
    let notes = report["files"][0]["notes"].as_array().map_or(0, Vec::len);
    ensure!(
        (40..58).contains(&notes),
        "{notes} notes were found in the demo, which has 48"
    );
    ensure!(folder.join("take.mid").exists(), "no MIDI file was written");
    Ok(())
}

//! `cargo xtask dist`, and the check that what it packs works away from the checkout.

use std::env::{self, consts};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::install::BUNDLES;
use crate::shell::{self, cargo, command};
use crate::{bundle, licences};

const DOCUMENTS: [&str; 4] = ["README.md", "docs", "LICENSE-APACHE", "LICENSE-MIT"];
const CREDITS: [&str; 2] = ["templates/README.md", "media/demo/README.md"];
const SHIPPED_CRATES: [&str; 8] = [
    "tasto",
    "tasto-dsp",
    "tasto-editor",
    "tasto-media",
    "tasto-music",
    "tasto-session",
    "tasto-plugin",
    "tasto-templates",
];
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
    let program = shell::build_program()?;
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

/// Windows' own tar writes zip files. Git's, which may come first on the path, does not.
fn tar() -> Command {
    let windows = env::var_os("SystemRoot").filter(|_| cfg!(windows));
    command(windows.map_or("tar".into(), |root| {
        Path::new(&root).join(r"System32\tar.exe")
    }))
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
    install
        .args(["install", "--locked", "--git", &url, "tasto", "--root"])
        .arg(elsewhere.path());
    // Sharing the target folder spares building the dependencies again.
    discard_our_builds()?;
    let installed = shell::run(install.arg("--target-dir").arg(shell::target()));
    discard_our_builds()?;
    installed.and_then(|()| check_program(&elsewhere.path().join("bin")))
}

/// In one target folder, Cargo takes a build of the checkout for one of its clone, and the reverse.
fn discard_our_builds() -> Result<()> {
    let packages = SHIPPED_CRATES.map(|name| ["--package", name]).concat();
    shell::run(
        cargo()
            .args(["clean", "--release", "--quiet"])
            .args(packages),
    )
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

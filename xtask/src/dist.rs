//! `cargo xtask dist`, and the check that what it packs works away from the checkout.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::install::BUNDLES;
use crate::shell::{self, cargo, command, tar};
use crate::target::Target;
use crate::{bundle, licences, setup};

const DOCUMENTS: [&str; 3] = ["README.md", "CHANGELOG.md", "docs"];
/// The manual's links lead to these, and to the credits.
const LINKED: [&str; 2] = ["training/README.md", "training/detector/settings.toml"];
/// The oldest C library that docs/guide/installing.md promises, and that of the release's container.
const OLDEST_GLIBC: [u32; 2] = [2, 35];
const CONTAINERS_GLIBC: [u32; 2] = [2, 36];
pub const RECORDING: &str = "crates/media/demo/minuet.ogg";

fn archive_name(target: &Target) -> String {
    format!(
        "tasto-{}-{}-{}",
        env!("CARGO_PKG_VERSION"),
        target.os(),
        target.arch()
    )
}

/// Returns the archive's path.
pub fn archive(target: &Target) -> Result<PathBuf> {
    target.make_builds_portable();
    bundle::run(target)?;
    let program = bundle::build_program(target)?;
    let (dist, name) = (shell::target().join("dist"), archive_name(target));
    let folder = dist.join(&name);
    shell::empty_folder(&folder)?;

    let bundles = BUNDLES.map(|name| bundle::folder(target).join(name));
    let documents = DOCUMENTS.map(|name| shell::root().join(name));
    for path in bundles.iter().chain(&documents).chain([&program]) {
        shell::copy(path, &folder.join(path.file_name().unwrap_or_default()))?;
    }
    bundle::add_standalone(target, &program, &folder)?;
    for name in LINKED.iter().chain(&licences::CREDITS) {
        let copy = folder.join(name);
        fs::create_dir_all(copy.parent().unwrap_or(&folder))?;
        shell::copy(&shell::root().join(name), &copy)?;
    }
    licences::write(target, &["app", "plugin"], &folder)?;

    let archive = format!(
        "{name}.{}",
        if target.os() == "windows" {
            "zip"
        } else {
            "tar.gz"
        }
    );
    if target.os() == "windows" && cfg!(target_os = "linux") {
        setup::system_packages(&["zip"])?;
        shell::run(
            command("zip")
                .current_dir(&dist)
                .args(["-qr", "--filesync", &archive, &name]),
        )?;
    } else {
        shell::run(tar().current_dir(&dist).args(["-acf", &archive, &name]))?;
    }
    println!("Wrote {}", dist.join(&archive).display());
    Ok(dist.join(archive))
}

/// Unpacks the archive outside the checkout, and transcribes there.
pub fn check_archive() -> Result<()> {
    let (target, elsewhere) = (Target::default(), tempfile::tempdir()?);
    shell::run(
        tar()
            .current_dir(&elsewhere)
            .arg("-xf")
            .arg(archive(&target)?),
    )?;
    let unpacked = check_contents(&target, elsewhere.path())?;
    if cfg!(all(target_os = "linux", target_env = "gnu")) {
        check_glibc(&unpacked)?;
    }
    check_program(
        command(unpacked.join(bundle::program_name(&target))),
        &unpacked,
    )
}

/// A newer system gives binaries that need its own library. That is a fault only in a workflow.
fn check_glibc(unpacked: &Path) -> Result<()> {
    let newest_in = |text: String, prefix: &str| {
        let version = |rest: &str| {
            let mut numbers = rest
                .split(|c: char| !c.is_ascii_digit())
                .map(str::parse::<u32>);
            Some([numbers.next()?.ok()?, numbers.next()?.ok()?])
        };
        let newest = text.split(prefix).skip(1).filter_map(version).max();
        newest.with_context(|| format!("no version follows \"{prefix}\""))
    };
    let own = newest_in(
        shell::output(command("getconf").arg("GNU_LIBC_VERSION"))?,
        "glibc ",
    )?;
    let binaries = ["tasto", "Tasto.clap"].map(|name| unpacked.join(name));
    let needed = newest_in(
        shell::output(command("objdump").arg("-T").args(binaries))?,
        "GLIBC_",
    )?;
    let finding = format!("the archive needs glibc {}.{}", needed[0], needed[1]);
    if own > CONTAINERS_GLIBC && env::var_os("GITHUB_ACTIONS").is_none() {
        eprintln!("Not judged, since this system is newer than the release's: {finding}");
    } else {
        ensure!(
            needed <= OLDEST_GLIBC,
            "{finding}, which is newer than the guide says"
        );
    }
    Ok(())
}

/// Of an archive that was unpacked in this folder. Returns its own folder.
pub fn check_contents(target: &Target, folder: &Path) -> Result<PathBuf> {
    let unpacked = folder.join(archive_name(target));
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
    check_links(&unpacked)?;
    Ok(unpacked)
}

/// Each link of each page in this folder leads to a file that is there.
fn check_links(folder: &Path) -> Result<()> {
    for path in shell::entries(folder)? {
        if path.is_dir() {
            check_links(&path)?;
        } else if path.extension() == Some("md".as_ref()) && !path.ends_with("CREDITS.md") {
            for rest in fs::read_to_string(&path)?.split("](").skip(1) {
                let link = rest.split([')', '#']).next().unwrap_or_default();
                ensure!(
                    link.contains("://") || folder.join(link).exists(),
                    "{} links to {link}, which the archive lacks",
                    path.display()
                );
            }
        }
    }
    Ok(())
}

/// Installs the last commit as a stranger would, and transcribes with that.
pub fn check_cargo_install() -> Result<()> {
    let elsewhere = tempfile::tempdir()?;
    let url = shell::root_url();
    let mut install = cargo();
    install.args(["install", "--locked", "--git", &url, "tasto"]);
    install.arg("--root").arg(elsewhere.path());
    // The dependencies' builds are shared, but the program is linked into a folder of its own.
    install.env("CARGO_BUILD_BUILD_DIR", shell::target());
    install.arg("--target-dir").arg(elsewhere.path());
    // Cargo would take a build of the clone for one of the checkout, and the reverse. Another level
    // of optimisation keeps them apart, and is quicker. `check_archive` runs the optimised program.
    for package in shell::workspace_packages()? {
        let name = package["name"].as_str().unwrap_or_default();
        let level = u8::from(matches!(name, "tasto-dsp" | "tasto-nn"));
        install.arg(format!(
            "--config=profile.release.package.{name}.opt-level={level}"
        ));
    }
    let name = bundle::program_name(&Target::default());
    let program = shell::target().join("release").join(name);
    let built = fs::read(&program).ok();
    shell::run(&mut install)?;
    ensure!(
        fs::read(&program).ok() == built,
        "installing changed {}",
        program.display()
    );
    check_program(
        command(elsewhere.path().join("bin").join(name)),
        elsewhere.path(),
    )
}

/// The notes that a program finds in the demo, which it reads in `folder`.
pub fn demo_notes(
    mut tasto: Command,
    folder: &Path,
    options: &[&str],
) -> Result<Vec<serde_json::Value>> {
    fs::copy(shell::root().join(RECORDING), folder.join("take.ogg"))?;
    tasto
        .current_dir(folder)
        .args(["transcribe", "take.ogg", "--json"]);
    let report: serde_json::Value = serde_json::from_str(&shell::output(tasto.args(options))?)?;
    Ok(report["files"][0]["notes"]
        .as_array()
        .cloned()
        .unwrap_or_default())
}

pub fn check_program(tasto: Command, folder: &Path) -> Result<()> {
    let notes = demo_notes(tasto, folder, &[])?.len();
    ensure!(
        (40..58).contains(&notes),
        "{notes} notes were found in the demo, which has 48"
    );
    ensure!(folder.join("take.mid").exists(), "no MIDI file was written");
    Ok(())
}

//! `cargo xtask bundle`: builds the plugin and lays it out as each format wants it. And the program.

use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::{setup, shell};

/// Where `Tasto.clap` and `Tasto.vst3` go.
pub fn folder() -> PathBuf {
    shell::target().join("bundled")
}

pub fn run() -> Result<()> {
    setup::system_packages(&[setup::TO_BUILD])?;
    // Naming the program too gives the dependencies the features that it needs, so they build once.
    let packages = ["--package", "tasto-plugin", "--package", "tasto"];
    shell::run(
        shell::cargo()
            .args(["build", "--release", "--lib"])
            .args(packages),
    )?;
    let library = shell::target().join(format!("release/{DLL_PREFIX}tasto_plugin{DLL_SUFFIX}"));
    // Emptied and not overwritten, because a host may have the old library loaded.
    shell::empty_folder(&folder())?;
    let (clap, vst3) = (folder().join("Tasto.clap"), folder().join("Tasto.vst3"));
    if OS == "macos" {
        macos_bundle(&library, &clap, "clap")?;
        macos_bundle(&library, &vst3, "vst3")?;
    } else {
        copy(&library, &clap)?;
        copy(&library, &vst3.join("Contents").join(vst3_binary()))?;
    }
    println!("Built {} and {}", clap.display(), vst3.display());
    Ok(())
}

/// Builds the `tasto` program and returns its path.
pub fn build_program() -> Result<PathBuf> {
    setup::system_packages(&[setup::TO_BUILD])?;
    shell::run(shell::cargo().args(["build", "--release", "--package", "tasto"]))?;
    Ok(program())
}

pub fn program() -> PathBuf {
    shell::target().join(format!("release/tasto{EXE_SUFFIX}"))
}

fn vst3_binary() -> String {
    match (OS, ARCH) {
        ("windows", "aarch64") => "arm64-win/Tasto.vst3".into(),
        ("windows", _) => format!("{ARCH}-win/Tasto.vst3"),
        _ => format!("{ARCH}-linux/Tasto.so"),
    }
}

fn macos_bundle(library: &Path, bundle: &Path, format: &str) -> Result<()> {
    copy(library, &bundle.join("Contents/MacOS/Tasto"))?;
    let entries = [
        ("CFBundleExecutable", "Tasto"),
        (
            "CFBundleIdentifier",
            &format!("tasto.piano-to-midi.{format}"),
        ),
        ("CFBundleName", "Tasto"),
        ("CFBundlePackageType", "BNDL"),
        ("CFBundleShortVersionString", env!("CARGO_PKG_VERSION")),
        ("CFBundleVersion", env!("CARGO_PKG_VERSION")),
    ]
    .map(|(key, value)| format!("  <key>{key}</key><string>{value}</string>\n"))
    .concat();
    let plist = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\">\n<dict>\n{entries}</dict>\n</plist>\n"
    );
    for (name, text) in [("Info.plist", plist.as_str()), ("PkgInfo", "BNDL????")] {
        let path = bundle.join("Contents").join(name);
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    // Apple silicon loads nothing unsigned. An ad-hoc signature is enough on this machine.
    shell::run(
        Command::new("codesign")
            .args(["--force", "--sign", "-"])
            .arg(bundle),
    )
}

fn copy(library: &Path, to: &Path) -> Result<()> {
    let copied = to
        .parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::copy(library, to));
    copied
        .map(drop)
        .with_context(|| format!("cannot copy {} to {}", library.display(), to.display()))
}

//! `cargo xtask bundle`: builds the plugin and lays it out as each format wants it. And the program.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::shell;
use crate::target::Target;

/// What a musician double-clicks on Windows.
pub const WINDOWS_STANDALONE: &str = "Tasto Standalone.exe";

/// Where `Tasto.clap` and `Tasto.vst3` go.
pub fn folder(target: &Target) -> PathBuf {
    target.folder().join("bundled")
}

pub fn run(target: &Target) -> Result<()> {
    let name = match target.os() {
        "windows" => "tasto_plugin.dll",
        "macos" => "libtasto_plugin.dylib",
        _ => "libtasto_plugin.so",
    };
    // Naming the program too gives the dependencies the features that it needs, so they build once.
    let library = target.build(
        &["--lib", "--package=tasto-plugin", "--package=tasto"],
        name,
    )?;
    // Emptied and not overwritten, because a host may have the old library loaded.
    let folder = folder(target);
    shell::empty_folder(&folder)?;
    let (clap, vst3) = (folder.join("Tasto.clap"), folder.join("Tasto.vst3"));
    if target.os() == "macos" {
        for (bundle, format) in [(&clap, "clap"), (&vst3, "vst3")] {
            macos_bundle(&library, bundle, format, "BNDL", &[])?;
        }
    } else {
        copy(&library, &clap)?;
        copy(&library, &vst3.join("Contents").join(vst3_binary(target)))?;
    }
    println!("Built {} and {}", clap.display(), vst3.display());
    Ok(())
}

/// Builds the `tasto` program and returns its path.
pub fn build_program(target: &Target) -> Result<PathBuf> {
    target.build(&["--package=tasto"], program_name(target))
}

pub fn program_name(target: &Target) -> &'static str {
    if target.os() == "windows" {
        "tasto.exe"
    } else {
        "tasto"
    }
}

/// Puts the program into `folder` once more, in the form that the system opens by a double click.
/// On Windows that is a second build, which takes the place of `program`.
pub fn add_standalone(target: &Target, program: &Path, folder: &Path) -> Result<()> {
    match target.os() {
        "windows" => {
            let arguments = ["--package=tasto", "--features=no-console"];
            let windowed = target.build(&arguments, program_name(target))?;
            copy(&windowed, &folder.join(WINDOWS_STANDALONE))
        }
        "macos" => {
            let app = folder.join("Tasto.app");
            copy(
                &shell::root().join("app/icon/tasto.icns"),
                &app.join("Contents/Resources/tasto.icns"),
            )?;
            let entries = [
                ("CFBundleIconFile", "tasto"),
                ("LSMinimumSystemVersion", "14.2"),
                (
                    "NSMicrophoneUsageDescription",
                    "Tasto listens to your piano, to turn it into MIDI.",
                ),
            ];
            macos_bundle(program, &app, "standalone", "APPL", &entries)
        }
        _ => Ok(()),
    }
}

fn vst3_binary(target: &Target) -> String {
    match (target.os(), target.arch()) {
        ("windows", "aarch64") => "arm64-win/Tasto.vst3".into(),
        ("windows", arch) => format!("{arch}-win/Tasto.vst3"),
        (_, arch) => format!("{arch}-linux/Tasto.so"),
    }
}

fn macos_bundle(
    binary: &Path,
    bundle: &Path,
    format: &str,
    kind: &str,
    more: &[(&str, &str)],
) -> Result<()> {
    copy(binary, &bundle.join("Contents/MacOS/Tasto"))?;
    let identifier = format!("tasto.piano-to-midi.{format}");
    let entries = [
        ("CFBundleExecutable", "Tasto"),
        ("CFBundleIdentifier", &identifier),
        ("CFBundleName", "Tasto"),
        ("CFBundlePackageType", kind),
        ("CFBundleShortVersionString", env!("CARGO_PKG_VERSION")),
        ("CFBundleVersion", env!("CARGO_PKG_VERSION")),
    ];
    let entries = entries
        .iter()
        .chain(more)
        .map(|(key, value)| format!("  <key>{key}</key><string>{value}</string>\n"));
    let entries = Vec::from_iter(entries).concat();
    let plist = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\">\n<dict>\n{entries}</dict>\n</plist>\n"
    );
    for (name, text) in [("Info.plist", plist), ("PkgInfo", format!("{kind}????"))] {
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

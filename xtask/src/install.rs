//! `cargo xtask install`

use std::env;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::target::Target;
use crate::{bundle, shell};

pub const BUNDLES: [&str; 2] = ["Tasto.clap", "Tasto.vst3"];

pub fn run() -> Result<()> {
    bundle::run(&Target::default())?;
    for (name, folder) in BUNDLES.into_iter().zip(plugin_folders()?) {
        replace(
            &bundle::folder(&Target::default()).join(name),
            &folder.join(name),
        )
        .with_context(|| {
            format!(
                "cannot install {name} in {} (is a DAW using it?)",
                folder.display()
            )
        })?;
        println!("Installed {}", folder.join(name).display());
    }
    println!("Have your DAW scan for plugins again.");
    Ok(())
}

/// The user's own folders for CLAP and for VST3, which need no administrator.
fn plugin_folders() -> Result<[PathBuf; 2]> {
    let (base, folders) = match env::consts::OS {
        "windows" => (
            "LOCALAPPDATA",
            [r"Programs\Common\CLAP", r"Programs\Common\VST3"],
        ),
        "macos" => (
            "HOME",
            ["Library/Audio/Plug-Ins/CLAP", "Library/Audio/Plug-Ins/VST3"],
        ),
        _ => ("HOME", [".clap", ".vst3"]),
    };
    let base = env::var_os(base).with_context(|| format!("{base} is not set"))?;
    Ok(folders.map(|folder| Path::new(&base).join(folder)))
}

/// Copies beside the old bundle first, so a failure leaves it whole and a running host keeps its file.
fn replace(bundle: &Path, installed: &Path) -> Result<()> {
    let staging = installed.with_added_extension("installing");
    shell::empty_folder(&staging)?;
    let (new, old) = (staging.join("new"), staging.join("old"));
    shell::copy(bundle, &new)?;
    if installed.symlink_metadata().is_ok() {
        fs::rename(installed, old)?;
    }
    fs::rename(new, installed)?;
    Ok(fs::remove_dir_all(staging)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_bundle_replaces_all_of_the_old_one() {
        let folder = tempfile::tempdir().unwrap();
        let installed = folder.path().join(".vst3/Tasto.vst3");
        for library in ["old.so", "new.so"] {
            let bundle = folder.path().join(library);
            fs::create_dir_all(bundle.join("Contents")).unwrap();
            fs::write(bundle.join("Contents").join(library), library).unwrap();
            replace(&bundle, &installed).unwrap();
        }
        assert_eq!(
            shell::entries(&installed.join("Contents")).unwrap(),
            [installed.join("Contents/new.so")]
        );
        assert_eq!(
            shell::entries(installed.parent().unwrap()).unwrap(),
            [installed]
        );
    }
}

//! Compiles what each release promised, which `compat/` keeps, against the libraries of today.

use std::fs;

use anyhow::{Context, Result};

use crate::setup;
use crate::shell::{self, cargo, tar};

pub fn check() -> Result<()> {
    setup::system_packages(&[setup::TO_BUILD])?;
    let root = shell::root().to_string_lossy().replace('\\', "/");
    for release in shell::entries(&shell::root().join("compat"))? {
        // A workspace of its own, as a user's program is.
        let version = release.file_name().unwrap_or_default();
        let workspace = shell::target().join("compat").join(version);
        shell::empty_folder(&workspace)?;
        let programs = release.join("programs.tar.gz");
        shell::run(tar().current_dir(&workspace).arg("-xf").arg(programs))?;
        let manifest = fs::read_to_string(release.join("Cargo.toml.in"))
            .with_context(|| format!("{} has no Cargo.toml.in", release.display()))?;
        fs::write(
            workspace.join("Cargo.toml"),
            manifest.replace("ROOT", &root),
        )?;
        // With our versions of the dependencies, clippy has checked them already.
        shell::copy(
            &shell::root().join("Cargo.lock"),
            &workspace.join("Cargo.lock"),
        )?;

        let mut check = cargo();
        check.args(["check", "--release", "--workspace", "--all-targets"]);
        check.arg("--target-dir").arg(shell::target());
        shell::run(check.current_dir(&workspace)).with_context(|| {
            format!(
                "programs for release {} no longer compile",
                version.display()
            )
        })?;
    }
    Ok(())
}

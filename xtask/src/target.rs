//! The system that is built for, and a Cargo that can build for it.

use std::env::consts;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::setup;
use crate::shell::{self, command};

pub const WINDOWS: &str = "x86_64-pc-windows-gnu";
pub const ARM: &str = "aarch64-unknown-linux-gnu";
/// Our name for both of a Mac's processors in one file.
const UNIVERSAL: &str = "universal-apple-darwin";

/// With no triple, this machine.
#[derive(Clone, Default, clap::Args)]
pub struct Target {
    /// Another system, such as x86_64-pc-windows-gnu from Linux, or universal-apple-darwin on a Mac
    #[arg(long = "target", value_name = "TRIPLE")]
    triple: Option<String>,
}

impl Target {
    pub fn named(triple: &str) -> Self {
        Self {
            triple: Some(triple.into()),
        }
    }

    /// As in `std::env::consts`.
    pub fn os(&self) -> &'static str {
        match &self.triple {
            None => consts::OS,
            Some(triple) if triple.contains("windows") => "windows",
            Some(triple) if triple.contains("darwin") => "macos",
            Some(_) => "linux",
        }
    }

    pub fn arch(&self) -> &str {
        let named = self.triple.as_ref().and_then(|it| it.split('-').next());
        named.unwrap_or(consts::ARCH)
    }

    fn is_msvc(&self) -> bool {
        self.triple
            .as_ref()
            .map_or(cfg!(target_env = "msvc"), |triple| triple.ends_with("msvc"))
    }

    /// What to tell maturin. `None` if it is another system's, whose wheel is built there.
    pub fn for_maturin(&self) -> Option<&[&str]> {
        match self.triple.as_deref() {
            None => Some(&[]),
            Some(UNIVERSAL) => Some(&["--target", "universal2-apple-darwin"]),
            Some(_) => None,
        }
    }

    /// Those that go into it. None for this machine.
    pub fn triples(&self) -> Vec<&str> {
        match self.triple.as_deref() {
            Some(UNIVERSAL) => vec!["aarch64-apple-darwin", "x86_64-apple-darwin"],
            triple => Vec::from_iter(triple),
        }
    }

    /// From now on, what is built runs on any machine of this system.
    pub fn make_builds_portable(&self) {
        // A fresh Windows lacks Microsoft's runtime library.
        let flags = if self.is_msvc() {
            "-Ctarget-feature=+crt-static"
        } else {
            ""
        };
        // SAFETY: xtask has one thread.
        // This outranks all other flags, so a `target-cpu` in the user's settings cannot get in.
        unsafe { std::env::set_var("CARGO_ENCODED_RUSTFLAGS", flags) };
    }

    /// Where the results for it go.
    pub fn folder(&self) -> PathBuf {
        shell::target().join(self.triple.as_deref().unwrap_or_default())
    }

    /// Runs `cargo build --release` with these arguments, and returns the path of the file that it makes.
    pub fn build(&self, arguments: &[&str], file: &str) -> Result<PathBuf> {
        let built = self.folder().join("release").join(file);
        if self.triple.as_deref() == Some(UNIVERSAL) {
            let halves = self
                .triples()
                .into_iter()
                .map(|half| Self::named(half).build(arguments, file));
            let halves = halves.collect::<Result<Vec<_>>>()?;
            std::fs::create_dir_all(self.folder().join("release"))?;
            shell::run(
                command("lipo")
                    .args(halves)
                    .args(["-create", "-output"])
                    .arg(&built),
            )?;
        } else {
            if self.triple.is_none() {
                setup::system_packages(&[setup::TO_BUILD])?;
            }
            shell::run(self.cargo("build")?.args(arguments))?;
        }
        Ok(built)
    }

    /// This subcommand, in the release profile. It first installs the standard library and the linker.
    pub fn cargo(&self, subcommand: &str) -> Result<Command> {
        let Some(triple) = self.triple.as_deref() else {
            let mut cargo = shell::cargo();
            cargo.args([subcommand, "--release"]);
            return Ok(cargo);
        };
        match triple {
            WINDOWS => setup::system_packages(&["gcc-mingw-w64-x86-64"])?,
            ARM => setup::system_packages(&["gcc-aarch64-linux-gnu libc6-dev-arm64-cross"])?,
            _ => {}
        }
        install_standard_library(triple)?;
        let mut cargo = shell::cargo();
        cargo.args([subcommand, "--release", "--target", triple]);
        if triple == ARM && consts::ARCH != "aarch64" {
            cargo.env(
                "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER",
                "aarch64-linux-gnu-gcc",
            );
        }
        Ok(cargo)
    }
}

fn install_standard_library(triple: &str) -> Result<()> {
    let folder =
        shell::output(command("rustc").args(["--print", "target-libdir", "--target", triple]))?;
    if !Path::new(folder.trim()).exists() {
        shell::run(command("rustup").args(["target", "add", triple]))
            .with_context(|| format!("without rustup, run `xtask/build-std.sh {triple}`"))?;
    }
    Ok(())
}

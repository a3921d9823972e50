//! The project's folders, and running other programs.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

pub fn root() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().expect("xtask lies in the workspace")
}

/// By which Git clones the checkout.
pub fn root_url() -> String {
    let root = root().to_string_lossy().replace('\\', "/");
    format!("file:///{}", root.trim_start_matches('/'))
}

/// Cargo's target folder, wherever it is configured to be: this program is built into it.
pub fn target() -> PathBuf {
    let program = env::current_exe().ok();
    let folder = program
        .as_deref()
        .and_then(|program| program.ancestors().nth(2));
    folder.map_or_else(|| root().join("target"), Path::to_owned)
}

/// A program that runs in the project's root.
pub fn command(program: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut command = Command::new(program);
    command.current_dir(root());
    command
}

pub fn cargo() -> Command {
    let mut cargo = command(env::var_os("CARGO").unwrap_or("cargo".into()));
    forget_xtask(&mut cargo);
    // The Python module is for the stable ABI, and is not linked with Python. So no build needs one.
    cargo.envs([
        ("PYO3_BUILD_EXTENSION_MODULE", "1"),
        ("PYO3_NO_PYTHON", "1"),
    ]);
    cargo
}

/// Removes the variables that describe xtask itself. Build scripts that watch them would run again for nothing.
pub fn forget_xtask(command: &mut Command) {
    for (name, _) in env::vars_os() {
        let is_ours = |prefix| name.to_string_lossy().starts_with(prefix);
        if is_ours("CARGO_PKG_") || is_ours("CARGO_MANIFEST_") {
            command.env_remove(name);
        }
    }
}

/// Cargo's description of each of our own packages.
pub fn workspace_packages() -> Result<Vec<serde_json::Value>> {
    let metadata = output(cargo().args(["metadata", "--no-deps", "--format-version=1"]))?;
    let mut metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    Ok(serde_json::from_value(metadata["packages"].take())?)
}

/// Windows' own tar writes zip files. Git's, which may come first on the path, does not.
pub fn tar() -> Command {
    let windows = env::var_os("SystemRoot").filter(|_| cfg!(windows));
    command(windows.map_or("tar".into(), |root| {
        Path::new(&root).join(r"System32\tar.exe")
    }))
}

pub fn run(command: &mut Command) -> Result<()> {
    output(command.stdin(Stdio::inherit()).stdout(Stdio::inherit())).map(drop)
}

/// What a program prints. Its errors go to the terminal.
pub fn output(command: &mut Command) -> Result<String> {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    let line = words
        .map(|word| word.to_string_lossy())
        .collect::<Vec<_>>()
        .join(" ");
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.with_context(|| format!("cannot start `{line}`"))?;
    ensure!(
        output.status.success(),
        "`{line}` failed ({})",
        output.status
    );
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

/// Whether a program can be started and ends well. It prints nothing.
pub fn succeeds(command: &mut Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}

/// Makes a folder with nothing in it.
pub fn empty_folder(folder: &Path) -> Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder)
            .with_context(|| format!("cannot remove {}", folder.display()))?;
    }
    fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))
}

/// The paths in a folder, in order.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries =
        fs::read_dir(folder).with_context(|| format!("cannot list {}", folder.display()))?;
    let mut paths = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// Copies a file, or a folder with all that is in it.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    if !from.is_dir() {
        let copied = fs::copy(from, to).map(drop);
        return copied
            .with_context(|| format!("cannot copy {} to {}", from.display(), to.display()));
    }
    fs::create_dir_all(to)?;
    let copy_in = |path: &PathBuf| copy(path, &to.join(path.file_name().unwrap_or_default()));
    entries(from)?.iter().try_for_each(copy_in)
}

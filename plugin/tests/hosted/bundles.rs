//! Where the bundles are. `cargo xtask test` names the folder of the real ones in
//! `TASTO_BUNDLES`; a plain `cargo test` wraps the library that it has just built.

use std::env::{self, consts};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Once};

static FOLDER: LazyLock<PathBuf> =
    LazyLock::new(|| env::var_os("TASTO_BUNDLES").map_or_else(wrap_library, PathBuf::from));

/// Keeps the plugin out of the user's own takes folder. Call it before loading one.
pub fn redirect_takes() {
    static DONE: Once = Once::new();
    DONE.call_once(|| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("takes");
        // SAFETY: no plugin has been loaded yet, and Rust's own calls take a lock.
        unsafe { env::set_var("TASTO_TAKES", folder) };
    });
}

pub fn clap() -> PathBuf {
    redirect_takes();
    FOLDER.join("Tasto.clap")
}

pub fn vst3() -> PathBuf {
    redirect_takes();
    FOLDER.join("Tasto.vst3")
}

#[cfg(target_os = "linux")]
pub fn folder() -> &'static Path {
    redirect_takes();
    &FOLDER
}

fn wrap_library() -> PathBuf {
    assert_eq!(
        consts::OS,
        "linux",
        "run `cargo xtask test`, which makes this system's bundles"
    );
    let library = env::current_exe()
        .unwrap()
        .with_file_name("libtasto_plugin.so");
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("bundles");
    let binaries = folder.join(format!("Tasto.vst3/Contents/{}-linux", consts::ARCH));
    fs::create_dir_all(&binaries).unwrap();
    for path in [folder.join("Tasto.clap"), binaries.join("Tasto.so")] {
        // By renaming, since another test run may have the old file loaded.
        let fresh = path.with_extension(std::process::id().to_string());
        fs::copy(&library, &fresh).unwrap();
        fs::rename(fresh, path).unwrap();
    }
    folder
}

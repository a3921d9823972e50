//! `cargo xtask test arm`: the code that every new Mac runs, under QEMU.

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::shell::{self, command};
use crate::target::{ARM, Target};
use crate::{bundle, dist, setup};

const QEMU: [&str; 3] = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"];
/// Emulated, the engine runs slower than the music. The tests that play minutes of it are left out.
const TESTS: [&[&str]; 3] = [
    &["--package=tasto-nn"],
    &["--package=tasto-dsp", "--lib"],
    &["--package=tasto-dsp", "--test", "engine", "--", "stored::"],
];

pub fn check() -> Result<()> {
    let arm = Target::named(ARM);
    setup::system_packages(&["qemu-user"])?;
    for tests in TESTS {
        let mut cargo = arm.cargo("test")?;
        cargo.env(
            "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER",
            QEMU.join(" "),
        );
        shell::run(cargo.arg("--locked").args(tests))?;
    }
    let emulated = arm.build(&["--package=tasto", "--no-default-features"], "tasto")?;
    let (native, folder) = (
        bundle::build_program(&Target::default())?,
        tempfile::tempdir()?,
    );
    for options in [&["--live", "classic"][..], &["--live", "balanced"], &[]] {
        let mut qemu = command(QEMU[0]);
        qemu.args(&QEMU[1..]).arg(&emulated);
        let theirs = dist::demo_notes(qemu, folder.path(), options)?;
        let ours = dist::demo_notes(command(&native), folder.path(), options)?;
        let same = theirs
            .iter()
            .filter(|note| ours.iter().any(|own| is_same(own, note)))
            .count();
        println!(
            "{options:?}: {} notes on ARM and {} here, of which {same} are the same",
            theirs.len(),
            ours.len()
        );
        ensure!(
            same > 0 && [same; 2] == [theirs.len(), ours.len()],
            "the notes differ"
        );
    }
    Ok(())
}

/// Sums in another order round differently, which may move an end by a frame.
fn is_same(a: &Value, b: &Value) -> bool {
    let limits = [
        ("pitch", 0.0),
        ("velocity", 1.0),
        ("onset", 0.001),
        ("offset", 0.011),
    ];
    limits.iter().all(|&(field, limit)| {
        let both = a[field].as_f64().zip(b[field].as_f64());
        both.is_some_and(|(a, b)| (a - b).abs() <= limit)
    })
}

//! `cargo xtask demo`

use std::fs;

use anyhow::Result;

use crate::bundle;
use crate::shell::{self, command};
use crate::target::Target;

pub fn run() -> Result<()> {
    bundle::run(&Target::default())?;
    let program = bundle::build_program(&Target::default())?;
    let midi = shell::target().join("demo.mid");
    if midi.exists() {
        fs::remove_file(&midi)?;
    }
    println!();
    shell::run(
        command(&program)
            .args(["listen", "--headless", "--demo", "--record"])
            .arg(midi),
    )?;
    shell::run(
        command(&program)
            .arg("transcribe")
            .arg(shell::root().join("crates/media/demo/minuet.ogg"))
            .args(["--live", "balanced", "--setup", "Bass and pad", "-o"])
            .arg(shell::target().join("demo.wav")),
    )?;
    println!(
        "\nTo see it in a window:  {} listen --demo",
        program.display()
    );
    println!("To use it in a DAW:     cargo xtask install");
    Ok(())
}

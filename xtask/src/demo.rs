//! `cargo xtask demo`

use anyhow::Result;

use crate::shell::{self, command};

pub fn run() -> Result<()> {
    let program = shell::build_program()?;
    let midi = shell::target().join("demo.mid");
    let transcribe = [
        "transcribe",
        "media/demo/minuet.ogg",
        "--live",
        "balanced",
        "--plot",
        "-o",
    ];
    shell::run(command(program).args(transcribe).arg(midi))
}

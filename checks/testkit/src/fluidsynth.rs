//! Sound with known notes. It needs Debian's `fluidsynth` and `fluid-soundfont-gm`.

use std::io::{Error, Result};
use std::path::{Path, PathBuf};
use std::process::Command;

/// The General MIDI soundfont. Its piano is one that the detector was trained on.
pub const SOUNDFONT: &str = "/usr/share/sounds/sf2/FluidR3_GM.sf2";

/// That one, or its copy where `TASTO_SOUNDFONT` says.
fn soundfont() -> PathBuf {
    std::env::var_os("TASTO_SOUNDFONT").map_or(SOUNDFONT.into(), PathBuf::from)
}

/// Renders a MIDI file to a WAV file of floats, with the synthesiser's reverb and no chorus.
pub fn render(midi: &Path, wav: &Path, sample_rate: u32, gain: f32) -> Result<()> {
    render_with(&soundfont(), midi, wav, sample_rate, gain)
}

/// As [`render`], with another soundfont.
pub fn render_with(
    soundfont: &Path,
    midi: &Path,
    wav: &Path,
    sample_rate: u32,
    gain: f32,
) -> Result<()> {
    // FluidSynth would fall back on the system's default one.
    if !soundfont.is_file() {
        return Err(Error::other(format!(
            "{}: no such soundfont",
            soundfont.display()
        )));
    }
    let status = Command::new("fluidsynth")
        .args(["-niq", "-C0", "-Ofloat", "-osynth.dynamic-sample-loading=1"])
        .args([format!("-g{gain}"), format!("-r{sample_rate}")])
        .arg("-F")
        .args([wav, soundfont, midi])
        .status()
        .map_err(|cause| Error::other(format!("cannot start fluidsynth: {cause}")))?;
    match status.success() {
        true => Ok(()),
        false => Err(Error::other(format!(
            "{}: fluidsynth failed on it",
            midi.display()
        ))),
    }
}

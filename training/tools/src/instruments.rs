use std::io::Write;
use std::path::Path;

use anyhow::Result;
use tasto_models::cnhf::instrument_features;

pub fn write(audio: &Path, sweeps: usize) -> Result<()> {
    let keys = instrument_features(&crate::read_audio(audio)?.samples, sweeps)?;
    let values = keys.iter().flat_map(|rows| rows.iter().flatten());
    let bytes = Vec::from_iter(values.flat_map(|value| value.to_le_bytes()));
    Ok(std::io::stdout().write_all(&bytes)?)
}

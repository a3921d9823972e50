//! Answers the trainer of `tasto-theory`'s networks, over standard input and output.
//!
//! Each message is a list of arrays, and each array its length (`u32`) and then its values, all
//! little-endian. `training/theory/features.py` is the other end.

use std::io::{self, BufWriter, Read, Write};

use anyhow::{Context, Result};
use tasto_music::{Note, PedalSpan, TempoMap, Transcription};
use tasto_theory::{BeatHints, training};

fn main() -> Result<()> {
    let network = std::env::args().nth(1).context("name a network")?;
    let (mut input, mut output) = (io::stdin().lock(), BufWriter::new(io::stdout().lock()));
    while let Ok(notes) = read(&mut input) {
        let mut next = || read(&mut input);
        let (pedal, beats, bar_lines) = (next()?, next()?, next()?);
        let [count, unit, first_downbeat, bpm] = next()?[..] else {
            anyhow::bail!("the last array must have four values");
        };
        let notes = notes
            .as_chunks()
            .0
            .iter()
            .map(|&[onset, offset, pitch, velocity]| Note {
                pitch: pitch as u8,
                velocity: velocity as u8,
                onset,
                offset,
            });
        let pedal = pedal
            .as_chunks()
            .0
            .iter()
            .map(|&[down, up]| PedalSpan { down, up });
        let music = Transcription::new(notes.collect(), pedal.collect());
        let metre = (count as u8, unit as u8);
        let hints = BeatHints {
            bpm: (bpm > 0.0).then_some(bpm as f32),
            metre: (count > 0.0).then_some(metre),
            bar_lines,
            ..BeatHints::default()
        };
        let map = TempoMap::new(beats, metre, first_downbeat as usize);
        let (rows, row_of) =
            training::features(&network, &music, &hints, map.as_ref()).unwrap_or_default();
        write(
            &mut output,
            row_of.into_iter().map(|row| row as f32).collect(),
        )?;
        write(&mut output, rows.iter().flatten().copied().collect())?;
        output.flush()?;
    }
    Ok(())
}

fn read(input: &mut impl Read) -> io::Result<Vec<f64>> {
    let mut length = [0; 4];
    input.read_exact(&mut length)?;
    let mut values = vec![[0; 8]; u32::from_le_bytes(length) as usize];
    input.read_exact(values.as_flattened_mut())?;
    Ok(values.into_iter().map(f64::from_le_bytes).collect())
}

fn write(output: &mut impl Write, values: Vec<f32>) -> io::Result<()> {
    output.write_all(&(values.len() as u32).to_le_bytes())?;
    values
        .iter()
        .try_for_each(|value| output.write_all(&value.to_le_bytes()))
}

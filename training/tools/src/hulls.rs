use std::{path::Path, process::Command};

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use safetensors::{Dtype, tensor::TensorView};
use tasto_models::cnhf::{HULLS_SHAPE, learn_hulls, overtone_weights};
use tasto_music::{Note, Piece, Transcription};

/// The General MIDI programs that are instruments, and not synthesisers or effects.
const PROGRAMS: std::ops::Range<u8> = 0..80;
const PITCHES: std::ops::RangeInclusive<u8> = 28..=100;
/// Each note sounds for a second, and then dies away.
const NOTE_SECONDS: f64 = 1.0;
const STEP_SECONDS: f64 = 2.0;

pub fn rebuild(soundfont: &Path, output: &Path) -> Result<()> {
    let programs = PROGRAMS.into_par_iter();
    let notes = programs.map(|program| notes_of(program, soundfont));
    let notes = notes.collect::<Result<Vec<_>>>()?.concat();
    ensure!(
        !notes.is_empty(),
        "{}: no note was harmonic",
        soundfont.display()
    );
    let corners = Vec::from_iter(learn_hulls(&notes).into_iter().flat_map(u16::to_le_bytes));
    let corners = TensorView::new(Dtype::U16, HULLS_SHAPE.into(), &corners)?;
    let about = [("version", "1"), ("made by", "tasto-templates-tools hulls")];
    let about = about.map(|(name, text)| (name.to_owned(), text.to_owned()));
    let bytes = safetensors::serialize([("corners", corners)], Some(about.into()))?;
    tasto_media::write_atomically(output, &bytes)?;
    println!("{}: the hulls of {} notes", output.display(), notes.len());
    Ok(())
}

fn notes_of(program: u8, soundfont: &Path) -> Result<Vec<(u8, [f64; 6])>> {
    let onset = |pitch: u8| f64::from(pitch - PITCHES.start()) * STEP_SECONDS;
    let scale = PITCHES.map(|pitch| Note {
        pitch,
        velocity: 90,
        onset: onset(pitch),
        offset: onset(pitch) + NOTE_SECONDS,
    });
    let folder = tempfile::tempdir()?;
    let [midi, commands, audio] =
        ["in.mid", "commands", "out.wav"].map(|name| folder.path().join(name));
    let scale = Transcription::new(scale.collect(), Vec::new());
    tasto_media::write_atomically(&midi, &tasto_media::piece_to_midi(&Piece::new("", scale)))?;
    std::fs::write(&commands, format!("prog 0 {program}\n"))?;
    let status = Command::new("fluidsynth")
        .args(["-niq", "-C0", "-R0", "-r44100", "-Ofloat"])
        .args([
            "-osynth.dynamic-sample-loading=1",
            "-oplayer.reset-synth=0",
            "-f",
        ])
        .args([&commands, Path::new("-F"), &audio, soundfont, &midi])
        .status()
        .context("cannot start fluidsynth")?;
    ensure!(status.success(), "fluidsynth failed on program {program}");

    let audio = crate::read_audio(&audio)?;
    let at =
        |seconds: f64| ((seconds * f64::from(audio.sample_rate)) as usize).min(audio.samples.len());
    let mut notes = Vec::new();
    for pitch in PITCHES {
        let samples = &audio.samples[at(onset(pitch))..at(onset(pitch) + NOTE_SECONDS)];
        let overtones = overtone_weights(samples, audio.sample_rate, pitch)?;
        notes.extend(overtones.map(|overtones| (pitch, overtones)));
    }
    Ok(notes)
}

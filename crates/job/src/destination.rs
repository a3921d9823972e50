//! The files that one recording's results are written to.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use tasto_media::{Fingerprint, Seal};

use super::arguments::Arguments;
use crate::inputs::InputFiles;
use crate::outputs;

pub struct Destination<'a> {
    notes: &'a Path,
    plot: Option<PathBuf>,
    sent_table: Option<PathBuf>,
}

impl<'a> Destination<'a> {
    /// Finds out before the work whether its results have a place.
    pub fn prepare(notes: &'a Path, arguments: &Arguments, inputs: &InputFiles) -> Result<Self> {
        let beside = |wanted: bool, ending| wanted.then(|| notes.with_extension(ending));
        let plot = beside(arguments.plot, "svg");
        let sent_table = beside(arguments.sent, "sent.tsv");
        outputs::prepare(notes, inputs)?;
        for path in plot.iter().chain(&sent_table) {
            outputs::prepare(path, inputs)?;
        }
        // A MIDI file that lies beside a recording is often the keyboard's own take.
        ensure!(
            arguments.output.is_some()
                || !tasto_media::is_midi_name(notes)
                || !notes.exists()
                || tasto_media::is_midi_by_tasto(notes),
            "{}: this file exists and is not Tasto's; choose the output with -o",
            notes.display()
        );
        Ok(Self {
            notes,
            plot,
            sent_table,
        })
    }

    /// Seals and writes what was asked for. Returns a warning for each file that had to make way.
    pub fn write(
        &self,
        recording: Fingerprint,
        notes: &[u8],
        plot: impl FnOnce() -> String,
        sent_table: impl FnOnce() -> String,
    ) -> Result<Vec<String>> {
        let (mut seal, mut kept) = (Seal::new(recording), Vec::new());
        if let Some(path) = &self.sent_table {
            let table = sent_table().into_bytes();
            seal.table = Fingerprint::of_file(path).ok();
            if seal.table.is_some() && Seal::of_file(self.notes) == Some(seal) {
                tasto_media::write_atomically(path, &table)?;
            } else {
                kept.extend(outputs::write(path, &table)?);
            }
            seal.table = Some(Fingerprint::of(&table));
        }
        kept.extend(outputs::write(self.notes, &seal.apply(notes))?);
        if let Some(path) = &self.plot {
            let svg = Seal::new(recording).apply(plot().as_bytes());
            kept.extend(outputs::write(path, &svg)?);
        }
        Ok(kept.iter().map(ToString::to_string).collect())
    }
}

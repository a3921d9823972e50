//! A MIDI file in the place of a recording.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use tasto_music::{
    GAP_SECONDS, Grid, HostBars, Piece, TempoCurve, Transcription, metre, pitch, resolve_overlaps,
    words,
};
use tasto_transcript::{Analysis, FileMarks};

use super::read::{MAX_BYTES, Parsed, parse};
use super::standard::is_midi_name;
use crate::audio::{MAX_SECONDS, is_recording};
use crate::error::{Cause, Result};
use crate::files;

const KIND: &str = "a MIDI file";

/// The notes of a MIDI file that a piano has, and the file's bars, keys and tracks.
pub struct MidiInput {
    /// There is at least one note. No key overlaps itself.
    pub music: Transcription,
    marks: FileMarks,
    /// What was left out, for the user.
    pub warnings: Vec<String>,
}

impl MidiInput {
    /// So many bytes tell whether a file is one.
    pub const HEAD_BYTES: u64 = 12;

    /// Whether a file that begins so is one.
    pub fn begins_with(head: &[u8]) -> bool {
        head.starts_with(b"MThd") || head.get(8..12) == Some(b"RMID")
    }

    /// Whether this file is one, or is named as one and is no recording.
    pub fn is_at(path: &Path) -> bool {
        Self::begins_with(&files::head(path, Self::HEAD_BYTES))
            || (is_midi_name(path) && !is_recording(path))
    }

    /// Reads a file, or says why it is of no use.
    pub fn open(path: &Path) -> Result<Self> {
        let bytes = files::read_small(path, KIND, MAX_BYTES);
        (bytes.and_then(|bytes| Self::of(&bytes))).map_err(|cause| cause.at(path))
    }

    /// Likewise a stream. Errors go by `name`.
    pub fn from_stream(name: &str, stream: impl Read) -> Result<Self> {
        let bytes = files::read_small_stream(stream, KIND, MAX_BYTES);
        (bytes.and_then(|bytes| Self::of(&bytes))).map_err(|cause| cause.at(Path::new(name)))
    }

    fn of(bytes: &[u8]) -> std::result::Result<Self, Cause> {
        let Parsed {
            mut piece,
            curve,
            parts,
        } = parse(bytes)?;
        let notes = &mut piece.music.notes;
        let beyond = notes.extract_if(.., |note| pitch::on_piano(note.pitch.into()).is_none());
        let warnings = match beyond.count() {
            0 => Vec::new(),
            count => vec![format!(
                "{} beyond the piano's keys had to be left out",
                words::count(count, "note")
            )],
        };
        resolve_overlaps(notes, |note| note, GAP_SECONDS);
        if notes.is_empty() {
            return Err("there are no notes in it that a piano could play".into());
        } else if piece.music.end() > MAX_SECONDS {
            return Err("it lasts longer than a day".into());
        }
        piece.music.pedal.retain(|span| span.down < MAX_SECONDS);
        (piece.music.pedal.iter_mut()).for_each(|span| span.up = span.up.min(MAX_SECONDS));
        Ok(Self {
            marks: FileMarks {
                bars: curve.map(|curve| bars(&piece, curve)),
                keys: piece.keys,
                parts,
            },
            music: piece.music,
            warnings,
        })
    }

    /// As [`Transcription::keep`].
    pub fn keep(&mut self, seconds: Range<f64>) {
        let FileMarks { bars, keys, parts } = &mut self.marks;
        for music in parts.iter_mut().chain([&mut self.music]) {
            music.keep(seconds.clone());
        }
        (bars.iter_mut()).for_each(|bars| bars.curve.delay(-seconds.start));
        let begun = keys.partition_point(|change| change.seconds <= seconds.start);
        keys.drain(..begun.saturating_sub(1));
        keys.retain(|change| change.seconds < seconds.end);
        (keys.iter_mut()).for_each(|it| it.seconds = (it.seconds - seconds.start).max(0.0));
    }

    /// With the file's bars, keys and hands, where the notes bear them out.
    pub fn into_analysis(self) -> Analysis {
        Analysis::of_file(self.music, &self.marks)
    }
}

/// A file has no other way to give a lead-in and a pickup than as short bars. Those are passed over.
fn bars(piece: &Piece, curve: TempoCurve) -> Grid {
    let (metres, opening) = (
        piece.metres(),
        curve.quarters_at(piece.music.notes[0].onset),
    );
    let follows_a_pickup = |&index: &usize| {
        (metres.get(index))
            .is_some_and(|&(line, it)| line - opening < metre::bar_quarters(it) - 0.1)
    };
    let metres = &metres[(1..=2).rfind(follows_a_pickup).unwrap_or(0)..];
    let mut lines = HostBars::default();
    (metres.iter()).for_each(|&(line, metre)| lines.add(line, metre));
    Grid::new(curve, 0.0, piece.metre).with_bars(&lines)
}

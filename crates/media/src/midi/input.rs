//! A MIDI file in the place of a recording.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use tasto_music::{
    GAP_SECONDS, Grid, HostBars, Piece, TempoCurve, Transcription, metre, pitch, resolve_overlaps,
    words,
};
use tasto_transcript::Analysis;

use super::read::{MAX_BYTES, parse};
use super::standard::is_midi_name;
use crate::audio::{MAX_SECONDS, is_recording};
use crate::error::{Cause, Result};
use crate::files;

const KIND: &str = "a MIDI file";
/// A note that is this little ahead of the start of a part belongs to it.
const EARLY_SECONDS: f64 = 0.05;

/// The notes of a MIDI file that a piano has, and the file's bars.
pub struct MidiInput {
    /// There is at least one note. No key overlaps itself.
    pub music: Transcription,
    bars: Option<Grid>,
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
        let (mut piece, curve) = parse(bytes)?;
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
            bars: curve.map(|curve| bars(&piece, curve)),
            music: piece.music,
            warnings,
        })
    }

    /// Keeps the notes that begin in this stretch, and counts time from its start.
    pub fn keep(&mut self, Range { start, end }: Range<f64>) {
        let Transcription { notes, pedal } = &mut self.music;
        notes.retain(|it| (start - EARLY_SECONDS..end).contains(&it.onset) && it.offset > start);
        pedal.retain(|span| span.up > start && span.down < end);
        let notes = notes.iter_mut().map(|it| [&mut it.onset, &mut it.offset]);
        let pedal = pedal.iter_mut().map(|it| [&mut it.down, &mut it.up]);
        for time in notes.chain(pedal).flatten() {
            *time = (time.min(end) - start).max(0.0);
        }
        (self.bars.iter_mut()).for_each(|bars| bars.curve.delay(-start));
    }

    /// With the file's bars, if the notes follow them.
    pub fn into_analysis(self) -> Analysis {
        Analysis::of_notes_in(self.music, self.bars.as_ref())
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

//! What was found in one recording.

use std::collections::BTreeMap;
use std::path::PathBuf;

use tasto_dsp::SentNote;
use tasto_media::{Seal, SoundTrack};
use tasto_music::{Grid, Hand, Key, KeyChange, Note, Piece, TempoMap, metre, words};
use tasto_transcript::{Export, Model, Transcript};

use crate::options::Options;
use crate::performance::Performance;
use crate::places::InputFiles;
use crate::words::rounded;

/// The notes of a chord spread about this far, and those a little early still belong to its beat.
const EARLY_SECONDS: f64 = 0.05;

/// A recording's notes, ready to be reported or written in any format.
pub struct Transcribed {
    /// Of the recording and the notes, for the user.
    pub warnings: Vec<String>,
    /// If the file has several.
    pub track: Option<SoundTrack>,
    pub(crate) options: Options,
    /// `None` for samples.
    pub(crate) input: Option<PathBuf>,
    pub(crate) is_of_midi: bool,
    pub(crate) protected: InputFiles,
    pub(crate) seal: Seal,
    pub(crate) transcript: Transcript,
    /// In the format of the options.
    pub(crate) export: Export,
    /// Empty unless the live engine was used.
    pub(crate) sent: Vec<SentNote>,
    pub(crate) performance: Option<Performance>,
    pub(crate) periods: Vec<f64>,
    pub(crate) seconds: f64,
    pub(crate) tuning_hz: f32,
}

/// A note as reports and tables give it.
pub(crate) struct DescribedNote {
    pub note: Note,
    pub confidence: Option<f64>,
    pub hand: Option<&'static str>,
    /// A pickup is bar 0.
    pub bar: Option<i64>,
    /// From 1 in each bar.
    pub beat: Option<f64>,
}

impl Transcribed {
    /// Whether it has no notes.
    pub fn is_empty(&self) -> bool {
        self.piece().music.notes.is_empty()
    }

    /// As `48 notes in 0:13, A4 = 440 Hz`, and any findings.
    pub fn summary(&self) -> String {
        let length = words::clock(self.seconds);
        if self.is_empty() {
            let source = match self.options.has(Model::Cnhf) {
                _ if self.is_of_midi => return format!("no notes in {length}"),
                true => "instrument",
                false => "piano",
            };
            return format!("no notes in {length}: it is silent, or no {source} was heard");
        }
        let tuning = (!self.is_of_midi).then(|| format!(", A4 = {:.0} Hz", self.tuning_hz));
        format!(
            "{} in {length}{}{}",
            words::count(self.piece().music.notes.len(), "note"),
            tuning.unwrap_or_default(),
            (self.findings()).map_or(String::new(), |more| format!(", {more}"))
        )
    }

    pub(crate) fn piece(&self) -> &Piece {
        &self.export.piece
    }

    /// On the notes' own clock, which is the recording's unless they are straightened.
    pub(crate) fn length(&self) -> f64 {
        match self.options.straighten {
            true => self.piece().music.end(),
            false => self.seconds,
        }
    }

    /// As they were asked for. None for the live engine, or by default for a MIDI file.
    pub(crate) fn models(&self) -> &[Model] {
        match &self.options.model[..] {
            [] if self.options.live.is_none() && !self.is_of_midi => &[Model::Detector],
            given => given,
        }
    }

    /// In onset order.
    pub(crate) fn notes(&self) -> impl Iterator<Item = DescribedNote> {
        let (piece, stroke) = (self.piece(), |note: &Note| {
            (note.pitch, note.onset.to_bits())
        });
        let live = self.sent.iter().map(|it| (stroke(&it.note), it.confidence));
        let live = BTreeMap::from_iter(live);
        let bars =
            (piece.tempo_map.is_some() || self.options.tempo.is_some()).then(|| piece.beats());
        let notes = piece.music.notes.iter().zip(&self.export.origins);
        notes.enumerate().map(move |(index, (&note, origin))| {
            let confidence = (origin.confidence()).or(live.get(&stroke(&origin.plain)).copied());
            let place = bars
                .as_ref()
                .map(|bars| bar_and_beat(bars.grid(), note.onset));
            DescribedNote {
                note,
                confidence: confidence.map(|it| rounded(it.into())),
                hand: piece.hands.get(index).map(|hand| match hand {
                    Hand::Right => "right",
                    Hand::Left => "left",
                }),
                bar: place.map(|place| place.0),
                beat: place.map(|place| rounded(place.1)),
            }
        })
    }

    /// What was found besides the notes, in a few words.
    pub(crate) fn findings(&self) -> Option<String> {
        let has = |model| self.models().iter().any(|given| given.serves_as(model));
        let tempo = match &self.piece().tempo_map {
            Some(map) => Some(format!(
                "{:.0} bpm in {}",
                map.bpm(),
                metre::name(map.metre())
            )),
            None if !self.options.beat.bar_lines.is_empty() => {
                Some("no beats fit those bar lines".into())
            }
            None => (has(Model::Tempo) || self.options.straighten)
                .then(|| "too few notes to find a beat".into()),
        };
        let chords = self
            .options
            .has(Model::Chords)
            .then(|| words::count(self.piece().chords.len(), "chord"));
        let key = self.key().filter(|_| tempo.is_some() || chords.is_some());
        let backing = has(Model::Npca).then(|| words::periods(&self.periods));
        let all = [tempo, chords, key.map(|key| key.to_string()), backing];
        all.into_iter()
            .flatten()
            .reduce(|list, next| format!("{list}, {next}"))
    }

    /// The one that holds longest.
    pub(crate) fn key(&self) -> Option<Key> {
        KeyChange::main_key(&self.piece().keys, self.length())
    }

    /// The time of each beat, and the number of the bar if it begins one.
    pub(crate) fn beats(&self) -> impl Iterator<Item = (f64, Option<usize>)> {
        self.piece()
            .tempo_map
            .iter()
            .flat_map(TempoMap::numbered_beats)
    }
}

fn bar_and_beat(grid: &Grid, seconds: f64) -> (i64, f64) {
    let (exact, late) = (
        grid.curve.quarters_at(seconds),
        grid.curve.quarters_at(seconds + EARLY_SECONDS),
    );
    let (line, beat) = (
        grid.bar_start(late),
        metre::beat_quarters(grid.metre_at(late)),
    );
    let beats = ((exact - line) / beat).max(((late - line) / beat).floor());
    (grid.bar_number(late), 1.0 + beats.max(0.0))
}

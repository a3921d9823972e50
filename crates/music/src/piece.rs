//! All that goes into one exported file.

use std::ops::Range;

use crate::chord::Chord;
use crate::grid::Grid;
use crate::key::KeyChange;
use crate::metre::{self, Metre};
use crate::note::{Hand, Note, Transcription};
use crate::straightening::Straightening;
use crate::tempo_curve::TempoCurve;
use crate::tempo_map::TempoMap;

/// Notes, pedal and chords, with a name and the bars that they lie in.
#[derive(Debug, Clone, PartialEq)]
pub struct Piece {
    /// Its title.
    pub name: String,
    /// The notes and the pedal.
    pub music: Transcription,
    /// In time order.
    pub chords: Vec<Chord>,
    /// The chords as notes, if they are to have a track of their own.
    pub chord_track: Vec<Note>,
    /// In time order. Empty if the key is not known.
    pub keys: Vec<KeyChange>,
    /// One for each note, or none if they are not known.
    pub hands: Vec<Hand>,
    /// Quarter notes a minute.
    pub tempo: f64,
    /// The time signature.
    pub metre: Metre,
    /// Later ones, each from a bar line so many quarter notes in.
    pub metre_changes: Vec<(f64, Metre)>,
    /// The beats of the performance, in place of those three.
    pub tempo_map: Option<TempoMap>,
    /// The time at which the file begins.
    pub from_seconds: f64,
}

impl Piece {
    /// In 4/4 at the default tempo, from 0 s.
    pub fn new(name: &str, music: Transcription) -> Self {
        Self {
            name: name.to_owned(),
            music,
            chords: Vec::new(),
            chord_track: Vec::new(),
            keys: Vec::new(),
            hands: Vec::new(),
            tempo: TempoCurve::DEFAULT_TEMPO,
            metre: (4, 4),
            metre_changes: Vec::new(),
            tempo_map: None,
            from_seconds: 0.0,
        }
    }

    /// Every time signature, each from a bar line so many quarter notes in.
    pub fn metres(&self) -> Vec<(f64, Metre)> {
        [&[(0.0, self.metre)], &self.metre_changes[..]].concat()
    }

    /// The beats of `tempo` and the time signatures, from 0 s.
    pub fn steady_beats(&self) -> TempoMap {
        let steady = |tempo: f64, metre| {
            let second_beat = 60.0 / tempo * metre::beat_quarters(metre);
            TempoMap::new(vec![0.0, second_beat], metre, 0)
        };
        let bars = self.metres();
        // One kind of beat has to serve all the bars.
        let beat = metre::beat_quarters;
        let counted = match bars.iter().all(|bar| beat(bar.1) == beat(self.metre)) {
            true => self.metre,
            false if bars.iter().all(|bar| bar.0.fract() == 0.0) => (4, 4),
            false => (4, 8),
        };
        let own = metre::is_valid(self.metre).then(|| steady(self.tempo, counted));
        match own.flatten() {
            Some(own) if bars.len() > 1 => own.with_grid_changes(bars),
            Some(own) => own,
            None => steady(TempoCurve::DEFAULT_TEMPO, (4, 4)).expect("these are beats"),
        }
    }

    /// Its own, or else the steady ones.
    pub fn beats(&self) -> TempoMap {
        (self.tempo_map.clone()).unwrap_or_else(|| self.steady_beats())
    }

    /// The notes that begin in this stretch of time, with what lies under them.
    pub fn part(&self, seconds: Range<f64>) -> Self {
        let first_from = |time| self.music.notes.partition_point(|note| note.onset < time);
        let (own, mut part) = (
            first_from(seconds.start)..first_from(seconds.end),
            self.clone(),
        );
        part.hands = self.hands.get(own.clone()).unwrap_or_default().to_vec();
        part.music.notes = self.music.notes[own].to_vec();
        part.trim_to_notes();
        part
    }

    /// Drops the pedal and the chords that lie under none of the time that the notes take.
    pub fn trim_to_notes(&mut self) {
        let onsets = self.music.notes.iter().map(|note| note.onset);
        let (from, until) = (onsets.fold(f64::INFINITY, f64::min), self.music.end());
        self.music
            .pedal
            .retain(|span| span.up > from && span.down < until);
        self.chords
            .retain(|chord| chord.end > from && chord.start < until);
    }

    /// Takes on a host's bars, from the bar line at or before `seconds`.
    ///
    /// Hosts place notes by beat. So the piece gets one tempo, and each event keeps its beat.
    pub fn fit_to_host(&mut self, grid: &Grid, seconds: f64) {
        let first = grid.bar_start(grid.curve.quarters_at(seconds));
        self.take_bars(grid, first, grid.curve.tempo_at(seconds));
    }

    /// Puts playing that lies in these bars at one tempo.
    pub fn straighten(&mut self, grid: &Grid, straightening: &Straightening) {
        self.take_bars(grid, straightening.first_line, straightening.tempo);
        self.chords.retain(|chord| chord.start < chord.end);
        self.music.pedal.retain(|span| span.down < span.up);
        self.tempo_map = TempoMap::of_grid(self.steady_beats().grid(), self.music.end());
    }

    /// From the bar line at `first` quarter notes.
    fn take_bars(&mut self, grid: &Grid, first: f64, tempo: f64) {
        (self.tempo, self.metre) = (tempo, grid.metre_at(first));
        let later = grid.changes().iter().filter(|change| change.0 > first);
        self.metre_changes = later.map(|&(line, metre)| (line - first, metre)).collect();
        let steady = Grid::steady(self.tempo, self.metre).curve;
        self.retime(|time| (steady.seconds_at(grid.curve.quarters_at(time) - first)).max(0.0));
    }

    /// Moves every note, press of the pedal, chord and key to its new time.
    pub fn retime(&mut self, new_time: impl Fn(f64) -> f64) {
        let notes = self
            .music
            .notes
            .iter_mut()
            .map(|note| [&mut note.onset, &mut note.offset]);
        let pedal = self
            .music
            .pedal
            .iter_mut()
            .map(|span| [&mut span.down, &mut span.up]);
        let chords = self
            .chords
            .iter_mut()
            .map(|chord| [&mut chord.start, &mut chord.end]);
        let keys = self.keys.iter_mut().map(|change| &mut change.seconds);
        for time in notes.chain(pedal).chain(chords).flatten().chain(keys) {
            *time = new_time(*time);
        }
    }
}

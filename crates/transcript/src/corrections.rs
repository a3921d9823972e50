//! All that the user has said about a transcript.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasto_music::{
    Anchor, ChordEdits, Counting, Edits, Grid, Hand, Key, Metre, NoteId, PedalEdits, Quantise,
    TempoCurve, Transform, metre,
};
use tasto_theory::BeatHints;

use crate::{Error, Result};

/// Which of an analysis's findings are shown and exported.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Switches {
    /// Otherwise each note lasts as long as it sounds.
    pub pedal: bool,
    /// The beats that were found, in place of the host's.
    pub tempo: bool,
    /// A MIDI file has them as markers.
    pub chords: bool,
    /// The notes are coloured by hand.
    pub hands: bool,
}

impl Default for Switches {
    fn default() -> Self {
        Self {
            pedal: true,
            tempo: false,
            chords: false,
            hands: false,
        }
    }
}

/// They are kept apart from the analysis, so that they hold when that changes. Cloning is cheap.
#[derive(Clone, PartialEq)]
pub struct Corrections {
    /// What is shown and exported.
    pub switches: Switches,
    /// Of the notes.
    pub edits: Arc<Edits>,
    /// Of the pedal.
    pub pedal: Arc<PedalEdits>,
    /// Of the chords, before transposing.
    pub chords: Arc<ChordEdits>,
    /// The notes that were given to a hand.
    pub hands: Arc<BTreeMap<NoteId, Hand>>,
    /// As it is written, after transposing. It takes the place of all that were found.
    pub key: Option<Key>,
    /// What the beats are found with.
    pub beat_hints: Arc<BeatHints>,
    /// How they are then counted.
    pub counting: Counting,
    /// In order: a time in a bar, and the number of beats in a bar from that one on.
    pub metre_changes: Vec<(f64, u8)>,
    /// Towards the bars that are shown.
    pub quantise: Quantise,
    /// Puts the bars that were found at one tempo, while they are shown.
    pub straighten: Option<Straighten>,
    /// The transposition and the velocity curve.
    pub transform: Transform,
    /// The bars of the host or of a metronome, on the host's timeline.
    pub click: Arc<Grid>,
    /// What the user has set of `click`. That binds, whatever the playing does.
    pub given: Given,
    /// Over the page.
    pub heading: Arc<Heading>,
}

/// What stands over the first page. Each may be empty.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Heading {
    /// In place of the transcript's name.
    pub title: String,
    /// Any text.
    pub composer: String,
}

/// The tempo that free playing is put at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Straighten {
    /// Quarter notes a minute. `None` is the playing's own, rounded.
    pub tempo: Option<f64>,
}

/// Which parts of a click are the user's own.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Given {
    /// Its tempo.
    pub tempo: bool,
    /// Its time signature.
    pub metre: bool,
    /// Where its bars begin.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub downbeat: bool,
}

impl Default for Corrections {
    fn default() -> Self {
        Self::with_click(Grid::steady(TempoCurve::DEFAULT_TEMPO, (4, 4)))
    }
}

impl Corrections {
    /// None yet, for playing under these bars.
    pub fn with_click(click: Grid) -> Self {
        Self {
            switches: Switches::default(),
            edits: Arc::default(),
            pedal: Arc::default(),
            chords: Arc::default(),
            hands: Arc::default(),
            key: None,
            beat_hints: Arc::default(),
            counting: Counting::default(),
            metre_changes: Vec::new(),
            quantise: Quantise::default(),
            straighten: None,
            transform: Transform::default(),
            click: Arc::new(click),
            given: Given::default(),
            heading: Arc::default(),
        }
    }

    /// Gives the click this many quarter notes a minute.
    pub fn give_tempo(&mut self, tempo: f64) {
        Arc::make_mut(&mut self.click).curve.set_tempo(tempo);
        self.given.tempo = true;
    }

    /// Gives the click this time signature.
    pub fn give_metre(&mut self, metre: Metre) {
        let (curve, bar_line) = (self.click.curve.clone(), self.click.bar_start(0.0));
        (self.click, self.given.metre) = (Arc::new(Grid::new(curve, bar_line, metre)), true);
    }

    /// Puts a bar line of the click at this time, for a recording that has no host.
    pub fn give_downbeat(&mut self, seconds: f64) {
        let (tempo, metre) = (self.click.curve.tempo_at(0.0), self.click.metre_at(0.0));
        let first = seconds.rem_euclid(metre::bar_quarters(metre) * 60.0 / tempo);
        let curve = TempoCurve::through(Anchor::new(first, 0.0, tempo));
        (self.click, self.given.downbeat) = (Arc::new(Grid::new(curve, 0.0, metre)), true);
    }

    /// Takes on a transposition and a velocity curve. A key that the user chose moves with the notes.
    pub fn set_transform(&mut self, transform: Transform) {
        let step = transform.transpose.saturating_sub(self.transform.transpose);
        (self.key, self.transform) = (self.key.map(|key| key.transposed(step)), transform);
    }

    /// Whether the user has corrected the beats or the bars that were found.
    pub(crate) fn has_counted(&self) -> bool {
        self.counting != Counting::default()
            || *self.beat_hints != BeatHints::default()
            || !self.metre_changes.is_empty()
    }

    /// Fails if a bar line or the downbeat lies past the end of a recording this long.
    pub fn check_times(&self, length: f64) -> Result<()> {
        let lines = self.beat_hints.bar_lines.iter();
        match lines
            .chain(&self.counting.downbeat)
            .find(|&&at| at > length)
        {
            Some(&seconds) => Err(Error::PastTheEnd { seconds, length }),
            None => Ok(()),
        }
    }

    /// Whether these can be used, and so whether they can be saved and loaded again.
    pub fn is_valid(&self) -> bool {
        self.edits.is_valid()
            && self.pedal.is_valid()
            && self.chords.is_valid()
            && self
                .key
                .is_none_or(|key| Key::new(key.fifths, key.is_minor).is_some())
            && self.beat_hints.is_valid()
            && self.counting.is_valid()
            && self
                .metre_changes
                .iter()
                .all(|change| (0.0..1e6).contains(&change.0))
            && self.click.is_valid()
            && self.quantise.is_valid()
            && (self.straighten.and_then(|it| it.tempo))
                .is_none_or(|tempo| TempoCurve::TEMPOS.contains(&tempo))
            && Transform::TRANSPOSE.contains(&self.transform.transpose)
            && Transform::VELOCITY_CURVE.contains(&self.transform.velocity_curve)
    }
}

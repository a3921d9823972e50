//! All that the user has said about a clip.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasto_music::{ChordEdits, Counting, Edits, Grid, Hand, Key, NoteId, PedalEdits, Quantise};
use tasto_theory::BeatHints;

/// Which of an analysis's findings are shown and exported.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Switches {
    /// Otherwise each note lasts as long as it sounds.
    pub pedal: bool,
    /// The beats that were found, in place of the host's.
    pub tempo: bool,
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

/// It is kept apart from the analysis, so that it holds when that changes. Cloning is cheap.
#[derive(Clone, PartialEq)]
pub(super) struct Corrections {
    pub switches: Switches,
    pub edits: Arc<Edits>,
    pub pedal: Arc<PedalEdits>,
    pub chords: Arc<ChordEdits>,
    pub hands: Arc<BTreeMap<NoteId, Hand>>,
    /// In place of all that were found.
    pub key: Option<Key>,
    /// What the beats are found with.
    pub beat_hints: Arc<BeatHints>,
    /// How they are then counted.
    pub counting: Counting,
    /// In order: a time in a bar, and the number of beats in a bar from that one on.
    pub metre_changes: Vec<(f64, u8)>,
    pub quantise: Quantise,
    /// The host's bars, on the host's timeline.
    pub host_grid: Arc<Grid>,
}

impl Corrections {
    pub fn none(host_grid: Grid) -> Self {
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
            host_grid: Arc::new(host_grid),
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
            && self.host_grid.is_valid()
            && (0.0..=1.0).contains(&self.quantise.strength)
    }
}

//! Keys, chords and the spelling of notes. One network gives its beliefs about all three.

mod chords;
mod features;
mod keys;
mod spelling;
mod voicing;

use std::sync::LazyLock;

use tasto_music::{CHORD_QUALITIES, Chord, KeyChange, Spelling, TempoMap, Transcription};
use tasto_nn::{Rows, SequenceNetwork, log_softmax};

use crate::pieces::pieces;
use crate::playing::Playing;
pub(crate) use features::features;

static NETWORK: LazyLock<SequenceNetwork> =
    LazyLock::new(|| SequenceNetwork::embedded(tasto_templates::HARMONY, OUTPUTS));

// The network's outputs for one root. `training/theory/harmony.py` has the same.
const QUALITIES: usize = CHORD_QUALITIES.len();
const MODES: usize = QUALITIES;
const CHANGE: usize = MODES + 2;
const NAMES: usize = CHANGE + 1;
const OUTPUTS: usize = NAMES + 12 * 3;

/// How strongly another model hears each pitch class in the harmony, between two times.
pub type Support<'a> = &'a dyn Fn(f64, f64) -> [f32; 12];

/// What is believed about a performance's harmony.
pub struct Harmony<'a> {
    playing: Playing,
    beats: Option<&'a TempoMap>,
    /// For each root.
    outputs: Vec<Rows>,
}

impl<'a> Harmony<'a> {
    /// It does better with the beats.
    pub fn of(music: &Transcription, beats: Option<&'a TempoMap>) -> Self {
        Self::of_playing(Playing::new(music), beats)
    }

    fn of_playing(playing: Playing, beats: Option<&'a TempoMap>) -> Self {
        // One piece's key says nothing of the next one's.
        let pieces = pieces(&playing).into_iter();
        let features = Vec::from_iter(pieces.map(|onsets| features(&playing.part(onsets), beats)));
        let outputs = (0..12).map(|root| {
            let each = features
                .iter()
                .map(|it| NETWORK.run(&features::for_root(it, root)));
            let each = Vec::from_iter(each);
            Rows::new(
                OUTPUTS,
                each.iter()
                    .flat_map(Rows::iter)
                    .flatten()
                    .copied()
                    .collect(),
            )
        });
        Self {
            outputs: outputs.collect(),
            playing,
            beats,
        }
    }

    /// The key signatures, as a copyist would change them. Empty if there are no notes.
    pub fn keys(&self) -> Vec<KeyChange> {
        keys::keys(self)
    }

    /// In order, and spelled for these keys. Silence has no chord.
    pub fn chords(&self, keys: &[KeyChange], support: Option<Support>) -> Vec<Chord> {
        let mut chords = chords::chords(self, keys, support);
        tasto_music::spell_chords(&mut chords, keys);
        chords
    }

    /// The name of each note, under these signatures.
    pub fn spellings(&self, keys: &[KeyChange]) -> Vec<Spelling> {
        spelling::spellings(self, keys)
    }

    /// So many outputs from `first` on, for each root in turn, as one choice.
    fn beliefs(&self, onset: usize, first: usize, count: usize) -> Vec<f32> {
        let logits = self
            .outputs
            .iter()
            .flat_map(|root| &root[onset][first..][..count]);
        log_softmax(&Vec::from_iter(logits.copied()))
    }

    /// How much an onset counts: the time until the next, within bounds.
    fn weight(&self, onset: usize) -> f32 {
        self.playing.gaps(onset)[1].clamp(0.08, 0.6) as f32
    }
}

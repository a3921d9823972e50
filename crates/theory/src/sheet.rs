//! From a piece as it was played to a score.

use std::f64::consts::TAU;

use tasto_music::score::{BEAT_TICKS, Draft, Score};
use tasto_music::{Chord, Division, Key, Note, Piece, Spelling, TempoMap, Transcription};

use crate::harmony::Harmony;
use crate::notation::{Notator, ticks_at};
use crate::playing::Playing;

/// Playing follows a click if its onsets gather this closely round the parts of the beat, from 0 to 1.
const TO_THE_CLICK: f64 = 0.3;

/// What a score shows.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct SheetOptions {
    /// The shortest note value. [`Division::OFF`] sets no limit.
    pub shortest: Division,
    /// A metronome mark.
    pub tempo: bool,
    /// From `pp` to `ff`.
    pub dynamics: bool,
    /// Lines under the lower staff.
    pub pedal: bool,
    /// Their names, over the upper staff.
    pub chords: bool,
}

impl Default for SheetOptions {
    fn default() -> Self {
        Self {
            shortest: Division::OFF,
            tempo: true,
            dynamics: true,
            pedal: true,
            chords: true,
        }
    }
}

/// In the piece's own bars and keys, with its hands and its chords.
pub fn write_score(piece: &Piece, options: &SheetOptions) -> Score {
    let (music, beats) = (&piece.music, piece.beats());
    let shortest = options.shortest.step_quarters(beats.metre()).unwrap_or(0.0);
    let spellings = Harmony::of(music, Some(&beats)).spellings(&piece.keys);
    let notator = Notator {
        music,
        beats: &beats,
        spellings: &spellings,
        hands: &piece.hands,
        shortest_ticks: (shortest / beats.quarters_per_beat() * BEAT_TICKS as f64).round() as i64,
    };
    let tick = |seconds| ticks_at(&beats, seconds).round() as i64;
    let mut draft = Draft::new(&piece.name, &beats, notator.write());
    draft.keys = (piece.keys.iter())
        .map(|change| (tick(change.seconds), change.key))
        .collect();
    (draft.has_tempo, draft.has_dynamics) = (options.tempo, options.dynamics);
    if options.pedal {
        draft.pedal = music
            .pedal
            .iter()
            .map(|span| tick(span.down)..tick(span.up))
            .collect();
    }
    if options.chords {
        draft.chords = (piece.chords.iter().copied())
            .map(|chord| {
                (
                    tick(chord.start),
                    named_like_its_root(chord, &music.notes, &spellings),
                )
            })
            .collect();
    }
    draft.score()
}

/// So that a symbol agrees with the notes under it, also in a passage that is in an enharmonic key.
fn named_like_its_root(chord: Chord, notes: &[Note], spellings: &[Spelling]) -> Chord {
    let [first, end] =
        [chord.start, chord.end].map(|edge| notes.partition_point(|note| note.onset < edge - 0.05));
    let under = spellings.iter().take(end).skip(first);
    let root = under
        .copied()
        .find(|name| name.pitch_class() == chord.root().pitch_class());
    let key = root.and_then(|Spelling(fifths)| Key::new(fifths.clamp(-7, 7), false));
    key.map_or(chord, |key| chord.in_key(key))
}

/// Whether this was played to those beats.
pub fn follows_click(music: &Transcription, click: &TempoMap) -> bool {
    let onsets = Playing::new(music).onsets;
    let count = onsets.len() as f64;
    // A few onsets may fit by chance.
    let needed = (TO_THE_CLICK * count).max(2.0 * count.sqrt());
    [2.0, 3.0, 4.0, 6.0].into_iter().any(|parts| {
        let closeness = onsets
            .iter()
            .map(|onset| (TAU * parts * click.beat_at(onset.seconds)).cos());
        closeness.sum::<f64>() >= needed
    })
}

//! From a piece as it was played to a score.

use std::f64::consts::TAU;

use tasto_music::score::{BEAT_TICKS, Draft, Score};
use tasto_music::{Chord, Division, Key, Note, Piece, Spelling, TempoMap, Transcription};

use crate::beats::{BeatHints, find_beats};
use crate::harmony::Harmony;
use crate::notation::{Copyist, find_hands, ticks_at};
use crate::playing::Playing;

/// Playing follows a click if its onsets gather this closely round the parts of the beat, from 0 to 1.
const TO_THE_CLICK: f64 = 0.3;

/// What a score shows.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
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

/// Whatever the piece lacks is found first: beats, keys, chords and hands.
pub fn write_score(piece: &Piece, options: &SheetOptions) -> Score {
    let (music, beats) = (&piece.music, beats_of(piece));
    let harmony = Harmony::of(music, Some(&beats));
    let keys = if piece.keys.is_empty() {
        harmony.keys()
    } else {
        piece.keys.clone()
    };
    let shortest = options.shortest.step_quarters(beats.metre()).unwrap_or(0.0);
    let spellings = harmony.spellings(&keys);
    let copyist = Copyist {
        music,
        beats: &beats,
        spellings: &spellings,
        hands: &piece.hands,
        shortest_ticks: (shortest / beats.quarters_per_beat() * BEAT_TICKS as f64).round() as i64,
    };
    let tick = |seconds| ticks_at(&beats, seconds).round() as i64;
    let mut draft = Draft::new(&piece.name, &beats, copyist.write());
    draft.keys = keys
        .iter()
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
        let chords = if piece.chords.is_empty() {
            harmony.chords(&keys, None)
        } else {
            piece.chords.clone()
        };
        draft.chords = chords
            .into_iter()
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

/// Gives a piece its keys, unless it has them.
pub fn add_keys(piece: &mut Piece) {
    if piece.keys.is_empty() {
        piece.keys = Harmony::of(&piece.music, piece.tempo_map.as_ref()).keys();
    }
}

/// Gives each note its hand, unless they have theirs.
pub fn add_hands(piece: &mut Piece) {
    if piece.hands.len() != piece.music.notes.len() {
        piece.hands = find_hands(&piece.music, &beats_of(piece));
    }
}

/// The piece's own beats; or its steady ones, if it was played to that click; or those that are found.
fn beats_of(piece: &Piece) -> TempoMap {
    let steady = piece.steady_beats();
    match &piece.tempo_map {
        Some(own) => own.clone(),
        None if follows(&piece.music, &steady) => steady,
        None => find_beats(&piece.music, &BeatHints::default()).unwrap_or_else(|| {
            let first = piece
                .music
                .notes
                .iter()
                .map(|note| note.onset)
                .reduce(f64::min);
            let beats = steady
                .beats()
                .iter()
                .map(|beat| beat + first.unwrap_or(0.0));
            TempoMap::new(beats.collect(), steady.metre(), 0).unwrap_or(steady)
        }),
    }
}

fn follows(music: &Transcription, click: &TempoMap) -> bool {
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

//! Notes and the sustain pedal. All times are seconds from the start of the audio.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Some synths drop a note that starts at the very time when the last one ends.
pub const GAP_SECONDS: f64 = 0.002;

/// One stroke of one key.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Note {
    /// The MIDI pitch.
    pub pitch: u8,
    /// The MIDI velocity, 1 to 127.
    pub velocity: u8,
    /// When the sound starts.
    pub onset: f64,
    /// When the note ends.
    pub offset: f64,
}

impl Note {
    /// The same note, this much later.
    pub fn later_by(self, seconds: f64) -> Self {
        Self {
            onset: self.onset + seconds,
            offset: self.offset + seconds,
            ..self
        }
    }

    /// The same note, held on until this pedal lifts.
    pub fn sustained(self, pedal: &[PedalSpan]) -> Self {
        let next_lift = pedal.get(pedal.partition_point(|span| span.up <= self.offset));
        let holding = next_lift.filter(|span| span.down <= self.offset);
        Self {
            offset: holding.map_or(self.offset, |span| span.up),
            ..self
        }
    }
}

/// Which hand plays a note, and so which staff it is written on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Hand {
    /// The upper staff.
    #[default]
    Right,
    /// The lower staff.
    Left,
}

impl Hand {
    /// The hand of the nearest of the known notes, which are in onset order.
    pub fn like_its_neighbours(note: &Note, known: &[(Note, Self)]) -> Self {
        let place = known.partition_point(|(other, _)| other.onset < note.onset);
        let around = known.iter().take(place + 16).skip(place.saturating_sub(16));
        // A hand covers about an octave in a second.
        let distance = |other: &Note| {
            f64::from(other.pitch.abs_diff(note.pitch)) + 12.0 * (other.onset - note.onset).abs()
        };
        let nearest = around.min_by(|a, b| distance(&a.0).total_cmp(&distance(&b.0)));
        nearest.map_or(
            if note.pitch < 60 {
                Self::Left
            } else {
                Self::Right
            },
            |it| it.1,
        )
    }
}

/// The start or end of a note, from the live engine.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NoteEvent {
    /// The MIDI pitch.
    pub pitch: u8,
    /// The velocity of a note-on, or `None` for a note-off.
    pub velocity: Option<u8>,
    /// When it happened, which is before it was noticed. On one key this never goes back.
    pub seconds: f64,
}

/// Anything that the live engine hears.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Event {
    /// A key goes down or comes up.
    Key(NoteEvent),
    /// The sustain pedal moves.
    Pedal {
        /// Where it is now.
        is_down: bool,
        /// When it moved, which is before it was noticed. This never goes back.
        seconds: f64,
    },
}

impl Event {
    /// When it happened.
    pub fn seconds(self) -> f64 {
        match self {
            Self::Key(NoteEvent { seconds, .. }) | Self::Pedal { seconds, .. } => seconds,
        }
    }

    /// The same event at another time.
    pub fn at(self, seconds: f64) -> Self {
        match self {
            Self::Key(key) => Self::Key(NoteEvent { seconds, ..key }),
            Self::Pedal { is_down, .. } => Self::Pedal { is_down, seconds },
        }
    }

    /// Whether it is a note-on.
    pub fn is_stroke(self) -> bool {
        matches!(self, Self::Key(key) if key.velocity.is_some())
    }
}

/// A stretch with the sustain pedal down.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PedalSpan {
    /// When the pedal is pressed.
    pub down: f64,
    /// When it is lifted.
    pub up: f64,
}

/// A performance: notes that end at key release, and the sustain pedal.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Transcription {
    /// The notes.
    pub notes: Vec<Note>,
    /// The pedal, in time order.
    pub pedal: Vec<PedalSpan>,
}

impl Transcription {
    /// A note that is this little ahead of a part belongs to it: a time that was read off a player
    /// is no more exact.
    pub const EARLY_SECONDS: f64 = 0.05;

    /// A performance from its parts.
    pub fn new(notes: Vec<Note>, pedal: Vec<PedalSpan>) -> Self {
        Self { notes, pedal }
    }

    /// When its last note ends.
    pub fn end(&self) -> f64 {
        self.notes.iter().map(|it| it.offset).fold(0.0, f64::max)
    }

    /// Keeps the notes that begin in this stretch, or a moment before it, and counts time from its start.
    pub fn keep(&mut self, Range { start, end }: Range<f64>) {
        let Self { notes, pedal } = self;
        notes.retain(|it| {
            (start - Self::EARLY_SECONDS..end).contains(&it.onset) && it.offset > start
        });
        pedal.retain(|span| span.up > start && span.down < end);
        let notes = notes.iter_mut().map(|it| [&mut it.onset, &mut it.offset]);
        let pedal = pedal.iter_mut().map(|it| [&mut it.down, &mut it.up]);
        for time in notes.chain(pedal).flatten() {
            *time = (time.min(end) - start).max(0.0);
        }
    }

    /// The notes in onset order, each held on until the pedal lifts or its key is struck again.
    pub fn sounding_notes(&self) -> Vec<Note> {
        let mut notes = self.notes.clone();
        sort_by_onset(&mut notes);
        let mut next_onset = [f64::INFINITY; 256];
        for note in notes.iter_mut().rev() {
            let next = std::mem::replace(&mut next_onset[usize::from(note.pitch)], note.onset);
            note.offset = note.sustained(&self.pedal).offset.min(next);
        }
        notes
    }
}

/// Earliest first, and the lowest of a chord first.
pub fn sort_by_onset(notes: &mut [Note]) {
    notes.sort_by(|a, b| a.onset.total_cmp(&b.onset).then(a.pitch.cmp(&b.pitch)));
}

/// Sorts notes by onset, and keeps each key from overlapping itself: every note lasts at least
/// `gap`, and ends that long before the next. Two strokes with no room for that become the later
/// one, which lasts as long as either.
pub fn resolve_overlaps<T>(items: &mut Vec<T>, note_of: impl Fn(&mut T) -> &mut Note, gap: f64) {
    let mut pending: Vec<_> = items
        .drain(..)
        .map(|mut item| (*note_of(&mut item), item))
        .collect();
    pending.sort_by(|(a, _), (b, _)| a.onset.total_cmp(&b.onset).then(a.pitch.cmp(&b.pitch)));
    // For each key, its next stroke's place in `items`, and the latest that this may end.
    let mut following: [Option<(usize, f64)>; 256] = [None; 256];
    for (note, mut item) in pending.into_iter().rev() {
        let following = &mut following[usize::from(note.pitch)];
        let mut latest = f64::INFINITY;
        if let Some((place, its_latest)) = *following {
            let next = note_of(&mut items[place]);
            latest = next.onset - gap;
            if latest < note.onset + gap {
                next.offset = next.offset.max(note.offset).min(its_latest);
                continue;
            }
        }
        note_of(&mut item).offset = note.offset.max(note.onset + gap).min(latest);
        *following = Some((items.len(), latest));
        items.push(item);
    }
    items.reverse();
}

//! What comes out of the engine. All times are seconds from the start of the audio.

/// Some synths drop a note that starts at the very time when the last one ends.
pub(crate) const GAP_SECONDS: f64 = 0.002;

/// One stroke of one key.
#[derive(Debug, Clone, Copy, PartialEq)]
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
#[non_exhaustive]
pub struct Transcription {
    /// The notes.
    pub notes: Vec<Note>,
    /// The pedal, in time order.
    pub pedal: Vec<PedalSpan>,
}

impl Transcription {
    /// A performance from its parts.
    pub fn new(notes: Vec<Note>, pedal: Vec<PedalSpan>) -> Self {
        Self { notes, pedal }
    }

    /// The notes in onset order, each held on until the pedal lifts or its key is struck again.
    pub fn sounding_notes(&self) -> Vec<Note> {
        let mut notes = self.notes.clone();
        sort_by_onset(&mut notes);
        let mut next_onset = [f64::INFINITY; 256];
        for note in notes.iter_mut().rev() {
            let next_lift = self.pedal.partition_point(|span| span.up <= note.offset);
            let holding = self
                .pedal
                .get(next_lift)
                .filter(|span| span.down <= note.offset);
            let next = std::mem::replace(&mut next_onset[usize::from(note.pitch)], note.onset);
            note.offset = holding.map_or(note.offset, |span| span.up).min(next);
        }
        notes
    }
}

pub(crate) fn sort_by_onset(notes: &mut [Note]) {
    notes.sort_by(|a, b| a.onset.total_cmp(&b.onset).then(a.pitch.cmp(&b.pitch)));
}

/// Sorts notes that were moved. Strokes of a key that now coincide become one, and none overlap.
pub(crate) fn untangle(notes: &mut Vec<Note>) {
    sort_by_onset(notes);
    let mut next_onset = [f64::INFINITY; 256];
    notes.reverse();
    notes.retain_mut(|note| {
        let next = &mut next_onset[usize::from(note.pitch)];
        note.offset = note.offset.min(*next - GAP_SECONDS);
        *next = note.onset;
        note.offset > note.onset
    });
    notes.reverse();
}

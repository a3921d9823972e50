//! From note-ons, note-offs and moves of the pedal to notes and pedal spans.

use std::collections::{BTreeMap, VecDeque};

use crate::note::{Event, Note, NoteEvent, PedalSpan, Transcription};

/// Whether a note of a [`Recorder`] has yet to end.
pub fn is_held(note: &Note) -> bool {
    note.offset.is_infinite()
}

/// Pairs each start with its end. What has not ended yet has an infinite end.
///
/// Each note keeps the `Tag` of its note-on: when it was sent, say.
///
/// ```
/// use tasto_music::{NoteEvent, Recorder};
///
/// let mut recorder = Recorder::default();
/// recorder.key(NoteEvent { pitch: 60, velocity: Some(80), seconds: 1.0 }, ());
/// recorder.pedal(true, 1.2);
/// recorder.key(NoteEvent { pitch: 60, velocity: None, seconds: 1.5 }, ());
/// let music = recorder.transcription(0, 3.0);
/// assert_eq!((music.notes[0].offset, music.pedal[0].up), (1.5, 3.0));
/// ```
#[derive(Debug, Clone)]
pub struct Recorder<Tag = ()> {
    notes: VecDeque<(Note, Tag)>,
    /// How many notes have been dropped from the front.
    dropped: usize,
    /// For each key that is down, the number of its note, counting the dropped ones.
    held: BTreeMap<u8, usize>,
    pedal: VecDeque<PedalSpan>,
}

impl<Tag> Default for Recorder<Tag> {
    fn default() -> Self {
        Self {
            notes: VecDeque::new(),
            dropped: 0,
            held: BTreeMap::new(),
            pedal: VecDeque::new(),
        }
    }
}

impl<Tag> Recorder<Tag> {
    /// Takes an event of any kind. Only a note-on keeps the tag.
    pub fn add(&mut self, event: Event, tag: Tag) {
        match event {
            Event::Key(key) => self.key(key, tag),
            Event::Pedal { is_down, seconds } => self.pedal(is_down, seconds),
        }
    }

    /// Either kind of event ends the note that its key was sounding.
    pub fn key(&mut self, event: NoteEvent, tag: Tag) {
        let NoteEvent {
            pitch,
            velocity,
            seconds,
        } = event;
        if let Some(number) = self.held.remove(&pitch) {
            self.end_note(number, seconds);
        }
        if let Some(velocity) = velocity {
            self.held.insert(pitch, self.dropped + self.notes.len());
            let note = Note {
                pitch,
                velocity,
                onset: seconds,
                offset: f64::INFINITY,
            };
            self.notes.push_back((note, tag));
        }
    }

    /// A move to where the pedal is already changes nothing.
    pub fn pedal(&mut self, is_down: bool, seconds: f64) {
        match self.pedal.back_mut().filter(|span| span.up.is_infinite()) {
            Some(span) if !is_down => span.up = seconds.max(span.down),
            None if is_down => self.pedal.push_back(PedalSpan {
                down: seconds,
                up: f64::INFINITY,
            }),
            _ => {}
        }
    }

    /// Ends every note, and lifts the pedal.
    pub fn release_all(&mut self, seconds: f64) {
        for number in std::mem::take(&mut self.held).into_values() {
            self.end_note(number, seconds);
        }
        self.pedal(false, seconds);
    }

    /// The pitches of the keys that are down, lowest first.
    pub fn held_keys(&self) -> impl Iterator<Item = u8> {
        self.held.keys().copied()
    }

    /// In the order of their note-ons.
    pub fn notes(&self) -> &VecDeque<(Note, Tag)> {
        &self.notes
    }

    /// In time order.
    pub fn pedal_spans(&self) -> &VecDeque<PedalSpan> {
        &self.pedal
    }

    /// Drops the oldest notes, and the oldest pedal spans, until at most this many of each are left.
    pub fn keep_last(&mut self, count: usize) {
        let excess = self.notes.len().saturating_sub(count);
        self.notes.drain(..excess);
        self.dropped += excess;
        self.held.retain(|_, number| *number >= self.dropped);
        self.pedal.drain(..self.pedal.len().saturating_sub(count));
    }

    /// The notes from the one at `first` on, and all the pedal. What is still down ends at `now`.
    pub fn transcription(&self, first: usize, now: f64) -> Transcription {
        let end = |start: f64, end: f64| if end.is_finite() { end } else { now.max(start) };
        let notes = self.notes.iter().skip(first).map(|&(note, _)| Note {
            offset: end(note.onset, note.offset),
            ..note
        });
        let pedal = self.pedal.iter().map(|&span| PedalSpan {
            up: end(span.down, span.up),
            ..span
        });
        Transcription::new(notes.collect(), pedal.collect())
    }

    fn end_note(&mut self, number: usize, seconds: f64) {
        let (note, _) = &mut self.notes[number - self.dropped];
        note.offset = seconds.max(note.onset);
    }
}

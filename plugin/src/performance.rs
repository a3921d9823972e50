//! What was played live, kept so that it can be drawn and saved though nothing was recording.

use std::collections::VecDeque;

use tasto_dsp::{Note, Transcription};

use crate::clip::{Export, Grid};
use crate::transport::Transport;

/// Over an hour of brisk playing. The oldest notes make way.
const MAX_NOTES: usize = 50_000;
/// A pause this long begins a new take.
const PAUSE_SECONDS: f64 = 8.0;

/// A message from the worker. Seconds are on the display's clock.
pub(crate) enum Played {
    Key {
        pitch: u8,
        velocity: Option<u8>,
        seconds: f64,
        transport: Transport,
    },
    AllOff {
        seconds: f64,
    },
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Extent {
    #[default]
    LastTake,
    Everything,
}

struct Entry {
    /// The offset is infinite while the key is down.
    note: Note,
    /// The host's position at the onset.
    transport: Transport,
    begins_take: bool,
}

#[derive(Default)]
pub(crate) struct Performance {
    entries: VecDeque<Entry>,
    held: usize,
    last_event: f64,
}

impl Performance {
    pub fn add(&mut self, played: Played) {
        match played {
            Played::AllOff { seconds } => self.end(None, seconds),
            Played::Key {
                pitch,
                velocity,
                seconds,
                transport,
            } => {
                let begins_take = self.held == 0 && seconds - self.last_event >= PAUSE_SECONDS;
                self.last_event = seconds;
                self.end(Some(pitch), seconds);
                let Some(velocity) = velocity else { return };
                if self.entries.len() == MAX_NOTES {
                    let oldest = self.entries.pop_front();
                    self.held -= usize::from(oldest.is_some_and(|entry| is_held(&entry.note)));
                }
                let note = Note {
                    pitch,
                    velocity,
                    onset: seconds,
                    offset: f64::INFINITY,
                };
                self.entries.push_back(Entry {
                    note,
                    transport,
                    begins_take,
                });
                self.held += 1;
            }
        }
    }

    fn end(&mut self, pitch: Option<u8>, seconds: f64) {
        let notes = self.entries.iter_mut().rev().map(|entry| &mut entry.note);
        for note in notes.filter(|note| is_held(note)).take(self.held) {
            if pitch.is_none_or(|pitch| pitch == note.pitch) {
                note.offset = seconds.max(note.onset);
                self.held -= 1;
            }
        }
    }

    pub fn clear(&mut self) {
        *self = Self::default();
    }

    /// The notes that were still sounding at `seconds` or later, newest first.
    pub fn since(&self, seconds: f64) -> Vec<Note> {
        const MOST_VISIBLE: usize = 2000;
        let newest = self.entries.iter().rev().take(MOST_VISIBLE);
        newest
            .map(|entry| entry.note)
            .filter(|note| note.offset >= seconds)
            .collect()
    }

    pub fn count(&self, extent: Extent) -> usize {
        let take_start = match extent {
            Extent::LastTake => self.entries.iter().rposition(|entry| entry.begins_take),
            Extent::Everything => None,
        };
        self.entries.len() - take_start.unwrap_or(0)
    }

    /// If the host was rolling at the first note, the notes keep their place in its bar.
    pub fn export(&self, extent: Extent, now: f64) -> Option<Export> {
        let entries = self
            .entries
            .range(self.entries.len() - self.count(extent)..);
        let first = entries
            .clone()
            .min_by(|a, b| a.note.onset.total_cmp(&b.note.onset))?;
        let mut transport = first.transport;
        if !transport.playing {
            transport.beats = transport.bar_start_beats;
        }
        let grid = Grid::new(&transport, first.note.onset);
        let ended = |entry: &Entry| Note {
            offset: entry.note.offset.min(now),
            ..entry.note
        };
        let music = Transcription::new(entries.map(ended).collect(), Vec::new());
        Some(Export::new("Tasto take", music, &grid, first.note.onset))
    }
}

pub(crate) fn is_held(note: &Note) -> bool {
    note.offset.is_infinite()
}

//! What was played live, kept so that it can be drawn and saved though nothing was recording.

use tasto_music::{Note, Piece, Recorder};

use crate::link::LiveEvent;
use crate::transport::Transport;

/// Over an hour of brisk playing. The oldest notes make way.
const MAX_NOTES: usize = 50_000;
/// More than the live view can show.
const MOST_RECENT: usize = 2000;
/// A pause this long begins a new take.
const PAUSE_SECONDS: f64 = 8.0;

/// How much of what was played live.
#[derive(Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Extent {
    /// Since the last long pause.
    #[default]
    LastTake,
    /// All that is remembered.
    Everything,
}

struct Onset {
    transport: Transport,
    begins_take: bool,
}

#[derive(Default)]
pub(crate) struct LiveLog {
    recorder: Recorder<Onset>,
    last_event_seconds: f64,
}

impl LiveLog {
    pub fn add(&mut self, event: LiveEvent) {
        match event {
            LiveEvent::AllOff { seconds } => self.recorder.release_all(seconds),
            LiveEvent::Key(key, transport) => {
                let pause =
                    key.seconds - std::mem::replace(&mut self.last_event_seconds, key.seconds);
                let begins_take =
                    pause >= PAUSE_SECONDS && self.recorder.held_keys().next().is_none();
                self.recorder.key(
                    key,
                    Onset {
                        transport,
                        begins_take,
                    },
                );
                self.recorder.keep_last(MAX_NOTES);
            }
        }
    }

    /// The notes that were still sounding at `seconds` or later, newest first.
    pub fn since(&self, seconds: f64) -> Vec<Note> {
        let newest = self.recorder.notes().iter().rev().take(MOST_RECENT);
        newest
            .map(|&(note, _)| note)
            .filter(|note| note.offset >= seconds)
            .collect()
    }

    pub fn count(&self, extent: Extent) -> usize {
        self.recorder.notes().len() - self.first(extent)
    }

    /// If the host was rolling at the first note, the notes keep their place in its bar.
    pub fn export(&self, extent: Extent, now: f64) -> Option<Piece> {
        let notes = self.recorder.notes().range(self.first(extent)..);
        let (first, onset) = notes.min_by(|a, b| a.0.onset.total_cmp(&b.0.onset))?;
        let mut transport = onset.transport;
        if !transport.playing {
            transport.beats = transport.bar_start_beats;
        }
        let mut piece = Piece::new(
            "Tasto take",
            self.recorder.transcription(self.first(extent), now),
        );
        piece.trim_to_notes();
        piece.fit_to_host(&transport.grid(first.onset), first.onset);
        Some(piece)
    }

    fn first(&self, extent: Extent) -> usize {
        let mut notes = self.recorder.notes().iter();
        match extent {
            Extent::LastTake => notes.rposition(|(_, onset)| onset.begins_take).unwrap_or(0),
            Extent::Everything => 0,
        }
    }
}

//! What was played live, kept so that it can be drawn and saved though nothing was recording.
//! These are the piano's own notes, whatever is done to those that are sent.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use tasto_music::{Event, HostBars, Note, NoteEvent, PedalSpan, Piece, Recorder};

use crate::link::LiveEvent;
use crate::storage::{Job, Storage, TakeKind};
use crate::transport::Transport;

/// Over an hour of brisk playing. The oldest notes make way.
const MAX_NOTES: usize = 50_000;
/// More than the live view can show.
const MOST_RECENT: usize = 2000;
/// A pause this long begins a new take.
const PAUSE_SECONDS: f64 = 8.0;
/// The most of a take that a crash can cost.
const SAVE_EVERY: Duration = Duration::from_secs(5);
/// A note that is saved while it still sounds ends this long after the last event.
const UNFINISHED_SECONDS: f64 = 0.5;
/// If the host's clock slips by more against the notes', it has jumped.
const JUMP_SECONDS: f64 = 0.005;
/// Fewer notes are a stray sound, and get no file.
const FEWEST_SAVED: usize = 3;

/// How much of what was played live.
#[derive(Clone, Copy, Default, PartialEq)]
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
    notes_in_take: usize,
    /// The last take's file.
    file: Option<PathBuf>,
    /// When the oldest event came that is not in that file.
    unsaved_since: Option<Instant>,
}

impl LiveLog {
    pub fn add(&mut self, event: LiveEvent, storage: &Storage) {
        match event {
            LiveEvent::AllOff { .. } if self.is_at_rest() => return,
            LiveEvent::AllOff { seconds } => {
                self.recorder.release_all(seconds);
                self.last_event_seconds = seconds;
            }
            LiveEvent::Heard(event, transport) => {
                let pause = event.seconds() - self.last_event_seconds;
                let has_paused = pause >= PAUSE_SECONDS && self.is_at_rest();
                let is_stroke = event.is_stroke();
                let begins_take = is_stroke && (has_paused || self.notes_in_take == MAX_NOTES);
                if begins_take {
                    self.save(storage);
                    (self.file, self.notes_in_take) = (None, 0);
                }
                let onset = Onset {
                    transport,
                    begins_take,
                };
                self.recorder.add(event, onset);
                self.recorder.keep_last(MAX_NOTES);
                self.notes_in_take += usize::from(is_stroke);
                self.last_event_seconds = event.seconds();
            }
        }
        self.unsaved_since.get_or_insert_with(Instant::now);
    }

    pub fn save_if_due(&mut self, storage: &Storage) {
        let is_due = |since: Instant| since.elapsed() >= SAVE_EVERY;
        if self.unsaved_since.is_some_and(is_due) {
            self.save(storage);
        }
    }

    /// Brings the last take's file up to date.
    pub fn save(&mut self, storage: &Storage) {
        if self.unsaved_since.take().is_some()
            && self.notes_in_take >= FEWEST_SAVED
            && let Some(piece) = self.export(
                Extent::LastTake,
                self.last_event_seconds + UNFINISHED_SECONDS,
            )
        {
            let name = || TakeKind::Played.file_name(&TakeKind::Played.title_now());
            let path = (self.file).get_or_insert_with(|| storage.folder().join(name()));
            storage.send(Job::SavePlayed(path.clone(), Box::new(piece)));
        }
    }

    pub fn file(&self) -> Option<&PathBuf> {
        self.file.as_ref()
    }

    /// What it would take to end all that is held.
    pub fn endings(&self, seconds: f64) -> Vec<Event> {
        let key_up = |pitch| {
            Event::Key(NoteEvent {
                pitch,
                velocity: None,
                seconds,
            })
        };
        let pedal = (self.recorder.pedal_spans().back()).filter(|span| span.up.is_infinite());
        let pedal_up = pedal.map(|_| Event::Pedal {
            is_down: false,
            seconds,
        });
        (self.recorder.held_keys().map(key_up).chain(pedal_up)).collect()
    }

    fn is_at_rest(&self) -> bool {
        let pedal = self.recorder.pedal_spans().back();
        self.recorder.held_keys().next().is_none() && pedal.is_none_or(|span| span.up.is_finite())
    }

    /// The notes that were still sounding at `seconds` or later, newest first.
    pub fn since(&self, seconds: f64) -> Vec<Note> {
        let newest = self.recorder.notes().iter().rev().take(MOST_RECENT);
        newest
            .map(|&(note, _)| note)
            .filter(|note| note.offset >= seconds)
            .collect()
    }

    /// Likewise for the pedal.
    pub fn pedal_since(&self, seconds: f64) -> Vec<PedalSpan> {
        let newest = self.recorder.pedal_spans().iter().rev();
        newest
            .copied()
            .take_while(|span| span.up >= seconds)
            .collect()
    }

    pub fn count(&self, extent: Extent) -> usize {
        self.recorder.notes().len() - self.first(extent)
    }

    /// If the host was rolling at the first note, the notes keep their places in its bars,
    /// for as long as it rolls on without a jump.
    pub fn export(&self, extent: Extent, now: f64) -> Option<Piece> {
        let notes = self.recorder.notes().range(self.first(extent)..);
        let (first, onset) = notes
            .clone()
            .min_by(|a, b| a.0.onset.total_cmp(&b.0.onset))?;
        let mut transport = onset.transport;
        if !transport.playing {
            transport.beats = transport.bar_start_beats;
        }
        let (mut grid, mut bars) = (transport.grid(first.onset), HostBars::default());
        let clock = |note: &Note, at: &Transport| Some(at.rolling_seconds()? - note.onset);
        for (note, Onset { transport: at, .. }) in notes {
            let clocks = clock(first, &transport).zip(clock(note, at));
            if !clocks.is_some_and(|(then, now)| (then - now).abs() < JUMP_SECONDS) {
                break;
            }
            at.add_to(&mut grid, &mut bars, note.onset);
        }
        let mut piece = Piece::new(
            "Tasto take",
            self.recorder.transcription(self.first(extent), now),
        );
        piece.trim_to_notes();
        piece.fit_to_host(&grid.with_bars(&bars), first.onset);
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

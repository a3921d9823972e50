//! What the audio thread is to play of the open take, and how it is to be heard aloud.

use std::ops::Range;

use tasto_music::Note;

use super::document::Clip;
use crate::link::{Cue, Playback};

/// A note is heard in its place from this long before it.
const BEFORE_NOTE_SECONDS: f64 = 0.5;
const SHORTEST_LOOP_SECONDS: f64 = 0.1;

#[derive(Default)]
pub(super) struct Audition {
    cues: u64,
    cue: Option<Cue>,
    pub looped: Option<Range<f64>>,
    pub is_slow: bool,
    /// The audio thread has not been given the playback as it is now.
    pub is_stale: bool,
}

impl Audition {
    /// One note's moment, which ends by itself, does not count.
    pub fn is_playing(&self) -> bool {
        self.cue.is_some_and(|cue| cue.note.is_none())
    }

    /// Plays from these seconds, or stops.
    pub fn cue(&mut self, seconds: Option<f64>) {
        self.start(seconds, None);
    }

    pub fn cue_note(&mut self, note: Note) {
        let from = (note.onset - BEFORE_NOTE_SECONDS).max(0.0);
        self.start(Some(from), Some(note));
    }

    pub fn set_loop(&mut self, looped: Option<Range<f64>>) {
        self.looped = looped.map(|it| it.start..it.end.max(it.start + SHORTEST_LOOP_SECONDS));
        self.is_stale = true;
    }

    pub fn set_slow(&mut self, is_slow: bool) {
        (self.is_slow, self.is_stale) = (is_slow, true);
    }

    pub fn playback(&mut self, clip: Option<&Clip>) -> Playback {
        self.is_stale = false;
        Playback {
            cue: self.cue,
            looped: self.looped.clone(),
            is_slow: self.is_slow,
            ..clip.map(Clip::playback).unwrap_or_default()
        }
    }

    fn start(&mut self, seconds: Option<f64>, note: Option<Note>) {
        self.cues += 1;
        self.cue = seconds.map(|from_seconds| Cue {
            serial: self.cues,
            from_seconds,
            note,
        });
        self.is_stale = true;
    }
}

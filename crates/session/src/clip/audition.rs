//! What the audio thread is to play of the open take, and from where it is to be heard aloud.

use super::document::Clip;
use crate::link::{Cue, Playback};

#[derive(Default)]
pub(super) struct Audition {
    cues: u64,
    cue: Option<Cue>,
    /// The audio thread has not been given the playback as it is now.
    pub is_stale: bool,
}

impl Audition {
    pub fn is_playing(&self) -> bool {
        self.cue.is_some()
    }

    /// Plays from these seconds, or stops.
    pub fn cue(&mut self, seconds: Option<f64>) {
        self.cues += 1;
        self.cue = seconds.map(|from_seconds| Cue {
            serial: self.cues,
            from_seconds,
        });
        self.is_stale = true;
    }

    pub fn playback(&mut self, clip: Option<&Clip>) -> Playback {
        self.is_stale = false;
        Playback {
            cue: self.cue,
            ..clip.map(Clip::playback).unwrap_or_default()
        }
    }
}

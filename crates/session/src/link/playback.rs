//! The clip, as the audio thread plays it.

use std::ops::Range;
use std::sync::Arc;

use tasto_music::{Note, PedalSpan, Straightening};
use tasto_transcript::ArrangedNote;

use crate::clip_audio::ClipAudio;

/// What the audio thread knows of the clip. It arrives through a triple buffer, whose writer
/// drops the old values, so the audio thread frees nothing.
#[derive(Clone, Default)]
pub(crate) struct Playback {
    /// Differs from one take to the next.
    pub take: u64,
    /// On the host's timeline, in seconds.
    pub span: Range<f64>,
    /// In onset order, in seconds from the start of the clip. The audio thread chooses among them,
    /// so that automation acts alike at any speed.
    pub notes: Arc<[ArrangedNote]>,
    pub pedal: Arc<[PedalSpan]>,
    /// The notes are then played on its steady clock, which is 0 at the start of `span`.
    pub straightening: Option<Arc<Straightening>>,
    /// How far the notes lie above the audio's, in semitones.
    pub transpose: i8,
    pub audio: Option<Arc<ClipAudio>>,
    pub cue: Option<Cue>,
    /// What is heard goes back to its start on reaching its end.
    pub looped: Option<Range<f64>>,
    /// It is heard at half speed.
    pub is_slow: bool,
}

impl Playback {
    /// The time in the clip that is reached so long after the start of `span`.
    pub fn clip_seconds(&self, elapsed: f64) -> f64 {
        (self.straightening.as_ref()).map_or(elapsed, |it| it.played_seconds(elapsed))
    }

    /// The inverse of that.
    pub fn elapsed(&self, clip_seconds: f64) -> f64 {
        (self.straightening.as_ref()).map_or(clip_seconds, |it| it.steady_seconds(clip_seconds))
    }
}

/// A request to hear the clip.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cue {
    /// Tells two requests for the same place apart.
    pub serial: u64,
    pub from_seconds: f64,
    /// It is heard alone first, and the clip then only until a little after it.
    pub note: Option<Note>,
}

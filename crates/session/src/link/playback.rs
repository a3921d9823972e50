//! The clip, as the audio thread plays it.

use std::ops::Range;
use std::sync::Arc;

use tasto_music::PedalSpan;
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
    /// How far the notes lie above the audio's, in semitones.
    pub transpose: i8,
    pub audio: Option<Arc<ClipAudio>>,
    pub cue: Option<Cue>,
}

/// A request to hear the clip.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cue {
    /// Tells two requests for the same place apart.
    pub serial: u64,
    pub from_seconds: f64,
}

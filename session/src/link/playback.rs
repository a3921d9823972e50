//! The clip, as the audio thread plays it.

use std::ops::Range;
use std::sync::Arc;

use tasto_music::Transcription;

use crate::clip_audio::ClipAudio;
use crate::midi::Action;

/// What the audio thread knows of the clip. It arrives through a triple buffer, whose writer
/// drops the old values, so the audio thread frees nothing.
#[derive(Clone, Default)]
pub(crate) struct Playback {
    /// Differs whenever the notes do.
    pub edition: u64,
    /// On the host's timeline, in seconds.
    pub span: Range<f64>,
    /// In time order, in seconds from the start of the clip.
    pub events: Arc<[(f64, Action)]>,
    music: Arc<Transcription>,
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

impl Playback {
    pub fn set_music(&mut self, music: Arc<Transcription>) {
        let keys = music.notes.iter().flat_map(|note| {
            let (pitch, velocity) = (note.pitch, note.velocity);
            [
                (note.onset, Action::On { pitch, velocity }),
                (note.offset, Action::Off { pitch }),
            ]
        });
        let pedal = music.pedal.iter().flat_map(|span| {
            [
                (span.down, Action::Pedal { down: true }),
                (span.up, Action::Pedal { down: false }),
            ]
        });
        let mut events: Vec<_> = keys.chain(pedal).collect();
        let begins =
            |action: &Action| matches!(action, Action::On { .. } | Action::Pedal { down: true });
        events.sort_by(|a, b| a.0.total_cmp(&b.0).then(begins(&a.1).cmp(&begins(&b.1))));
        self.events = events.into();
        self.music = music;
        self.edition += 1;
    }

    pub fn first_event_from(&self, seconds: f64) -> usize {
        self.events.partition_point(|event| event.0 < seconds)
    }

    pub fn pedal_is_down_before(&self, seconds: f64) -> bool {
        let pedal = &self.music.pedal;
        let latest = pedal[..pedal.partition_point(|span| span.down < seconds)].last();
        latest.is_some_and(|span| span.up >= seconds)
    }
}

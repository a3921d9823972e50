//! Plays the analysed clip as MIDI, in step with the host's transport.

use std::ops::Range;
use std::sync::Arc;

use tasto_dsp::Transcription;

use super::midi_out::Action;
use crate::clip::Recording;
use crate::transport::Position;

/// What the audio thread knows of the clip. It arrives through a triple buffer, whose writer
/// drops the old values, so the audio thread frees nothing.
#[derive(Clone, Default)]
pub(crate) struct Playback {
    /// Differs whenever the notes do.
    pub edition: u64,
    /// On the host's timeline, in seconds.
    pub span: Range<f64>,
    /// In time order, in seconds from the start of the clip.
    pub(super) events: Arc<[(f64, Action)]>,
    pub(super) music: Arc<Transcription>,
    pub source: Option<Arc<Recording>>,
    pub cue: Option<Cue>,
}

/// A request to listen to the clip.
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

    pub(super) fn first_event_from(&self, seconds: f64) -> usize {
        self.events.partition_point(|event| event.0 < seconds)
    }

    pub(super) fn pedal_is_down_before(&self, seconds: f64) -> bool {
        let pedal = &self.music.pedal;
        let latest = pedal[..pedal.partition_point(|span| span.down < seconds)].last();
        latest.is_some_and(|span| span.up >= seconds)
    }
}

#[derive(Default)]
pub(super) struct ClipPlayer {
    /// The edition being played, and its next event.
    playing: Option<(u64, usize)>,
}

impl ClipPlayer {
    pub fn is_playing(&self) -> bool {
        self.playing.is_some()
    }

    /// Calls `schedule` with each event of this block and its offset.
    pub fn play(
        &mut self,
        clip: &Playback,
        position: Option<Position>,
        length: usize,
        rate: f64,
        mut schedule: impl FnMut(u64, Action),
    ) {
        let position = position.filter(|position| {
            let start = position.sample as f64 / rate;
            let overlaps = start <= clip.span.end && start + length as f64 / rate > clip.span.start;
            overlaps && !clip.events.is_empty()
        });
        let carries_on = position.is_some_and(|position| !position.jumped);
        let before = self.playing.take();
        let next = before.filter(|&(edition, _)| carries_on && edition == clip.edition);
        if before.is_some() && next.is_none() {
            schedule(0, Action::Release);
        }
        let Some(position) = position else { return };

        // Half a sample early, so that a note on the very beat where playing starts is included.
        let from = (position.sample as f64 - 0.5) / rate - clip.span.start;
        if next.is_none() && clip.pedal_is_down_before(from) {
            schedule(0, Action::Pedal { down: true });
        }
        let mut next = next.map_or_else(|| clip.first_event_from(from), |(_, next)| next);
        while let Some(&(seconds, action)) = clip.events.get(next) {
            let offset = ((seconds - from) * rate) as u64;
            if offset >= length as u64 {
                break;
            }
            schedule(offset, action);
            next += 1;
        }
        self.playing = Some((clip.edition, next));
    }
}

#[cfg(test)]
mod tests {
    use tasto_dsp::{Note, PedalSpan};

    use super::super::midi_out::{MidiOut, Source};
    use super::*;

    #[test]
    fn the_pedal_is_pressed_on_time_picked_up_after_a_jump_and_lifted_at_a_stop() {
        let note = Note {
            pitch: 60,
            velocity: 80,
            onset: 0.1,
            offset: 0.3,
        };
        let mut clip = Playback {
            span: 1.0..2.0,
            ..Playback::default()
        };
        clip.set_music(Arc::new(Transcription::new(
            vec![note],
            vec![PedalSpan { down: 0.2, up: 0.9 }],
        )));
        let (mut player, mut out) = (ClipPlayer::default(), MidiOut::new(1000.0));
        let mut block = |sample: Option<i64>| {
            let position = sample.map(|sample| Position {
                sample,
                jumped: true,
            });
            player.play(&clip, position, 250, 1000.0, |offset, action| {
                out.schedule(offset, Source::Clip, action)
            });
            let mut sent = Vec::new();
            out.send_due(0, 250, Default::default(), |event| {
                sent.push((event.offset, event.bytes()));
                true
            });
            sent
        };
        let (down, up) = ([0xb0, 64, 127], [0xb0, 64, 0]);
        assert_eq!(block(Some(1000)), [(100, [0x90, 60, 80]), (200, down)]);
        assert_eq!(block(Some(1500)), [(0, [0x80, 60, 64]), (0, up), (0, down)]);
        assert_eq!(block(None), [(0, up)]);
    }
}

//! Plays the analysed clip as MIDI, in step with the host's transport.

use crate::link::Playback;
use crate::midi::Action;
use crate::transport::Position;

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
    use std::sync::Arc;

    use tasto_music::{Note, PedalSpan, Transcription};

    use super::super::midi_out::{MidiOut, Sender};
    use super::*;

    #[test]
    fn the_pedal_is_pressed_on_time_picked_up_after_a_jump_and_lifted_at_a_stop() {
        let note = Note {
            pitch: 60,
            velocity: 80,
            onset: 0.1,
            offset: 0.3,
        };
        let mut clip = Playback::default();
        clip.span = 1.0..2.0;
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
                out.schedule(offset, Sender::Clip, action)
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

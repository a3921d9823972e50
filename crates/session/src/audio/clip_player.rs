//! Plays the analysed clip as MIDI, in step with the host's transport.

use tasto_dsp::Settings;
use tasto_perform::Action;

use super::sequencer::Sequencer;
use crate::link::Playback;
use crate::transport::Position;

#[derive(Default)]
pub(super) struct ClipPlayer {
    /// The take that is being played.
    playing: Option<u64>,
    sequencer: Sequencer,
}

impl ClipPlayer {
    pub fn is_playing(&self) -> bool {
        self.playing.is_some()
    }

    /// Calls `schedule` with each event of this block and its offset.
    pub fn play(
        &mut self,
        clip: &Playback,
        settings: &Settings,
        position: Option<Position>,
        length: usize,
        rate: f64,
        mut schedule: impl FnMut(u64, Action),
    ) {
        let position = position.filter(|position| {
            let start = position.sample as f64 / rate;
            let overlaps = start <= clip.span.end && start + length as f64 / rate > clip.span.start;
            overlaps && !clip.notes.is_empty()
        });
        let carries_on = position.is_some_and(|position| !position.jumped);
        let before = std::mem::replace(&mut self.playing, position.map(|_| clip.take));
        if before.is_some_and(|take| !carries_on || take != clip.take) {
            self.sequencer = Sequencer::default();
            schedule(0, Action::Release);
        }
        let Some(position) = position else { return };

        // Half a sample early, so that a note on the very beat where playing starts is included.
        let seconds_at = |sample: i64| (sample as f64 - 0.5) / rate - clip.span.start;
        let [from, until] = [0, length as i64].map(|later| seconds_at(position.sample + later));
        let mut block = clip.clip_seconds(from)..clip.clip_seconds(until);
        if from <= 0.0 {
            // A straightened clip's first note may be a little ahead of its bar line.
            block.start = block.start.min(0.0);
        }
        self.sequencer
            .play(clip, settings, block, |seconds, action| {
                schedule(((clip.elapsed(seconds) - from) * rate) as u64, action)
            });
    }
}

#[cfg(test)]
mod tests {
    use tasto_music::{Edits, Note, PedalSpan};
    use tasto_transcript::ArrangedNote;

    use super::super::midi_out::{MidiOut, Outgoing};
    use super::*;

    #[test]
    fn the_pedal_is_pressed_on_time_picked_up_after_a_jump_and_lifted_at_a_stop() {
        let note = Note {
            pitch: 60,
            velocity: 80,
            onset: 0.1,
            offset: 0.3,
        };
        let own = ArrangedNote {
            id: Edits::default().unused_id(),
            note,
            plain: note,
            hand: Default::default(),
            detected: None,
        };
        let clip = Playback {
            span: 1.0..2.0,
            notes: [own].into(),
            pedal: [PedalSpan { down: 0.2, up: 0.9 }].into(),
            ..Playback::default()
        };
        let settings = Settings::default();
        let (mut player, mut out) = (ClipPlayer::default(), MidiOut::new(1000.0));
        let mut block = |sample: Option<i64>| {
            let position = sample.map(|sample| Position {
                sample,
                jumped: true,
            });
            player.play(&clip, &settings, position, 250, 1000.0, |offset, action| {
                out.schedule(offset, Outgoing::Clip(action))
            });
            let mut sent = Vec::new();
            out.send_due(0, 250, 0, |event| {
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

//! Turns a clip's notes into events, a stretch of time after another. A note that has begun lasts
//! to its own end, whatever happens to the clip or the knobs meanwhile.

use std::ops::Range;

use tasto_dsp::Settings;
use tasto_music::{GAP_SECONDS, Note};
use tasto_perform::Action;

use crate::link::Playback;

pub(super) struct Sequencer {
    sounding: [Option<Note>; 128],
    is_pedal_down: bool,
}

impl Default for Sequencer {
    fn default() -> Self {
        Self {
            sounding: [None; 128],
            is_pedal_down: false,
        }
    }
}

impl Sequencer {
    /// Calls `emit` with each event of this stretch and its time. Those of one key come in order.
    pub fn play(
        &mut self,
        clip: &Playback,
        settings: &Settings,
        Range { start, end }: Range<f64>,
        mut emit: impl FnMut(f64, Action),
    ) {
        // The pedal is first, so that it catches a note that ends as it goes down.
        self.play_pedal(clip, start..end, &mut emit);
        let release = |note: Note| (note.offset.max(start), Action::Off { pitch: note.pitch });
        let coming = &clip.notes[clip.notes.partition_point(|it| it.note.onset < start)..];
        // A little further, since a key must come up before it is struck again.
        let near = coming
            .iter()
            .take_while(|it| it.note.onset < end + GAP_SECONDS);
        for next in near.filter(|it| it.counts(settings)).map(|it| it.note) {
            let key = &mut self.sounding[usize::from(next.pitch & 127)];
            match key {
                // Two strokes with no room between them are one.
                Some(note) if next.onset < note.onset + 2.0 * GAP_SECONDS => {
                    note.offset = note.offset.max(next.offset);
                    continue;
                }
                Some(note) => note.offset = note.offset.min(next.onset - GAP_SECONDS),
                None => {}
            }
            if next.onset < end {
                if let Some((seconds, action)) = key.replace(next).map(release) {
                    emit(seconds, action);
                }
                let Note {
                    pitch, velocity, ..
                } = next;
                emit(next.onset, Action::On { pitch, velocity });
            }
        }
        for key in &mut self.sounding {
            if let Some((seconds, action)) = key.take_if(|note| note.offset < end).map(release) {
                emit(seconds, action);
            }
        }
    }

    fn play_pedal(&mut self, clip: &Playback, now: Range<f64>, emit: &mut impl FnMut(f64, Action)) {
        let coming = &clip.pedal[clip.pedal.partition_point(|span| span.up < now.start)..];
        let mut put = |seconds, down| {
            if std::mem::replace(&mut self.is_pedal_down, down) != down {
                emit(seconds, Action::Pedal { down });
            }
        };
        put(
            now.start,
            coming.first().is_some_and(|span| span.down < now.start),
        );
        for span in coming.iter().take_while(|span| span.down < now.end) {
            put(span.down.max(now.start), true);
            if span.up < now.end {
                put(span.up, false);
            }
        }
    }
}

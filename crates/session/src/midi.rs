//! What leaves as MIDI, and how a detected key becomes a sent one.

use midi_types::{MidiMessage, status};
use tasto_music::Transform;

pub(crate) const SUSTAIN_PEDAL: u8 = 64;

/// A note-on, a note-off or a move of the sustain pedal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MidiEvent {
    /// The sample within the block at which it happens.
    pub offset: usize,
    /// What happens.
    pub message: MidiMessage,
    /// How many samples earlier the key really moved, or 0 where that is not known.
    pub late: usize,
}

impl MidiEvent {
    /// The message as it goes down a MIDI cable.
    pub fn bytes(&self) -> [u8; 3] {
        let (kind, channel, first, second) = match self.message {
            MidiMessage::NoteOn(channel, key, velocity) => {
                (status::NOTE_ON, channel, key.into(), velocity)
            }
            MidiMessage::NoteOff(channel, key, velocity) => {
                (status::NOTE_OFF, channel, key.into(), velocity)
            }
            MidiMessage::ControlChange(channel, control, value) => {
                (status::CONTROL_CHANGE, channel, control.into(), value)
            }
            // Tasto makes no other kind, and receivers ignore this one.
            _ => return [status::ACTIVE_SENSING; 3],
        };
        [kind | u8::from(channel), first, second.into()]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Routing {
    /// 0 to 15.
    pub channel: u8,
    pub transform: Transform,
}

/// What a key or the pedal does, before the routing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    On {
        pitch: u8,
        velocity: u8,
    },
    Off {
        pitch: u8,
    },
    Pedal {
        down: bool,
    },
    /// Ends all that its sender has begun.
    Release,
}

//! What leaves as MIDI, and how a detected key becomes a sent one.

use midi_types::{MidiMessage, status};
use tasto_dsp::{Note, Transcription};

pub(crate) const SUSTAIN_PEDAL: u8 = 64;

/// A note-on, a note-off or a move of the sustain pedal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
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
    pub transpose: i8,
    /// -1 (softer) to 1 (louder); 0 changes nothing.
    pub velocity_curve: f32,
}

impl Routing {
    /// `None` where transposing leaves the MIDI range.
    pub fn key(&self, pitch: u8) -> Option<u8> {
        pitch
            .checked_add_signed(self.transpose)
            .filter(|&key| key <= 127)
    }

    pub fn velocity(&self, velocity: u8) -> u8 {
        let exponent = 3f32.powf(-self.velocity_curve);
        let curved = (f32::from(velocity) / 127.0).powf(exponent) * 127.0;
        (curved.round() as u8).clamp(1, 127)
    }

    /// Gives a file the keys and velocities that the MIDI output would have.
    pub fn apply(&self, music: &mut Transcription) {
        let route = |note: &Note| {
            Some(Note {
                pitch: self.key(note.pitch)?,
                velocity: self.velocity(note.velocity),
                ..*note
            })
        };
        music.notes = music.notes.iter().filter_map(route).collect();
    }
}

//! The notes that the zones have begun. Each remembers where it went, so it ends there whatever
//! has become of its zone.

use midi_types::MidiMessage;

use crate::channels::{note_off, pedal};
use crate::setup::MAX_ZONES;
use crate::strokes::KeySet;
use crate::zone::Plays;

/// Every key in every zone, as MIDI and as sound.
const CAPACITY: usize = 128 * MAX_ZONES * 2;

/// Where a note goes. The synth's parts are spoken to as if they were MIDI channels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Port {
    Channel(u8),
    Part(u8),
}

impl Port {
    fn number(self) -> u8 {
        let (Self::Channel(number) | Self::Part(number)) = self;
        number
    }

    fn all() -> impl Iterator<Item = Self> {
        (0..16).map(Self::Channel).chain((0..16).map(Self::Part))
    }

    fn bit(self) -> u32 {
        1 << (self.number() + 16 * u8::from(matches!(self, Self::Part(_))))
    }
}

pub(crate) type Output<'a> = dyn FnMut(Port, MidiMessage) + 'a;

#[derive(Clone, Copy)]
pub(crate) struct Voice {
    pub port: Port,
    /// As it was sent.
    pub key: u8,
    /// Before transposing.
    pub pitch: u8,
    pub plays: Plays,
    /// The zone that will end it, if that is not left to its keys.
    pub zone: Option<usize>,
    /// Otherwise it ends with the last of these.
    pub held_by: KeySet,
    pub onset: f64,
}

pub(crate) struct Voices {
    /// Never grows past its capacity.
    pub all: Vec<Voice>,
    /// The ports whose pedal is down.
    pedalled: u32,
}

impl Default for Voices {
    fn default() -> Self {
        Self {
            all: Vec::with_capacity(CAPACITY),
            pedalled: 0,
        }
    }
}

impl Voices {
    /// A key that two voices share is struck for each, and ends with the last.
    pub fn begin(&mut self, voice: Voice, velocity: u8, send: &mut Output) {
        if self.all.len() == CAPACITY {
            return;
        }
        let Voice { port, key, .. } = voice;
        let latest = self.all.iter().rfind(|it| (it.port, it.key) == (port, key));
        if latest.is_none_or(|it| it.onset < voice.onset) {
            if latest.is_some() {
                send(port, note_off(port.number(), key));
            }
            let channel = port.number().into();
            send(
                port,
                MidiMessage::NoteOn(channel, key.into(), velocity.into()),
            );
        }
        self.all.push(voice);
    }

    pub fn end(&mut self, ends: impl Fn(&Voice) -> bool, send: &mut Output) {
        while let Some(place) = self.all.iter().position(&ends) {
            let Voice { port, key, .. } = self.all.remove(place);
            if self.all.iter().all(|it| (it.port, it.key) != (port, key)) {
                send(port, note_off(port.number(), key));
            }
        }
    }

    pub fn move_pedal(&mut self, port: Port, is_down: bool, send: &mut Output) {
        if (self.pedalled & port.bit() != 0) != is_down {
            self.pedalled ^= port.bit();
            send(port, pedal(port.number(), is_down));
        }
    }

    pub fn lift_pedals(&mut self, send: &mut Output) {
        Port::all().for_each(|port| self.move_pedal(port, false, send));
    }

    /// Whether a note may be ringing there.
    pub fn is_busy(&self, port: Port) -> bool {
        self.pedalled & port.bit() != 0 || self.all.iter().any(|voice| voice.port == port)
    }
}

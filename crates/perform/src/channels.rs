//! Each MIDI channel's program, volume and tuning, and the messages that Tasto sends.

use midi_types::{MidiMessage, status};

use crate::zone::Zone;

pub const SUSTAIN_PEDAL: u8 = 64;
/// The middle of the pitch wheel.
pub const NO_BEND: u16 = 8192;
const VOLUME: u8 = 7;
/// What a synth starts with, and so what 0 dB is. It is not sent until another has been.
const USUAL_VOLUME: u8 = 100;
const UNKNOWN_VOLUME: u8 = u8::MAX;
/// Synths bend by two semitones each way unless they are told otherwise.
const BEND_RANGE_CENTS: f32 = 200.0;
const RELEASE_VELOCITY: u8 = 64;

pub fn note_off(channel: u8, key: u8) -> MidiMessage {
    MidiMessage::NoteOff(channel.into(), key.into(), RELEASE_VELOCITY.into())
}

pub fn pedal(channel: u8, is_down: bool) -> MidiMessage {
    let depth = 127 * u8::from(is_down);
    MidiMessage::ControlChange(channel.into(), SUSTAIN_PEDAL.into(), depth.into())
}

/// As it goes down a cable: the first [`MidiMessage::len`] of these.
pub fn midi_bytes(message: MidiMessage) -> [u8; 3] {
    let (kind, channel, first, second) = match message {
        MidiMessage::NoteOn(channel, key, velocity) => {
            (status::NOTE_ON, channel, key.into(), velocity.into())
        }
        MidiMessage::NoteOff(channel, key, velocity) => {
            (status::NOTE_OFF, channel, key.into(), velocity.into())
        }
        MidiMessage::ControlChange(channel, control, value) => {
            let kind = status::CONTROL_CHANGE;
            (kind, channel, control.into(), value.into())
        }
        MidiMessage::ProgramChange(channel, program) => {
            (status::PROGRAM_CHANGE, channel, program.into(), 0)
        }
        MidiMessage::PitchBendChange(channel, bend) => {
            let bend = u16::from(bend);
            let (low, high) = ((bend & 127) as u8, (bend >> 7) as u8);
            (status::PITCH_BEND_CHANGE, channel, low, high)
        }
        // Tasto makes no other kind, and receivers ignore this one.
        _ => return [status::ACTIVE_SENSING; 3],
    };
    [kind | u8::from(channel), first, second]
}

/// The volumes that have been sent, which synths remember when Tasto restarts.
#[derive(Clone, Copy)]
pub struct ChannelVolumes([u8; 16]);

#[derive(Clone, Copy, Default)]
struct Wanted {
    program: Option<u8>,
    volume: Option<u8>,
    is_tuned: bool,
}

pub(crate) struct Channels {
    wanted: [Wanted; 16],
    /// The set-up has changed, and the channel is left alone while the old notes ring.
    is_waiting: [bool; 16],
    /// The bend that gives the piano's tuning.
    tuning: u16,
    programs: [Option<u8>; 16],
    bends: [u16; 16],
    pub volumes: ChannelVolumes,
}

impl Default for Channels {
    fn default() -> Self {
        Self {
            wanted: Default::default(),
            is_waiting: [false; 16],
            tuning: NO_BEND,
            programs: [None; 16],
            bends: [NO_BEND; 16],
            volumes: ChannelVolumes([USUAL_VOLUME; 16]),
        }
    }
}

impl Channels {
    /// Each zone that sends MIDI, with its channel. Where two share one, the first has its way.
    pub fn set_zones<'a>(&mut self, zones: impl Iterator<Item = (u8, &'a Zone<()>)>) {
        self.wanted = Default::default();
        for (channel, zone) in zones {
            let wanted = &mut self.wanted[usize::from(channel)];
            // General MIDI's volume is the root of the gain.
            let volume = f32::from(USUAL_VOLUME) * 10f32.powf(zone.volume_db / 40.0);
            wanted.volume.get_or_insert(volume.round().min(127.0) as u8);
            wanted.program = wanted.program.or(zone.program);
            wanted.is_tuned |= zone.sends_tuning;
        }
    }

    /// Its programs are sent even if they were before, since the synth may have been set by hand.
    pub fn begin_setup(&mut self) {
        (self.is_waiting, self.programs) = ([true; 16], [None; 16]);
    }

    /// For when the wheels have been let go, and all else may have been lost.
    pub fn reset(&mut self) {
        (self.programs, self.bends) = ([None; 16], [NO_BEND; 16]);
        let sent = self.volumes.0.iter_mut().filter(|it| **it != USUAL_VOLUME);
        sent.for_each(|volume| *volume = UNKNOWN_VOLUME);
    }

    pub fn set_tuning(&mut self, cents: f32) {
        let bend = f32::from(NO_BEND) * (1.0 + cents / BEND_RANGE_CENTS);
        self.tuning = bend.round().clamp(0.0, 16383.0) as u16;
    }

    pub fn is_waiting(&self, channel: u8) -> bool {
        self.is_waiting[usize::from(channel)]
    }

    /// Sends whatever the channel does not have yet.
    pub fn update(&mut self, channel: u8, mut send: impl FnMut(MidiMessage)) {
        let (index, channel) = (usize::from(channel), channel.into());
        let wanted = self.wanted[index];
        self.is_waiting[index] = false;
        if let Some(program) = wanted.program
            && self.programs[index].replace(program) != Some(program)
        {
            let number = program.saturating_sub(1) & 127;
            send(MidiMessage::ProgramChange(channel, number.into()));
        }
        if let Some(volume) = wanted.volume
            && std::mem::replace(&mut self.volumes.0[index], volume) != volume
        {
            let (control, value) = (VOLUME.into(), volume.into());
            send(MidiMessage::ControlChange(channel, control, value));
        }
        let bend = match wanted.is_tuned {
            true => self.tuning,
            false => NO_BEND,
        };
        if std::mem::replace(&mut self.bends[index], bend) != bend {
            send(MidiMessage::PitchBendChange(channel, bend.into()));
        }
    }
}

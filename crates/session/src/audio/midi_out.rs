//! The one way out for MIDI. It knows which notes sound, so every note-on gets its note-off.

use midi_types::MidiMessage;
use tasto_perform::{Action, ChannelVolumes, NO_BEND, SUSTAIN_PEDAL, note_off, pedal};

use super::timeline::Timeline;
use crate::midi::MidiEvent;

/// A note-on that the host has refused for this long is no longer worth playing.
const STALE_SECONDS: f64 = 2.0;

#[derive(Clone, Copy)]
pub(super) enum Outgoing {
    Zone(MidiMessage),
    /// It goes out as the clip's view shows it, on the parameter's channel.
    Clip(Action),
}

#[derive(Clone, Copy, PartialEq)]
enum Sender {
    Zone,
    Clip,
}

/// The host has no room for another event in this block.
struct Full;

pub(super) struct MidiOut {
    queue: Timeline<Outgoing>,
    receiver: Receiver,
    /// The channel on which the clip's notes have been sent.
    clip_channel: u8,
    /// Everything must end before anything else is sent.
    releasing: bool,
    stale_samples: u64,
}

impl MidiOut {
    pub fn new(rate: f64) -> Self {
        Self {
            queue: Timeline::default(),
            receiver: Receiver {
                notes: [[None; 128]; 16],
                pedals: [None; 16],
                is_bent: [false; 16],
            },
            clip_channel: 0,
            releasing: false,
            stale_samples: (STALE_SECONDS * rate) as u64,
        }
    }

    pub fn inherit(&mut self, earlier: &Self) {
        self.receiver = earlier.receiver;
        self.release_all();
    }

    /// Ends the notes, lifts the pedals and centres the wheels.
    pub fn release_all(&mut self) {
        self.queue.clear();
        self.releasing = true;
    }

    pub fn schedule(&mut self, due: u64, outgoing: Outgoing) {
        if self.queue.is_full() {
            self.release_all();
        }
        self.queue.insert(due, outgoing);
    }

    /// Sends what is due in the block that begins at `start`. What `send` refuses stays queued.
    pub fn send_due(
        &mut self,
        start: u64,
        length: usize,
        clip_channel: u8,
        mut send: impl FnMut(MidiEvent) -> bool,
    ) {
        let mut send_at = |offset, message| match send(MidiEvent { offset, message }) {
            true => Ok(()),
            false => Err(Full),
        };
        let mut send_all = || -> Result<(), Full> {
            let at_once = &mut |message| send_at(0, message);
            if self.releasing {
                self.receiver.release(None, at_once)?;
            } else if self.clip_channel != clip_channel {
                self.receiver.release(Some(Sender::Clip), at_once)?;
            }
            (self.releasing, self.clip_channel) = (false, clip_channel);

            let end = start + length as u64;
            while let Some(&(due, outgoing)) = self.queue.first_before(end) {
                let send = &mut |message| send_at(due.saturating_sub(start) as usize, message);
                let is_stale = due + self.stale_samples < start;
                match message_of(outgoing, clip_channel) {
                    Some((_, MidiMessage::NoteOn(..))) if is_stale => {}
                    Some((sender, message)) => self.receiver.take(sender, message, send)?,
                    None => self.receiver.release(Some(Sender::Clip), send)?,
                }
                self.queue.pop_before(end);
            }
            Ok(())
        };
        // The rest is offered again in the next block.
        let _ = send_all();
    }
}

/// `None` ends the clip's notes, since it has no other actions.
fn message_of(outgoing: Outgoing, clip_channel: u8) -> Option<(Sender, MidiMessage)> {
    let message = match outgoing {
        Outgoing::Zone(message) => return Some((Sender::Zone, message)),
        Outgoing::Clip(Action::On { pitch, velocity }) => {
            MidiMessage::NoteOn(clip_channel.into(), pitch.into(), velocity.into())
        }
        Outgoing::Clip(Action::Off { pitch }) => note_off(clip_channel, pitch),
        Outgoing::Clip(Action::Pedal { down }) => pedal(clip_channel, down),
        Outgoing::Clip(_) => return None,
    };
    Some((Sender::Clip, message))
}

/// What a stopped processor leaves to the next: the note-offs that it owes, above all.
pub struct PendingNoteOffs(pub(super) MidiOut, pub(super) ChannelVolumes);

impl PendingNoteOffs {
    /// For when no processor follows. What `send` refuses is still pending.
    pub fn flush(&mut self, send: impl FnMut(MidiEvent) -> bool) {
        self.0.release_all();
        self.0.send_due(0, 1, 0, send);
    }
}

/// What the receiver believes, channel by channel. It changes only when a message has been accepted.
#[derive(Clone, Copy)]
struct Receiver {
    notes: [[Option<Sender>; 128]; 16],
    pedals: [Option<Sender>; 16],
    is_bent: [bool; 16],
}

type Output<'a> = dyn FnMut(MidiMessage) -> Result<(), Full> + 'a;

impl Receiver {
    /// One sender does not end what the other has begun.
    fn take(&mut self, from: Sender, message: MidiMessage, send: &mut Output) -> Result<(), Full> {
        match message {
            MidiMessage::NoteOn(channel, key, _) => {
                self.end(channel.into(), key.into(), None, send)?;
                send(message)?;
                *self.note(channel.into(), key.into()) = Some(from);
            }
            MidiMessage::NoteOff(channel, key, _) => {
                self.end(channel.into(), key.into(), Some(from), send)?;
            }
            MidiMessage::ControlChange(channel, control, depth)
                if u8::from(control) == SUSTAIN_PEDAL =>
            {
                let (channel, is_down) = (u8::from(channel), u8::from(depth) > 0);
                if is_down || self.pedals[usize::from(channel)] == Some(from) {
                    self.move_pedal(channel, is_down.then_some(from), send)?;
                }
            }
            MidiMessage::PitchBendChange(channel, bend) => {
                send(message)?;
                self.is_bent[usize::from(u8::from(channel))] = u16::from(bend) != NO_BEND;
            }
            _ => send(message)?,
        }
        Ok(())
    }

    fn note(&mut self, channel: u8, key: u8) -> &mut Option<Sender> {
        &mut self.notes[usize::from(channel & 15)][usize::from(key & 127)]
    }

    /// Ends the note if it sounds and, where `only` is given, belongs to that sender.
    fn end(
        &mut self,
        channel: u8,
        key: u8,
        only: Option<Sender>,
        send: &mut Output,
    ) -> Result<(), Full> {
        let owner = self.note(channel, key);
        if belongs(*owner, only) {
            send(note_off(channel, key))?;
            *owner = None;
        }
        Ok(())
    }

    fn move_pedal(
        &mut self,
        channel: u8,
        held_by: Option<Sender>,
        send: &mut Output,
    ) -> Result<(), Full> {
        let owner = &mut self.pedals[usize::from(channel)];
        if owner.is_some() != held_by.is_some() {
            send(pedal(channel, held_by.is_some()))?;
        }
        *owner = held_by;
        Ok(())
    }

    fn release(&mut self, only: Option<Sender>, send: &mut Output) -> Result<(), Full> {
        for channel in 0..16 {
            (0..128).try_for_each(|key| self.end(channel, key, only, send))?;
            if belongs(self.pedals[usize::from(channel)], only) {
                self.move_pedal(channel, None, send)?;
            }
            if self.is_bent[usize::from(channel)] && only.is_none() {
                let centre = MidiMessage::PitchBendChange(channel.into(), NO_BEND.into());
                self.take(Sender::Zone, centre, send)?;
            }
        }
        Ok(())
    }
}

fn belongs(owner: Option<Sender>, only: Option<Sender>) -> bool {
    owner.is_some() && (only.is_none() || owner == only)
}

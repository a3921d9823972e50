//! The one way out for MIDI. It knows which notes sound, so every note-on gets its note-off.

use std::collections::VecDeque;

use midi_types::MidiMessage;
use tasto_music::Transform;

use crate::midi::{Action, MidiEvent, Routing, SUSTAIN_PEDAL};

const QUEUE_CAPACITY: usize = 4096;
/// A note-on that the host has refused for this long is no longer worth playing.
const STALE_SECONDS: f64 = 2.0;
const RELEASE_VELOCITY: u8 = 64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sender {
    Live,
    Clip,
}

#[derive(Clone, Copy)]
struct Scheduled {
    due: u64,
    /// When the key or the pedal really moved, if that is known.
    played: Option<u64>,
    sender: Sender,
    action: Action,
}

/// The host has no room for another event in this block.
struct Full;

pub(super) struct MidiOut {
    /// In time order. Never grows past its capacity.
    queue: VecDeque<Scheduled>,
    /// For each pitch, the earliest time that keeps the live engine's events in their order.
    earliest: [u64; 128],
    /// Likewise for its pedal.
    earliest_pedal: u64,
    voices: Voices,
    /// Everything must end before anything else is sent.
    releasing: bool,
    stale_samples: u64,
}

impl MidiOut {
    pub fn new(rate: f64) -> Self {
        Self {
            queue: VecDeque::with_capacity(QUEUE_CAPACITY),
            earliest: [0; 128],
            earliest_pedal: 0,
            voices: Voices {
                owners: [None; 128],
                pedal: None,
                live_foot_is_down: false,
                routing: Routing::default(),
            },
            releasing: false,
            stale_samples: (STALE_SECONDS * rate) as u64,
        }
    }

    pub fn inherit(&mut self, earlier: &Self) {
        self.voices = earlier.voices;
        self.release_all();
    }

    pub fn release_all(&mut self) {
        self.queue.clear();
        (self.earliest, self.earliest_pedal) = ([0; 128], 0);
        (self.releasing, self.voices.live_foot_is_down) = (true, false);
    }

    pub fn schedule(&mut self, due: u64, sender: Sender, action: Action) {
        self.enqueue(due, None, sender, action);
    }

    pub fn schedule_live(&mut self, due: u64, played: u64, action: Action) {
        self.enqueue(due, Some(played), Sender::Live, action);
    }

    fn enqueue(&mut self, mut due: u64, played: Option<u64>, sender: Sender, action: Action) {
        if self.queue.len() == self.queue.capacity() {
            self.release_all();
        }
        if sender == Sender::Live {
            match action {
                Action::On { pitch, .. } | Action::Off { pitch } => {
                    let earliest = &mut self.earliest[usize::from(pitch & 127)];
                    due = due.max(*earliest);
                    // A note must last a sample, or hosts may swap its two ends.
                    *earliest = due + u64::from(matches!(action, Action::On { .. }));
                }
                Action::Release => {
                    due = (self.earliest.into_iter()).fold(due.max(self.earliest_pedal), u64::max);
                    (self.earliest, self.earliest_pedal) = ([due; 128], due);
                }
                Action::Pedal { .. } => {
                    due = due.max(self.earliest_pedal);
                    self.earliest_pedal = due + 1;
                }
            }
        }
        let place = self.queue.partition_point(|other| other.due <= due);
        self.queue.insert(
            place,
            Scheduled {
                due,
                played,
                sender,
                action,
            },
        );
    }

    /// Sends what is due in the block that begins at `start`. What `send` refuses stays queued.
    pub fn send_due(
        &mut self,
        start: u64,
        length: usize,
        routing: Routing,
        mut send: impl FnMut(MidiEvent) -> bool,
    ) {
        let mut send_at = |offset, late, message| match send(MidiEvent {
            offset,
            message,
            late,
        }) {
            true => Ok(()),
            false => Err(Full),
        };
        let before = self.voices.routing;
        self.releasing |= (before.channel, before.transform.transpose)
            != (routing.channel, routing.transform.transpose);
        if self.releasing
            && self
                .voices
                .release(None, &mut |m| send_at(0, 0, m))
                .is_err()
        {
            return;
        }
        self.releasing = false;
        self.voices.routing = routing;

        let end = start + length as u64;
        while let Some(&next) = self.queue.front().filter(|next| next.due < end) {
            let is_on = matches!(next.action, Action::On { .. });
            let stale = is_on && next.due + self.stale_samples < start;
            let offset = next.due.saturating_sub(start) as usize;
            let late = next
                .played
                .map_or(0, |played| next.due.max(start).saturating_sub(played));
            let mut send = |message| send_at(offset, late as usize, message);
            if !stale
                && self
                    .voices
                    .act(next.sender, next.action, &mut send)
                    .is_err()
            {
                return;
            }
            self.queue.pop_front();
        }
    }
}

/// The note-offs that a stopped processor still owes.
pub struct PendingNoteOffs(pub(super) MidiOut);

impl PendingNoteOffs {
    /// For when no processor follows. What `send` refuses is still pending.
    pub fn flush(&mut self, send: impl FnMut(MidiEvent) -> bool) {
        self.0.release_all();
        self.0.send_due(0, 1, Routing::default(), send);
    }
}

/// What the receiver believes to be down. It changes only when a message has been accepted.
#[derive(Clone, Copy)]
struct Voices {
    /// By the key that was sent.
    owners: [Option<Sender>; 128],
    pedal: Option<Sender>,
    /// A change of routing lifts the pedal under the pianist's foot, so their next note presses it again.
    live_foot_is_down: bool,
    /// The routing with which all of those were sent.
    routing: Routing,
}

type Output<'a> = dyn FnMut(MidiMessage) -> Result<(), Full> + 'a;

impl Voices {
    fn act(&mut self, sender: Sender, action: Action, send: &mut Output) -> Result<(), Full> {
        match (sender, action) {
            (Sender::Live, Action::Pedal { down }) => self.live_foot_is_down = down,
            (Sender::Live, Action::Release) => self.live_foot_is_down = false,
            (Sender::Live, Action::On { .. }) if self.live_foot_is_down => {
                self.move_pedal(self.pedal.or(Some(sender)), send)?;
            }
            _ => {}
        }
        // A clip's notes are sent as its view shows them.
        let transform = match sender {
            Sender::Live => self.routing.transform,
            Sender::Clip => Transform::default(),
        };
        match action {
            Action::On { pitch, velocity } => {
                if let Some(key) = transform.pitch(pitch) {
                    self.end(key, None, send)?;
                    let (channel, velocity) = (self.routing.channel, transform.velocity(velocity));
                    send(MidiMessage::NoteOn(
                        channel.into(),
                        key.into(),
                        velocity.into(),
                    ))?;
                    self.owners[usize::from(key & 127)] = Some(sender);
                }
                Ok(())
            }
            Action::Off { pitch } => {
                (transform.pitch(pitch)).map_or(Ok(()), |key| self.end(key, Some(sender), send))
            }
            // One sender does not lift what the other holds down.
            Action::Pedal { down: false } if self.pedal != Some(sender) => Ok(()),
            Action::Pedal { down } => self.move_pedal(down.then_some(sender), send),
            Action::Release => self.release(Some(sender), send),
        }
    }

    /// Ends the note if it sounds and, where `only` is given, belongs to that sender.
    fn end(&mut self, key: u8, only: Option<Sender>, send: &mut Output) -> Result<(), Full> {
        let owner = &mut self.owners[usize::from(key & 127)];
        if belongs(*owner, only) {
            let channel = self.routing.channel.into();
            send(MidiMessage::NoteOff(
                channel,
                key.into(),
                RELEASE_VELOCITY.into(),
            ))?;
            *owner = None;
        }
        Ok(())
    }

    fn move_pedal(&mut self, held_by: Option<Sender>, send: &mut Output) -> Result<(), Full> {
        if self.pedal.is_some() != held_by.is_some() {
            let depth: u8 = if held_by.is_some() { 127 } else { 0 };
            let channel = self.routing.channel.into();
            send(MidiMessage::ControlChange(
                channel,
                SUSTAIN_PEDAL.into(),
                depth.into(),
            ))?;
        }
        self.pedal = held_by;
        Ok(())
    }

    fn release(&mut self, only: Option<Sender>, send: &mut Output) -> Result<(), Full> {
        (0..128).try_for_each(|key| self.end(key, only, send))?;
        if belongs(self.pedal, only) {
            self.move_pedal(None, send)?;
        }
        Ok(())
    }
}

fn belongs(owner: Option<Sender>, only: Option<Sender>) -> bool {
    owner.is_some() && (only.is_none() || owner == only)
}

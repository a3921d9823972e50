//! Carries MIDI off the audio thread, which may not call the system to send it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use midi_types::MidiMessage;
use rtrb::{Consumer, Producer, RingBuffer};
use tasto_perform::{NO_BEND, SUSTAIN_PEDAL, midi_bytes, note_off, pedal};
use tasto_session::priority::Priority;
use tasto_session::{Error, MidiEvent};

use crate::port::MidiSink;

const RING_MESSAGES: usize = 4096;
/// The audio thread wakes nobody, so the MIDI thread looks this often.
const POLL: Duration = Duration::from_millis(1);

/// With when to send it, so that notes keep their spacing within a block.
pub(crate) type Timed = (MidiMessage, Instant);

/// The audio thread's end of a [`MidiThread`].
pub struct MidiQueue(Producer<Timed>);

impl MidiQueue {
    pub(crate) fn new() -> (Self, Consumer<Timed>) {
        let (producer, ring) = RingBuffer::new(RING_MESSAGES);
        (Self(producer), ring)
    }

    /// For an event of the block that began then. It goes to `also_send` too, or to neither: the
    /// result says which, and the processor offers again what was refused.
    pub fn send(
        &mut self,
        event: &MidiEvent,
        (block_start, rate): (Instant, f64),
        also_send: impl FnOnce(&MidiEvent) -> bool,
    ) -> bool {
        let due = block_start + Duration::from_secs_f64(event.offset as f64 / rate);
        !self.0.is_full() && also_send(event) && self.0.push((event.message, due)).is_ok()
    }
}

/// The thread that empties a queue into a port. Dropping it sends what is left, then ends each
/// note and lifts the pedal: a device that is unplugged gives no last callback to do that in.
pub struct MidiThread {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl MidiThread {
    pub fn start(sink: &MidiSink) -> Result<(Self, MidiQueue), Error> {
        let (queue, mut ring) = MidiQueue::new();
        let stop = Arc::new(AtomicBool::new(false));
        let (sink, stopped) = (sink.clone(), Arc::clone(&stop));
        let run = move || send_until_stopped(&mut ring, &stopped, |bytes| sink.send(bytes));
        let thread = thread::Builder::new().name("tasto-midi".into()).spawn(run);
        let thread = Some(thread.map_err(Error::thread)?);
        Ok((Self { stop, thread }, queue))
    }
}

impl Drop for MidiThread {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Release);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// Then ends all that is left sounding.
pub(crate) fn send_until_stopped(
    ring: &mut Consumer<Timed>,
    stop: &AtomicBool,
    mut send: impl FnMut(&[u8]),
) {
    let (mut endings, mut priority) = (BTreeSet::new(), Priority::default());
    priority.set_raised(true);
    loop {
        let last_round = stop.load(Ordering::Acquire);
        while let Ok((message, due)) = ring.pop() {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            send(&midi_bytes(message)[..message.len()]);
            priority.rest_if_due();
            match ending_of(message) {
                Some(ending) if ending == message => endings.remove(&midi_bytes(ending)),
                Some(ending) => endings.insert(midi_bytes(ending)),
                None => false,
            };
        }
        if last_round {
            return endings.iter().for_each(|ending| send(ending));
        }
        thread::sleep(POLL);
    }
}

/// What puts this key, pedal or wheel at rest.
fn ending_of(message: MidiMessage) -> Option<MidiMessage> {
    match message {
        MidiMessage::NoteOn(channel, key, _) | MidiMessage::NoteOff(channel, key, _) => {
            Some(note_off(channel.into(), key.into()))
        }
        MidiMessage::ControlChange(channel, control, _) if u8::from(control) == SUSTAIN_PEDAL => {
            Some(pedal(channel.into(), false))
        }
        MidiMessage::PitchBendChange(channel, _) => {
            Some(MidiMessage::PitchBendChange(channel, NO_BEND.into()))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_left_sounding_ends_on_its_own_channel_and_the_volume_stays() {
        let (mut queue, mut ring) = MidiQueue::new();
        for message in [
            MidiMessage::ProgramChange(1.into(), 32.into()),
            MidiMessage::ControlChange(1.into(), 7.into(), 80.into()),
            MidiMessage::PitchBendChange(1.into(), 8000u16.into()),
            MidiMessage::NoteOn(1.into(), 36.into(), 90.into()),
            MidiMessage::NoteOn(0.into(), 60.into(), 90.into()),
            pedal(0, true),
            note_off(0, 60),
        ] {
            let event = MidiEvent { offset: 0, message };
            assert!(queue.send(&event, (Instant::now(), 48_000.0), |_| true));
        }
        let mut sent = Vec::new();
        send_until_stopped(&mut ring, &true.into(), |bytes| sent.push(bytes.to_vec()));
        assert_eq!(sent[0], [0xc1, 32]);
        assert_eq!(sent[7..], [[0x81, 36, 64], [0xb0, 64, 0], [0xe1, 0, 64]]);
    }
}

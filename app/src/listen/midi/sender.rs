//! Carries MIDI off the audio thread, which may not call the system to send it.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use midir::MidiOutputConnection;
use rtrb::{Consumer, Producer, RingBuffer};

use tasto_music::{Event, NoteEvent};
use tasto_session::priority::Priority;

use super::port;

const RING_MESSAGES: usize = 4096;
/// The audio thread wakes nobody, so the MIDI thread looks this often.
const POLL: Duration = Duration::from_millis(1);
const NOTE_OFF: u8 = 0x80;
const NOTE_ON: u8 = 0x90;
const CONTROL_CHANGE: u8 = 0xb0;

#[derive(Clone, Copy)]
pub struct Message {
    pub bytes: [u8; 3],
    /// When to send it, so that notes keep their spacing within a block.
    pub due: Instant,
    /// When it was played, from the start of listening.
    pub seconds: f64,
}

/// The MIDI port and the report of each event. They outlive streams, so that a DAW stays connected
/// while a device is changed.
#[derive(Clone)]
pub struct MidiSink {
    port: Arc<Mutex<Option<Port>>>,
    report: Arc<dyn Fn(Event) + Send + Sync>,
}

struct Port {
    name: Option<String>,
    connection: MidiOutputConnection,
}

impl MidiSink {
    pub fn new(report: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self {
            port: Arc::default(),
            report: Arc::new(report),
        }
    }

    /// Sees to it that the port of this name, or else the virtual one, is open.
    pub fn connect(&self, name: Option<&str>) -> Result<()> {
        if let Some(name) = name
            && !port::port_names().iter().any(|present| present == name)
        {
            *self.port() = None;
            bail!("The MIDI port \"{name}\" is not there");
        }
        if self
            .port()
            .as_ref()
            .is_none_or(|port| port.name.as_deref() != name)
        {
            *self.port() = None;
            let connection = port::open(name)?;
            *self.port() = Some(Port {
                name: name.map(str::to_owned),
                connection,
            });
        }
        Ok(())
    }

    fn port(&self) -> MutexGuard<'_, Option<Port>> {
        self.port.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn send(&self, bytes: [u8; 3], seconds: f64) {
        // A port that fails is opened again at the manager's next look.
        self.port()
            .take_if(|port| port.connection.send(&bytes).is_err());
        let [status, pitch, value] = bytes;
        (self.report)(match status & 0xf0 {
            // The pedal is the only controller that Tasto sends.
            CONTROL_CHANGE => Event::Pedal {
                is_down: value > 0,
                seconds,
            },
            kind => Event::Key(NoteEvent {
                pitch,
                velocity: (kind == NOTE_ON).then_some(value),
                seconds,
            }),
        });
    }
}

/// The thread that empties one stream's ring. Dropping it sends what is left, then ends each
/// note and lifts the pedal: a device that is unplugged gives no last callback to do that in.
pub struct MidiThread {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl MidiThread {
    /// `now` tells the stream's time. When the ring is full, the processor offers a message again.
    pub fn start(
        sink: &MidiSink,
        now: impl Fn() -> f64 + Send + 'static,
    ) -> (Self, Producer<Message>) {
        let (producer, ring) = RingBuffer::new(RING_MESSAGES);
        let stop = Arc::new(AtomicBool::new(false));
        let (sink, stopped) = (sink.clone(), Arc::clone(&stop));
        let thread = thread::spawn(move || {
            for ending in send_until_stopped(ring, &sink, &stopped) {
                sink.send(ending, now());
            }
        });
        (
            Self {
                stop,
                thread: Some(thread),
            },
            producer,
        )
    }
}

impl Drop for MidiThread {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Release);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// Returns the messages that would end all that is left sounding.
fn send_until_stopped(
    mut ring: Consumer<Message>,
    sink: &MidiSink,
    stop: &AtomicBool,
) -> BTreeSet<[u8; 3]> {
    let (mut sounding, mut priority) = (BTreeSet::new(), Priority::default());
    priority.set_raised(true);
    loop {
        let last_round = stop.load(Ordering::Acquire);
        while let Ok(Message {
            bytes,
            due,
            seconds,
        }) = ring.pop()
        {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            sink.send(bytes, seconds);
            priority.rest_if_due();
            let [status, number, value] = bytes;
            let (kind, begins) = match status & 0xf0 {
                CONTROL_CHANGE => (CONTROL_CHANGE, value > 0),
                kind => (NOTE_OFF, kind == NOTE_ON),
            };
            let ending = [kind | (status & 0x0f), number, 0];
            match begins {
                true => sounding.insert(ending),
                false => sounding.remove(&ending),
            };
        }
        if last_round {
            return sounding;
        }
        thread::sleep(POLL);
    }
}

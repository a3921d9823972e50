//! The port that the plugin sends to besides its host, if the user has chosen one.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rtrb::Consumer;
use tasto_session::{Command, Error, Notice, Session};

use crate::port::MidiSink;
use crate::sender::{MidiQueue, Timed, send_until_stopped};

/// How often the choice is looked at, and how often a port that has gone is looked for.
const TICK: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(2);

/// Until a port is chosen, it has one idle thread and does not touch the system's MIDI.
pub struct PluginPort {
    queue: MidiQueue,
    flags: Arc<Flags>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct Flags {
    is_on: AtomicBool,
    end_notes: AtomicBool,
    stop: AtomicBool,
}

impl PluginPort {
    pub fn start(session: &Session) -> Result<Self, Error> {
        let (queue, ring) = MidiQueue::new();
        let flags = Arc::<Flags>::default();
        let (session, shared) = (session.clone(), Arc::clone(&flags));
        let thread = thread::Builder::new()
            .name("tasto-port".into())
            .spawn(move || follow_choice(&session, ring, &shared))
            .map_err(Error::thread)?;
        Ok(Self {
            queue,
            flags,
            thread: Some(thread),
        })
    }

    /// For the audio thread, while a port is chosen.
    pub fn queue(&mut self) -> Option<&mut MidiQueue> {
        self.flags.is_on.load(SeqCst).then_some(&mut self.queue)
    }

    /// For when the host stops calling. The port stays open.
    pub fn end_notes(&self) {
        self.flags.end_notes.store(true, SeqCst);
    }
}

impl Drop for PluginPort {
    fn drop(&mut self) {
        self.flags.stop.store(true, SeqCst);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

fn follow_choice(session: &Session, mut ring: Consumer<Timed>, flags: &Flags) {
    let sink = MidiSink::default();
    while !flags.stop.load(SeqCst) {
        let Some(chosen) = session.midi_port() else {
            flags.is_on.store(false, SeqCst);
            sink.close();
            thread::park_timeout(TICK);
            // Any that came as it was switched off would be played when it is next switched on.
            while ring.pop().is_ok() {}
            continue;
        };
        let stop_sending = AtomicBool::new(false);
        thread::scope(|scope| {
            let send = || send_until_stopped(&mut ring, &stop_sending, |bytes| sink.send(bytes));
            let sender = thread::Builder::new().name("tasto-midi".into());
            match sender.spawn_scoped(scope, send) {
                Ok(_) => keep_open(session, &sink, &chosen, flags),
                Err(cause) => {
                    session.send(Command::SetMidiPort(None));
                    session.send(Notice::problem(Error::thread(cause)));
                }
            }
            stop_sending.store(true, SeqCst);
        });
    }
}

/// Returns when the notes that went there must end.
fn keep_open(session: &Session, sink: &MidiSink, chosen: &str, flags: &Flags) {
    let (mut next_attempt, mut has_failed) = (Instant::now(), false);
    while session.midi_port().as_deref() == Some(chosen)
        && !flags.stop.load(SeqCst)
        && !flags.end_notes.swap(false, SeqCst)
    {
        if Instant::now() >= next_attempt {
            next_attempt = Instant::now() + RETRY;
            let outcome = sink.connect(Some(chosen).filter(|name| !name.is_empty()));
            flags.is_on.store(true, SeqCst);
            let is_known = std::mem::replace(&mut has_failed, outcome.is_err());
            if let Some(problem) = outcome.err().filter(|_| !is_known) {
                session.send(Notice::problem(format!("{problem}. Tasto keeps trying.")));
            }
        }
        thread::park_timeout(TICK);
    }
}

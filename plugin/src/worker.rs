//! The thread that runs the live engine: frames in, notes out.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer};
use tasto_dsp::{Engine, FRAME_SECONDS, Frame, NoteEvent, Settings};

use crate::Error;
use crate::display::DisplayWriter;
use crate::performance::Played;
use crate::session::Shared;
use crate::transport::Transport;

/// The worker looks for frames by itself, so that live audio never makes a system call for it.
const POLL: Duration = Duration::from_millis(1);
/// With no frame for `IDLE_AFTER`, the host has paused. Its first frames after that hold no notes.
const IDLE_POLL: Duration = Duration::from_millis(15);
const IDLE_AFTER: Duration = Duration::from_secs(2);

/// A frame, with all that applied when it was cut. So automation acts alike at any speed.
pub(crate) struct Job {
    frame: Frame,
    settings: Settings,
    transport: Transport,
    /// When this changes, the audio has started afresh.
    pub epoch: u32,
    pub peak: f32,
}

impl Job {
    pub fn new(frame: &Frame, settings: Settings, transport: Transport) -> Self {
        Self {
            frame: *frame,
            settings,
            transport,
            epoch: 0,
            peak: 0.0,
        }
    }
}

/// Every job is answered, in order, with any number of keys and then `FrameDone`.
pub(crate) enum Reply {
    Key(NoteEvent),
    /// The engine panicked and has been replaced. Its notes will get no note-offs from it.
    Failure,
    FrameDone,
}

#[derive(Default)]
struct Flags {
    stop: AtomicBool,
    /// The audio thread is waiting in a bounce, and will wake the worker.
    hurried: AtomicBool,
}

pub(crate) struct Worker {
    flags: Arc<Flags>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn start(
        shared: &Arc<Shared>,
        jobs: Consumer<Job>,
        replies: Producer<Reply>,
    ) -> Result<Self, Error> {
        let flags = Arc::new(Flags::default());
        let transcriber = Transcriber {
            // Made here, so that the first frame does not wait for it.
            engine: Some(Box::new(Running::new(shared, &shared.params.settings()))),
            epoch: 0,
            events: Vec::new(),
            display: shared.connect_display(),
            replies,
            flags: Arc::clone(&flags),
            shared: Arc::clone(shared),
        };
        let thread = thread::Builder::new()
            .name("tasto-worker".into())
            .spawn(move || transcriber.run(jobs))
            .map_err(Error::thread)?;
        Ok(Self {
            flags,
            thread: Some(thread),
        })
    }

    pub fn hurry(&self) {
        self.flags.hurried.store(true, Relaxed);
        self.thread
            .iter()
            .for_each(|thread| thread.thread().unpark());
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.flags.stop.store(true, Relaxed);
        self.hurry();
        if let Some(thread) = self.thread.take() {
            // A panic there has been reported already, and must not reach the host.
            let _ = thread.join();
        }
    }
}

/// An engine, and what it was last told.
struct Running {
    engine: Engine,
    settings: Settings,
    profile_changes: u64,
}

impl Running {
    fn new(shared: &Shared, settings: &Settings) -> Self {
        let profile_changes = shared.signals.profile_changes.load(Relaxed);
        let profile = shared.piano.lock().profile_in_use();
        Self {
            engine: Engine::new(&profile, settings),
            settings: *settings,
            profile_changes,
        }
    }

    fn keep_up(&mut self, shared: &Shared, settings: &Settings) {
        if self.settings != *settings {
            self.settings = *settings;
            self.engine.set_settings(settings);
            shared.signals.changed();
        }
        let profile_changes = shared.signals.profile_changes.load(Relaxed);
        if self.profile_changes != profile_changes {
            self.profile_changes = profile_changes;
            let profile = shared.piano.lock().profile_in_use();
            self.engine.set_profile(&profile);
        }
    }
}

struct Transcriber {
    /// `None` after a panic, until the next frame.
    engine: Option<Box<Running>>,
    epoch: u32,
    events: Vec<NoteEvent>,
    display: DisplayWriter,
    replies: Producer<Reply>,
    flags: Arc<Flags>,
    shared: Arc<Shared>,
}

impl Transcriber {
    fn run(mut self, mut jobs: Consumer<Job>) {
        tasto_dsp::flush_denormals();
        let mut last_job = Instant::now();
        while !self.flags.stop.load(Relaxed) {
            if let Ok(job) = jobs.pop() {
                last_job = Instant::now();
                if catch_unwind(AssertUnwindSafe(|| self.transcribe(&job))).is_err() {
                    self.engine = None;
                    self.end_performance();
                    self.reply(Reply::Failure);
                }
                self.reply(Reply::FrameDone);
            } else if last_job.elapsed() > IDLE_AFTER {
                thread::park_timeout(IDLE_POLL);
            } else if self.flags.hurried.swap(false, Relaxed) || cfg!(not(windows)) {
                thread::park_timeout(POLL);
            } else {
                // Windows times a sleep to the millisecond, but a park only to its 16 ms tick.
                thread::sleep(POLL);
            }
        }
        self.end_performance();
    }

    fn transcribe(&mut self, job: &Job) {
        #[cfg(test)]
        self.shared.signals.faults.strike();
        let began = Instant::now();
        let restarted = std::mem::replace(&mut self.epoch, job.epoch) != job.epoch;
        if restarted {
            self.end_performance();
        }
        let fresh = || Box::new(Running::new(&self.shared, &job.settings));
        let running = self.engine.get_or_insert_with(fresh);
        running.keep_up(&self.shared, &job.settings);
        if restarted {
            running.engine.reset();
        }
        self.events.clear();
        running
            .engine
            .process(&job.frame, |event| self.events.push(event));

        let load = (began.elapsed().as_secs_f64() / FRAME_SECONDS) as f32;
        self.display.add_frame(
            &running.engine,
            job.frame.level_db(),
            job.peak,
            load,
            job.transport,
        );
        for index in 0..self.events.len() {
            let NoteEvent {
                pitch,
                velocity,
                seconds,
                ..
            } = self.events[index];
            let seconds_ago = (job.frame.end_seconds() - seconds).max(0.0);
            self.reply(Reply::Key(self.events[index]));
            let seconds = self.display.seconds() - seconds_ago;
            let transport = job.transport.later_by(-seconds_ago);
            self.shared.log_played(Played::Key {
                pitch,
                velocity,
                seconds,
                transport,
            });
        }
        if self.display.publish(!self.events.is_empty(), &job.settings) {
            self.shared.signals.changed();
        }
    }

    fn end_performance(&self) {
        self.shared.log_played(Played::AllOff {
            seconds: self.display.seconds(),
        });
    }

    fn reply(&mut self, reply: Reply) {
        while self.replies.is_full() && !self.flags.stop.load(Relaxed) {
            thread::sleep(POLL);
        }
        // Fails only while stopping, when nobody reads any more.
        let _ = self.replies.push(reply);
    }
}

/// Lets tests make the worker panic or stall.
#[cfg(test)]
#[derive(Default)]
pub(crate) struct Faults {
    pub panic: AtomicBool,
    pub stall: AtomicBool,
}

#[cfg(test)]
impl Faults {
    fn strike(&self) {
        assert!(
            !self.panic.swap(false, Relaxed),
            "a fault that the test asked for"
        );
        while self.stall.load(Relaxed) {
            thread::sleep(POLL);
        }
    }
}

//! The thread that runs the live engine: frames in, notes out.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer};
use tasto_dsp::{Engine, FRAME_SECONDS, Frame, Settings};
use tasto_music::Event;
use tasto_perform::{Action, Listener};

use crate::error::Error;
use crate::link::{LiveEvent, WorkerPorts};
use crate::priority::Priority;
use crate::transport::Transport;

/// The worker looks for frames by itself, so that live audio never makes a system call for it.
const POLL: Duration = Duration::from_millis(1);
/// With no frame for `IDLE_AFTER`, the host has paused. Its first frames after that hold no notes.
const IDLE_POLL: Duration = Duration::from_millis(15);
const IDLE_AFTER: Duration = Duration::from_secs(2);

/// A frame, with all that applied when it was cut. So automation acts alike at any speed.
pub(crate) struct FrameRequest {
    frame: Frame,
    settings: Settings,
    transport: Transport,
    /// When this changes, the audio has started afresh.
    pub epoch: u32,
    pub peak: f32,
    /// Nobody is listening, and the audio thread wakes the worker when it needs an answer.
    pub is_bounce: bool,
}

impl FrameRequest {
    pub fn new(frame: &Frame, settings: Settings, transport: Transport) -> Self {
        Self {
            frame: *frame,
            settings,
            transport,
            epoch: 0,
            peak: 0.0,
            is_bounce: false,
        }
    }
}

/// Every request is answered, in order, with any number of events and then `FrameDone`.
pub(crate) enum Reply {
    /// With its true time, in the engine's seconds.
    Heard(Action, f64),
    /// The engine panicked and has been replaced. Its notes will get no note-offs from it.
    Failure,
    FrameDone,
}

pub(crate) struct Worker {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn start(
        mut ports: WorkerPorts,
        settings: &Settings,
        requests: Consumer<FrameRequest>,
        replies: Producer<Reply>,
    ) -> Result<Self, Error> {
        let stop = Arc::new(AtomicBool::new(false));
        let transcriber = WorkerLoop {
            // Made here, so that the first frame does not wait for it.
            engine: Some(Box::new(Engine::new(ports.profile.read(), settings))),
            settings: *settings,
            epoch: 0,
            events: Vec::new(),
            listener: Listener::default(),
            actions: Vec::new(),
            replies,
            stop: Arc::clone(&stop),
            ports,
        };
        let thread = thread::Builder::new()
            .name("tasto-worker".into())
            .spawn(move || transcriber.run(requests))
            .map_err(Error::thread)?;
        Ok(Self {
            stop,
            thread: Some(thread),
        })
    }

    pub fn wake(&self) {
        self.thread
            .iter()
            .for_each(|thread| thread.thread().unpark());
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
        self.wake();
        if let Some(thread) = self.thread.take() {
            // A panic there has been reported already, and must not reach the host.
            let _ = thread.join();
        }
    }
}

struct WorkerLoop {
    /// `None` after a panic, until the next frame.
    engine: Option<Box<Engine>>,
    /// What the engine was last told.
    settings: Settings,
    epoch: u32,
    events: Vec<Event>,
    listener: Listener,
    actions: Vec<(Action, f64)>,
    replies: Producer<Reply>,
    stop: Arc<AtomicBool>,
    ports: WorkerPorts,
}

impl WorkerLoop {
    fn run(mut self, mut requests: Consumer<FrameRequest>) {
        let mut priority = Priority::default();
        priority.set_raised(true);
        let (mut last_request, mut is_bounce) = (Instant::now(), false);
        while !self.stop.load(Relaxed) {
            if let Ok(request) = requests.pop() {
                (last_request, is_bounce) = (Instant::now(), request.is_bounce);
                // A bounce takes a whole core, which must not be taken from the desktop.
                priority.set_raised(!is_bounce);
                if catch_unwind(AssertUnwindSafe(|| self.transcribe(&request))).is_err() {
                    (self.engine, self.listener) = (None, Listener::default());
                    self.ports.calibrator.tell_again();
                    self.log_all_off();
                    self.reply(Reply::Failure);
                }
                self.reply(Reply::FrameDone);
                priority.rest_if_due();
            } else if last_request.elapsed() > IDLE_AFTER {
                thread::park_timeout(IDLE_POLL);
            } else if cfg!(not(windows)) || is_bounce {
                thread::park_timeout(POLL);
            } else {
                // Windows times a sleep to the millisecond, but a park only to its 16 ms tick. Nothing
                // ends a sleep early, though, so a bounce has the park.
                thread::sleep(POLL);
            }
        }
        self.log_all_off();
    }

    fn transcribe(&mut self, request: &FrameRequest) {
        #[cfg(test)]
        self.ports.signals.faults.inject();
        let began = Instant::now();
        let restarted = std::mem::replace(&mut self.epoch, request.epoch) != request.epoch;
        if restarted {
            self.log_all_off();
        }
        let profile = &mut self.ports.profile;
        let engine = self
            .engine
            .get_or_insert_with(|| Box::new(Engine::new(profile.read(), &self.settings)));
        let calibrator = &mut self.ports.calibrator;
        let settings = calibrator.settings(request.settings);
        if self.settings != settings {
            self.settings = settings;
            engine.set_settings(&self.settings);
            self.ports.signals.changed();
        }
        if profile.update() {
            engine.set_profile(profile.read());
        }
        calibrator.calibrate(engine);
        if restarted {
            engine.reset();
            self.listener = Listener::default();
        }
        self.events.clear();
        engine.process(&request.frame, |event| self.events.push(event));
        self.actions.clear();
        let keep = |action, seconds| self.actions.push((action, seconds));
        (self.listener).follow(engine, &self.events, request.frame.end_seconds(), keep);
        let check = calibrator.hear(&request.frame, request.peak, engine);
        if check.is_some() {
            // A sound check must hear the piano alone.
            self.actions
                .retain(|it| !matches!(it.0, Action::On { .. } | Action::Sure { .. }));
        }
        self.ports.display.set_sound_check(check);

        let load = (began.elapsed().as_secs_f64() / FRAME_SECONDS) as f32;
        self.ports.display.add_frame(
            engine,
            request.frame.level_db(),
            request.peak,
            load,
            request.transport,
        );
        for index in 0..self.actions.len() {
            let (action, seconds) = self.actions[index];
            self.reply(Reply::Heard(action, seconds));
        }
        for &event in &self.events {
            let seconds_ago = (request.frame.end_seconds() - event.seconds()).max(0.0);
            let seconds = self.ports.display.seconds() - seconds_ago;
            self.log(LiveEvent::Heard(
                event.at(seconds),
                request.transport.later_by(-seconds_ago),
            ));
        }
        if self
            .ports
            .display
            .publish(!self.events.is_empty(), &request.settings)
        {
            self.ports.signals.changed();
        }
    }

    fn log_all_off(&self) {
        self.log(LiveEvent::AllOff {
            seconds: self.ports.display.seconds(),
        });
    }

    fn log(&self, event: LiveEvent) {
        // Fails only when the session has gone, or has another processor.
        let _ = self.ports.live.send(event);
    }

    fn reply(&mut self, reply: Reply) {
        while self.replies.is_full() && !self.stop.load(Relaxed) {
            thread::sleep(POLL);
        }
        // Fails only while stopping, when nobody reads any more.
        let _ = self.replies.push(reply);
    }
}

//! The thread that saves the settings file and `--record`'s file while Tasto runs, so that a crash
//! or a power cut costs little.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tasto_music::Event;
use tasto_session::{Notice, Session};

use super::config::{Config, DeviceConfig};
use super::recorder::FileRecorder;
use crate::console;

/// The user's work is saved this soon after it changes, and all else this often.
const SOON: Duration = Duration::from_secs(1);
const EVERY: Duration = Duration::from_secs(10);

enum Message {
    Record(Event),
    Remember(DeviceConfig),
}

pub struct Autosave {
    messages: Sender<Message>,
    thread: JoinHandle<Result<()>>,
}

impl Autosave {
    pub fn start(
        session: &Session,
        choices: DeviceConfig,
        config: Option<Config>,
        recorder: Option<FileRecorder>,
    ) -> Self {
        let (messages, received) = mpsc::channel();
        let saver = Saver {
            session: session.clone(),
            choices,
            config,
            recorder,
        };
        let thread = thread::spawn(move || saver.run(&received));
        Self { messages, thread }
    }

    pub fn record(&self, event: Event) {
        // These fail only if the thread has crashed, which `finish` reports.
        let _ = self.messages.send(Message::Record(event));
    }

    pub fn remember(&self, choices: DeviceConfig) {
        let _ = self.messages.send(Message::Remember(choices));
    }

    /// Returns once all is saved.
    pub fn finish(self) -> Result<()> {
        drop(self.messages);
        (self.thread.join().ok()).context("the thread that saves crashed")?
    }
}

struct Saver {
    session: Session,
    choices: DeviceConfig,
    config: Option<Config>,
    recorder: Option<FileRecorder>,
}

impl Saver {
    fn run(mut self, messages: &Receiver<Message>) -> Result<()> {
        let (mut saved, mut saved_edits, mut has_failed) = (Instant::now(), 0, false);
        while self.receive_for(SOON, messages) {
            let edits = self.session.edits();
            if std::mem::replace(&mut saved_edits, edits) == edits && saved.elapsed() < EVERY {
                continue;
            }
            let outcome = self.save(FileRecorder::save_so_far);
            let is_known = std::mem::replace(&mut has_failed, outcome.is_err());
            if let Some(error) = outcome.err().filter(|_| !is_known) {
                let text = format!("{error:#}. Tasto keeps trying.");
                console::warn(&text);
                self.session.send(Notice::problem(text));
            }
            saved = Instant::now();
        }
        let outcome = self.save(FileRecorder::save);
        self.session.flush_takes();
        outcome?;
        if let Some(recorder) = &self.recorder {
            console::say(recorder.summary());
        }
        Ok(())
    }

    /// Returns whether more may come.
    fn receive_for(&mut self, time: Duration, messages: &Receiver<Message>) -> bool {
        let until = Instant::now() + time;
        loop {
            match messages.recv_timeout(until.saturating_duration_since(Instant::now())) {
                Ok(Message::Record(event)) => self.recorder.iter_mut().for_each(|it| it.add(event)),
                Ok(Message::Remember(choices)) => self.choices = choices,
                Err(end) => return end == RecvTimeoutError::Timeout,
            }
        }
    }

    /// One failure does not keep the other file from being saved.
    fn save(&mut self, save_recording: fn(&mut FileRecorder) -> Result<()>) -> Result<()> {
        let save = |config: &mut Config| config.save(&self.choices, &self.session);
        let settings = self.config.as_mut().map_or(Ok(()), save);
        let recording = self.recorder.as_mut().map_or(Ok(()), save_recording);
        recording.and(settings)
    }
}

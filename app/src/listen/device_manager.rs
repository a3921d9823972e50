//! The thread that keeps the streams going, does what the window asks of them, and prints the notes.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Result;
use tasto_music::{Event, pitch};
use tasto_session::Session;

use super::audio::{self, DeviceList, FileInput};
use super::autosave::Autosave;
use super::config::DeviceConfig;
use super::quit;
use super::streams::{RunOptions, Streams};
use crate::console;

const TICK: Duration = Duration::from_millis(50);

pub enum Command {
    Choose(DeviceConfig),
    /// `None` goes back to the microphone.
    Play(Option<FileInput>),
    Rescan,
}

/// What the window shows.
#[derive(Clone, Default)]
pub struct Status {
    pub choices: DeviceConfig,
    pub file_input: Option<FileInput>,
    pub device_list: DeviceList,
    pub stream: Option<audio::Description>,
    pub problem: Option<String>,
}

/// The window's end of the manager.
#[derive(Clone)]
pub struct DeviceHandle {
    commands: Sender<Command>,
    status: Arc<Mutex<Status>>,
}

impl DeviceHandle {
    pub fn send(&self, command: Command) {
        // It fails only while the program ends.
        let _ = self.commands.send(command);
    }

    pub fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct DeviceManager {
    streams: Streams,
    autosave: Autosave,
    handle: DeviceHandle,
    commands: Receiver<Command>,
}

impl DeviceManager {
    pub fn new(
        session: &Session,
        options: RunOptions,
        choices: DeviceConfig,
        file_input: Option<FileInput>,
        autosave: Autosave,
    ) -> (Self, DeviceHandle) {
        let (sender, commands) = mpsc::channel();
        let handle = DeviceHandle {
            commands: sender,
            status: Arc::default(),
        };
        let manager = Self {
            streams: Streams::new(session, options, choices, file_input),
            autosave,
            handle: handle.clone(),
            commands,
        };
        (manager, handle)
    }

    /// Runs until the program is to end, then ends the notes and saves.
    pub fn run(mut self) -> Result<()> {
        let _cleaning_up = quit::CleanUp::owe();
        while !quit::is_requested() {
            self.streams.poll();
            self.report_played();
            self.publish();
            if let Ok(command) = self.commands.recv_timeout(TICK) {
                self.handle_command(command);
            }
        }
        self.streams.close();
        while let Ok(command) = self.commands.try_recv() {
            self.handle_command(command);
        }
        self.report_played();
        self.publish();
        self.autosave.finish()?;
        self.streams.finish()
    }

    fn handle_command(&mut self, command: Command) {
        match command {
            Command::Choose(choices) => {
                self.streams.choose(choices);
                self.rescan();
            }
            Command::Play(file_input) => self.streams.play(file_input),
            Command::Rescan => self.rescan(),
        }
    }

    fn report_played(&mut self) {
        for event in self.streams.played.take() {
            self.autosave.record(event);
            if self.streams.options.headless {
                print_note(event);
            }
        }
    }

    fn rescan(&self) {
        let device_list = DeviceList::scan(&audio::system_in_use(&self.streams.choices));
        self.handle.status().device_list = device_list;
    }

    fn publish(&self) {
        let (streams, mut status) = (&self.streams, self.handle.status());
        if status.choices != streams.choices {
            status.choices.clone_from(&streams.choices);
            self.autosave.remember(streams.choices.clone());
        }
        status.file_input.clone_from(&streams.file_input);
        (status.stream, status.problem) = (streams.description(), streams.problem());
    }
}

fn print_note(event: Event) {
    if console::prints_json() {
        console::say_json(&tasto_job::report::of_event(event));
        // The script that read them has ended.
        if console::is_pipe_closed() {
            quit::request();
        }
    } else if let Event::Key(event) = event
        && let Some(velocity) = event.velocity
    {
        let bar = "#".repeat(usize::from(velocity).div_ceil(8));
        let name = pitch::name(event.pitch);
        console::say(format_args!(
            "{:8.2} s  {name:<4} velocity {velocity:<3} {bar}",
            event.seconds
        ));
    }
}

//! The thread that opens the devices, watches them, and opens them again.

use std::cell::Cell;

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use tasto_music::{Event, pitch};
use tasto_session::{Notice, Session};

use super::audio::{self, DeviceList, FileInput, Health, JACK, Stream, StreamSetup};
use super::config::{Config, DeviceConfig};
use super::midi::{FileRecorder, MidiSink};
use super::quit;
use crate::console;

const TICK: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_secs(2);
/// So that a crash or a power cut loses little.
const SAVE_EVERY: Duration = Duration::from_secs(10);

pub struct RunOptions {
    pub headless: bool,
    pub monitor_microphone: bool,
    pub monitor_file: bool,
}

pub enum Command {
    Choose(DeviceConfig),
    /// `None` goes back to the microphone.
    Play(Option<FileInput>),
    Rescan,
    Report(Event),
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
    session: Session,
    options: RunOptions,
    choices: DeviceConfig,
    file_input: Option<FileInput>,
    recorder: Option<FileRecorder>,
    config: Option<Config>,
    handle: DeviceHandle,
    commands: Receiver<Command>,
    sink: MidiSink,
    stream: Option<Box<dyn Stream>>,
    placeholder: Cell<Option<Box<dyn Stream>>>,
    /// When the first stream opened: zero in the recording.
    epoch: Option<Instant>,
    next_attempt: Instant,
    problems: Problems,
    /// How often the driver has dropped input.
    losses: u64,
}

#[derive(Default)]
struct Problems {
    file: Option<String>,
    audio: Option<String>,
    midi: Option<String>,
    saving: Option<String>,
}

impl DeviceManager {
    pub fn new(
        session: &Session,
        options: RunOptions,
        choices: DeviceConfig,
        file_input: Option<FileInput>,
        recorder: Option<FileRecorder>,
        config: Option<Config>,
    ) -> (Self, DeviceHandle) {
        let (sender, commands) = mpsc::channel();
        let handle = DeviceHandle {
            commands: sender,
            status: Arc::default(),
        };
        let reporter = handle.clone();
        let manager = Self {
            session: session.clone(),
            options,
            choices,
            file_input,
            recorder,
            config,
            handle: handle.clone(),
            commands,
            sink: MidiSink::new(move |event| reporter.send(Command::Report(event))),
            stream: None,
            placeholder: Cell::new(None),
            epoch: None,
            next_attempt: Instant::now(),
            problems: Problems::default(),
            losses: 0,
        };
        (manager, handle)
    }

    /// Runs until the program is to end, then ends the notes and saves.
    pub fn run(mut self) -> Result<()> {
        let _cleaning_up = quit::CleanUp::owe();
        let file_input = self.file_input.take();
        self.switch_to(file_input);
        let mut saved = Instant::now();
        while !quit::is_requested() {
            self.watch();
            if Instant::now() >= self.next_attempt && !quit::is_requested() {
                self.open();
            }
            if saved.elapsed() > SAVE_EVERY {
                let problem = self.save().err().map(|error| format!("{error:#}"));
                announce(&mut self.problems.saving, problem);
                saved = Instant::now();
            }
            self.publish();
            if let Ok(command) = self.commands.recv_timeout(TICK) {
                self.handle_command(command);
            }
        }
        self.close();
        while let Ok(command) = self.commands.try_recv() {
            self.handle_command(command);
        }
        self.save()?;
        if let Some(recorder) = &self.recorder {
            console::say(recorder.summary());
        }
        if let overruns @ 1.. = self.session.overruns() {
            let times = console::count(overruns as usize, "time");
            console::warn(format_args!(
                "the analysis fell behind {times}, so some notes were sent late"
            ));
        }
        if self.losses > 0 {
            console::warn(self.lost_input());
        }
        match self.problems.file.filter(|_| self.options.headless) {
            Some(_) => anyhow::bail!("the recording was not played to its end"),
            None => Ok(()),
        }
    }

    fn handle_command(&mut self, command: Command) {
        match command {
            Command::Choose(choices) => {
                self.close();
                self.choices = choices;
                self.problems.file = None;
                self.rescan();
            }
            Command::Play(file_input) => {
                self.problems.file = None;
                self.switch_to(file_input);
            }
            Command::Rescan => self.rescan(),
            Command::Report(event) => {
                if let Some(recorder) = &mut self.recorder {
                    recorder.add(event);
                }
                if let Event::Key(event) = event
                    && let Some(velocity) = event.velocity.filter(|_| self.options.headless)
                {
                    let bar = "#".repeat(usize::from(velocity).div_ceil(8));
                    let name = pitch::name(event.pitch);
                    console::say(format_args!(
                        "{:8.2} s  {name:<4} velocity {velocity:<3} {bar}",
                        event.seconds
                    ));
                }
            }
        }
    }

    /// Changes the source, muting first, so that a microphone never inherits open speakers.
    fn switch_to(&mut self, file_input: Option<FileInput>) {
        self.close();
        self.file_input = file_input;
        self.session.set(|params| &params.mute, !self.is_audible());
    }

    fn is_audible(&self) -> bool {
        match self.file_input {
            Some(_) => self.options.monitor_file,
            None => self.options.monitor_microphone,
        }
    }

    /// Dropping a stream ends its notes.
    fn close(&mut self) {
        self.stream = None;
        self.placeholder.set(None);
        self.next_attempt = Instant::now();
    }

    /// Opens whatever is not open.
    fn open(&mut self) {
        self.next_attempt = Instant::now() + RETRY;
        let system = match &self.stream {
            Some(stream) => stream.description().system.clone(),
            None => audio::system_in_use(&self.choices),
        };
        let (chosen, on_jack) = (self.choices.midi_port.as_deref(), system == JACK);
        let jack_port = chosen.filter(|&name| match &self.stream {
            // A client that came and went every two seconds would disturb the server.
            Some(stream) => stream.has_midi_port(name),
            None => on_jack && audio::is_jack_midi_port(name),
        });
        let connected = self.sink.connect(chosen.filter(|_| jack_port.is_none()));
        // JACK's own port is enough.
        let needed = !on_jack || (chosen.is_some() && jack_port.is_none());
        let problem = connected
            .err()
            .filter(|_| needed)
            .map(|error| format!("{error:#}"));
        announce(&mut self.problems.midi, problem);
        if self.stream.is_some() {
            return;
        }

        let setup = StreamSetup {
            session: &self.session,
            sink: &self.sink,
            start_seconds: self
                .epoch
                .map_or(0.0, |epoch| epoch.elapsed().as_secs_f64()),
            choices: &self.choices,
            file_input: self.file_input.as_ref(),
            // The window can unmute at any time, and plays clips.
            speakers: !self.options.headless || self.is_audible(),
            placeholder: &self.placeholder,
        };
        match audio::open(&system, &setup) {
            Ok(stream) => {
                console::inform(stream.description());
                if !audio::has_buffer_size(&system) && self.choices.buffer.take().is_some() {
                    console::warn(format_args!("{system} chooses the buffer size itself"));
                }
                self.epoch.get_or_insert_with(Instant::now);
                self.stream = Some(stream);
                self.problems.audio = None;
                if self.choices.device.is_some() {
                    // A device's name means nothing in the system that is the default tomorrow.
                    self.choices.system = Some(system);
                }
                if on_jack {
                    // The size is the whole server's now, and others may change it.
                    self.choices.buffer = None;
                }
            }
            Err(error) => match error.downcast_ref::<tasto_media::Error>() {
                Some(error) => self.end_file_input(Some(error.to_string())),
                None => {
                    if !self.options.headless {
                        let running = self.placeholder.take();
                        self.placeholder
                            .set(running.or_else(|| audio::silence(&system, &setup)));
                    }
                    let hint = if self.file_input.is_some() {
                        ""
                    } else {
                        " The demo needs none."
                    };
                    let problem = format!("No audio input: {error:#}. Tasto keeps looking.{hint}");
                    announce(&mut self.problems.audio, Some(problem));
                }
            },
        }
    }

    fn watch(&mut self) {
        // It cannot fail, but its speakers need looking after.
        self.placeholder
            .get_mut()
            .as_mut()
            .map(|silence| silence.health());
        if let Some(losses @ 1..) = self.stream.as_mut().map(|stream| stream.take_losses()) {
            // Less and less often, so that it does not bury other notices.
            let is_news = self.losses.checked_ilog2() != (self.losses + losses).checked_ilog2();
            self.losses += losses;
            if is_news {
                self.session.send(Notice::info(self.lost_input()));
            }
        }
        match self.stream.as_mut().map(|stream| stream.health()) {
            None => {}
            Some(Health::Running) => self.problems.audio = None,
            Some(Health::Silent(problem)) => announce(&mut self.problems.audio, Some(problem)),
            Some(Health::Lost(cause)) => {
                self.close();
                self.next_attempt += RETRY;
                announce(
                    &mut self.problems.audio,
                    Some(format!("The audio input was lost: {cause}.")),
                );
            }
            Some(Health::Ended(outcome)) => self.end_file_input(outcome.err()),
        }
    }

    fn lost_input(&self) -> String {
        let times = console::count(self.losses as usize, "time");
        format!(
            "The sound card dropped input {times}, so notes may be missing or wrong. {}",
            audio::ADVICE_ON_LOSSES
        )
    }

    fn end_file_input(&mut self, problem: Option<String>) {
        announce(&mut self.problems.file, problem);
        if self.options.headless {
            quit::request();
        } else {
            self.switch_to(None);
        }
    }

    fn rescan(&self) {
        let device_list = DeviceList::scan(&audio::system_in_use(&self.choices));
        self.handle.status().device_list = device_list;
    }

    fn publish(&self) {
        let Problems {
            file,
            audio,
            midi,
            saving,
        } = &self.problems;
        let mut status = self.handle.status();
        status.choices.clone_from(&self.choices);
        status.file_input.clone_from(&self.file_input);
        status.stream = self
            .stream
            .as_ref()
            .map(|stream| stream.description().clone());
        status.problem = [saving, file, audio, midi]
            .into_iter()
            .find_map(Clone::clone);
    }

    /// One failure does not keep the other file from being saved.
    fn save(&mut self) -> Result<()> {
        let recording = self.recorder.as_ref().map_or(Ok(()), FileRecorder::save);
        let config = self
            .config
            .as_mut()
            .map_or(Ok(()), |config| config.save(&self.choices, &self.session));
        recording.and(config)
    }
}

/// Tells of a problem once, not at every attempt.
fn announce(known: &mut Option<String>, problem: Option<String>) {
    if let Some(new) = problem.as_ref().filter(|_| problem != *known) {
        console::warn(new);
    }
    *known = problem;
}

//! The thread that opens the devices, watches them, and opens them again.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use tasto_music::{NoteEvent, pitch};
use tasto_plugin::Session;

use super::QUIT;
use super::audio::{self, Catalogue, Health, JACK, StandIn, Stream, Wiring};
use super::config::{Choices, Config};
use super::midi::{Outlet, Recorder};
use crate::console;

const TICK: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_secs(2);
/// So that a crash or a power cut loses little.
const SAVE_EVERY: Duration = Duration::from_secs(15);

pub struct Manner {
    pub headless: bool,
    pub hear_microphone: bool,
    pub hear_stand_in: bool,
}

pub enum Command {
    Choose(Choices),
    /// `None` goes back to the microphone.
    Play(Option<StandIn>),
    Rescan,
    Report(NoteEvent),
}

/// What the window shows.
#[derive(Clone, Default)]
pub struct Status {
    pub choices: Choices,
    pub stand_in: Option<StandIn>,
    pub catalogue: Catalogue,
    pub stream: Option<audio::Description>,
    pub problem: Option<String>,
}

/// The window's end of the station.
#[derive(Clone)]
pub struct Remote {
    commands: Sender<Command>,
    status: Arc<Mutex<Status>>,
}

impl Remote {
    pub fn send(&self, command: Command) {
        // It fails only while the program ends.
        let _ = self.commands.send(command);
    }

    pub fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Station {
    session: Session,
    manner: Manner,
    choices: Choices,
    stand_in: Option<StandIn>,
    recorder: Option<Recorder>,
    config: Option<Config>,
    remote: Remote,
    commands: Receiver<Command>,
    outlet: Outlet,
    stream: Option<Box<dyn Stream>>,
    placeholder: Cell<Option<Box<dyn Stream>>>,
    /// When the first stream opened: zero in the recording.
    epoch: Option<Instant>,
    next_attempt: Instant,
    problems: Problems,
}

#[derive(Default)]
struct Problems {
    file: Option<String>,
    audio: Option<String>,
    midi: Option<String>,
    saving: Option<String>,
}

impl Station {
    pub fn new(
        session: &Session,
        manner: Manner,
        choices: Choices,
        stand_in: Option<StandIn>,
        recorder: Option<Recorder>,
        config: Option<Config>,
    ) -> (Self, Remote) {
        let (sender, commands) = mpsc::channel();
        let remote = Remote {
            commands: sender,
            status: Arc::default(),
        };
        let reporter = remote.clone();
        let station = Self {
            session: session.clone(),
            manner,
            choices,
            stand_in,
            recorder,
            config,
            remote: remote.clone(),
            commands,
            outlet: Outlet::new(move |event| reporter.send(Command::Report(event))),
            stream: None,
            placeholder: Cell::new(None),
            epoch: None,
            next_attempt: Instant::now(),
            problems: Problems::default(),
        };
        (station, remote)
    }

    /// Runs until the program is to end, then ends the notes and saves.
    pub fn run(mut self) -> Result<()> {
        let stand_in = self.stand_in.take();
        self.switch_to(stand_in);
        let mut saved = Instant::now();
        while !QUIT.load(Relaxed) {
            self.watch();
            if Instant::now() >= self.next_attempt && !QUIT.load(Relaxed) {
                self.open();
            }
            if saved.elapsed() > SAVE_EVERY {
                let problem = self.save().err().map(|error| format!("{error:#}"));
                announce(&mut self.problems.saving, problem);
                saved = Instant::now();
            }
            self.publish();
            if let Ok(command) = self.commands.recv_timeout(TICK) {
                self.obey(command);
            }
        }
        self.close();
        while let Ok(command) = self.commands.try_recv() {
            self.obey(command);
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
        match self.problems.file.filter(|_| self.manner.headless) {
            Some(_) => anyhow::bail!("the recording was not played to its end"),
            None => Ok(()),
        }
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Choose(choices) => {
                self.close();
                self.choices = choices;
                self.problems.file = None;
                self.rescan();
            }
            Command::Play(stand_in) => {
                self.problems.file = None;
                self.switch_to(stand_in);
            }
            Command::Rescan => self.rescan(),
            Command::Report(event) => {
                if let Some(recorder) = &mut self.recorder {
                    recorder.add(event);
                }
                if let Some(velocity) = event.velocity.filter(|_| self.manner.headless) {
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
    fn switch_to(&mut self, stand_in: Option<StandIn>) {
        self.close();
        self.stand_in = stand_in;
        let mute = if self.is_audible() { "off" } else { "on" };
        self.session
            .set_parameter("mute", mute)
            .expect("the plugin has a mute switch");
    }

    fn is_audible(&self) -> bool {
        match self.stand_in {
            Some(_) => self.manner.hear_stand_in,
            None => self.manner.hear_microphone,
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
        let connected = self.outlet.connect(chosen.filter(|_| jack_port.is_none()));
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

        let wiring = Wiring {
            session: &self.session,
            outlet: &self.outlet,
            start_seconds: self
                .epoch
                .map_or(0.0, |epoch| epoch.elapsed().as_secs_f64()),
            choices: &self.choices,
            stand_in: self.stand_in.as_ref(),
            // The window can unmute at any time, and plays clips.
            speakers: !self.manner.headless || self.is_audible(),
            placeholder: &self.placeholder,
        };
        match audio::open(&system, &wiring) {
            Ok(stream) => {
                console::inform(stream.description());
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
                Some(error) => self.end_stand_in(Some(error.to_string())),
                None => {
                    if !self.manner.headless {
                        let running = self.placeholder.take();
                        self.placeholder
                            .set(running.or_else(|| audio::silence(&system, &wiring)));
                    }
                    let hint = if self.stand_in.is_some() {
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
        match self.stream.as_mut().map(|stream| stream.health()) {
            None => {}
            Some(Health::Running) => self.problems.audio = None,
            Some(Health::Unconnected) => {
                let problem = "Nothing is connected to Tasto's inputs in JACK.";
                announce(&mut self.problems.audio, Some(problem.into()));
            }
            Some(Health::Lost(cause)) => {
                self.close();
                self.next_attempt += RETRY;
                announce(
                    &mut self.problems.audio,
                    Some(format!("The audio input was lost: {cause}.")),
                );
            }
            Some(Health::Ended(outcome)) => self.end_stand_in(outcome.err()),
        }
    }

    fn end_stand_in(&mut self, problem: Option<String>) {
        announce(&mut self.problems.file, problem);
        if self.manner.headless {
            QUIT.store(true, Relaxed);
        } else {
            self.switch_to(None);
        }
    }

    fn rescan(&self) {
        let catalogue = Catalogue::scan(&audio::system_in_use(&self.choices));
        self.remote.status().catalogue = catalogue;
    }

    fn publish(&self) {
        let Problems {
            file,
            audio,
            midi,
            saving,
        } = &self.problems;
        let mut status = self.remote.status();
        status.choices.clone_from(&self.choices);
        status.stand_in.clone_from(&self.stand_in);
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
        let recording = self.recorder.as_ref().map_or(Ok(()), Recorder::save);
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

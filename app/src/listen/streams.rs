//! The audio stream and the MIDI port: opening them, watching them, and opening them again.

use std::cell::Cell;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use tasto_session::{Notice, Session};

use super::audio::{self, FileInput, Health, JACK, Stream, StreamSetup};
use super::config::DeviceConfig;
use super::midi_ports::MidiPorts;
use super::played::Played;
use super::quit;
use crate::console;

const RETRY: Duration = Duration::from_secs(2);

pub struct RunOptions {
    pub headless: bool,
    pub monitor_microphone: bool,
    pub monitor_file: bool,
}

pub struct Streams {
    session: Session,
    pub options: RunOptions,
    pub choices: DeviceConfig,
    pub file_input: Option<FileInput>,
    pub played: Played,
    ports: MidiPorts,
    stream: Option<Box<dyn Stream>>,
    placeholder: Cell<Option<Box<dyn Stream>>>,
    /// When the first stream opened: zero in the recording.
    epoch: Option<Instant>,
    next_attempt: Instant,
    problems: Problems,
    /// Of the set-up that was playing at the last look.
    setup_name: String,
    /// How often the driver has dropped input.
    losses: u64,
}

#[derive(Default)]
struct Problems {
    file: Option<String>,
    audio: Option<String>,
    speakers: Option<String>,
    midi: Option<String>,
}

impl Streams {
    /// Nothing is opened until it is polled.
    pub fn new(
        session: &Session,
        options: RunOptions,
        choices: DeviceConfig,
        file_input: Option<FileInput>,
    ) -> Self {
        let mut streams = Self {
            session: session.clone(),
            options,
            choices,
            file_input: None,
            played: Played::new(session),
            ports: MidiPorts::default(),
            setup_name: session.setup().name,
            stream: None,
            placeholder: Cell::new(None),
            epoch: None,
            next_attempt: Instant::now(),
            problems: Problems::default(),
            losses: 0,
        };
        streams.switch_to(file_input);
        streams
    }

    pub fn poll(&mut self) {
        self.watch();
        self.watch_setup();
        if Instant::now() >= self.next_attempt && !quit::is_requested() {
            self.open();
        }
    }

    pub fn choose(&mut self, choices: DeviceConfig) {
        self.close();
        self.choices = choices;
        self.problems.file = None;
    }

    /// `None` goes back to the microphone.
    pub fn play(&mut self, file_input: Option<FileInput>) {
        self.problems.file = None;
        self.switch_to(file_input);
    }

    pub fn description(&self) -> Option<audio::Description> {
        Some(self.stream.as_ref()?.description().clone())
    }

    pub fn problem(&self) -> Option<String> {
        let Problems {
            file,
            audio,
            speakers,
            midi,
        } = &self.problems;
        [file, audio, speakers, midi]
            .into_iter()
            .find_map(Clone::clone)
    }

    /// Says what went wrong on the way.
    pub fn finish(self) -> Result<()> {
        if let overruns @ 1.. = self.session.overruns() {
            let times = console::count(overruns as usize, "time");
            console::warn(format_args!(
                "the analysis fell behind {times}, so some notes were sent late"
            ));
        }
        if self.losses > 0 {
            console::warn(self.lost_input());
        }
        let broke_off = self.options.headless && self.problems.file.is_some();
        ensure!(!broke_off, "the recording was not played to its end");
        Ok(())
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

    /// The window can unmute at any time and plays clips, and a footswitch can reach any set-up.
    fn may_sound(&self) -> bool {
        !self.options.headless
            || self.is_audible()
            || self.session.setup().makes_sound()
            || self.choices.midi_input.is_some()
            || self.choices.output.is_some()
    }

    /// Dropping a stream ends its notes.
    pub fn close(&mut self) {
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
        let on_jack = system == JACK;
        let jack_has = |name: &str| match &self.stream {
            // A client that came and went every two seconds would disturb the server.
            Some(stream) => stream.has_midi_port(name),
            None => on_jack && audio::is_jack_midi_port(name),
        };
        let problem = (self.ports).connect(&self.choices, &self.session, on_jack, jack_has);
        announce(&mut self.problems.midi, problem);
        if self.stream.is_some() {
            return;
        }

        let elapsed = self.epoch.map_or(Duration::ZERO, |epoch| epoch.elapsed());
        self.played.set_clock(elapsed.as_secs_f64());
        let setup = StreamSetup {
            session: &self.session,
            sink: &self.ports.sink,
            choices: &self.choices,
            file_input: self.file_input.as_ref(),
            speakers: self.may_sound(),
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
                if self.choices.device.is_some() || self.choices.output.is_some() {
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

    fn watch_setup(&mut self) {
        let setup = self.session.setup();
        let is_mute = (self.stream.as_ref()).is_some_and(|stream| !stream.has_speakers());
        let problem = match &self.choices.output {
            Some(name) => Some(format!("The output \"{name}\" cannot be opened")),
            None => (setup.makes_sound()).then(|| "No output can be opened".into()),
        };
        let problem = problem.map(|it| it + ", so there is no sound. Tasto keeps looking.");
        announce(&mut self.problems.speakers, problem.filter(|_| is_mute));
        if self.options.headless && setup.name != self.setup_name {
            console::inform(console::one_line(format_args!("Set-up: {}", setup.name)));
            self.setup_name = setup.name;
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
}

/// Tells of a problem once, not at every attempt.
fn announce(known: &mut Option<String>, problem: Option<String>) {
    if let Some(new) = problem.as_ref().filter(|_| problem != *known) {
        console::warn(new);
    }
    *known = problem;
}

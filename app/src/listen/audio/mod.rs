//! The three things that can drive the processor: a device, JACK, or a file on a timer.

mod bridge;
mod device;
mod feed;
mod jack;
mod speakers;
mod stand_in;

use std::cell::Cell;
use std::fmt;
use std::num::NonZero;

use anyhow::{Result, ensure};
use tasto_plugin::Session;

pub use self::jack::is_midi_port as is_jack_midi_port;
use super::config::Choices;
use super::midi::{self, Outlet};
pub use stand_in::StandIn;

pub const JACK: &str = "JACK";

/// Audio that is flowing through the processor. Dropping it ends its notes.
pub trait Stream: Send {
    fn description(&self) -> &Description;
    /// Called many times a second. It also makes again what connections it can.
    fn health(&mut self) -> Health;

    /// Whether the audio system itself carries MIDI to a port of this name.
    fn has_midi_port(&self, _name: &str) -> bool {
        false
    }
}

pub enum Health {
    Running,
    /// JACK runs, but feeds our inputs nothing.
    Unconnected,
    Lost(String),
    /// The stand-in is over, or broke off.
    Ended(Result<(), String>),
}

#[derive(Clone)]
pub struct Description {
    pub system: String,
    pub source: String,
    /// How many there are to choose from.
    pub channels: usize,
    pub sample_rate: u32,
    pub buffer: Option<u32>,
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Listening to {} at {} Hz", self.source, self.sample_rate)?;
        self.buffer.map_or(Ok(()), |size| {
            write!(f, ", in {} blocks of {size} samples", self.system)
        })
    }
}

/// What a stream is connected to.
pub struct Wiring<'a> {
    pub session: &'a Session,
    pub outlet: &'a Outlet,
    /// The time of its first sample in the recording.
    pub start_seconds: f64,
    pub choices: &'a Choices,
    pub stand_in: Option<&'a StandIn>,
    pub speakers: bool,
    /// The stream of [`silence`], if one runs. It gives way to the next processor.
    pub placeholder: &'a Cell<Option<Box<dyn Stream>>>,
}

pub fn open(system: &str, wiring: &Wiring) -> Result<Box<dyn Stream>> {
    quieten_alsa();
    Ok(match wiring.stand_in {
        _ if system == JACK => Box::new(jack::JackStream::open(wiring)?),
        Some(stand_in) => Box::new(stand_in::TimedStream::open(system, Some(stand_in), wiring)?),
        None => Box::new(device::DeviceStream::open(system, wiring)?),
    })
}

/// With no input, the processor still has to run for a clip to be heard.
pub fn silence(system: &str, wiring: &Wiring) -> Option<Box<dyn Stream>> {
    Some(Box::new(
        stand_in::TimedStream::open(system, None, wiring).ok()?,
    ))
}

pub fn systems() -> Vec<String> {
    let own = cpal::available_hosts().into_iter().map(|host| host.name());
    own.chain([JACK]).map(str::to_owned).collect()
}

/// Where JACK runs, it holds the sound card, so it is the default.
pub fn system_in_use(choices: &Choices) -> String {
    quieten_alsa();
    let default = || {
        if jack::is_running() {
            JACK
        } else {
            cpal::default_host().id().name()
        }
    };
    choices
        .system
        .clone()
        .unwrap_or_else(|| default().to_owned())
}

/// What there is to choose from in one audio system.
#[derive(Clone, Default)]
pub struct Catalogue {
    /// The ID and the name of each.
    pub inputs: Vec<(String, String)>,
    pub midi_ports: Vec<String>,
}

impl Catalogue {
    pub fn scan(system: &str) -> Self {
        quieten_alsa();
        let mut catalogue = match system {
            JACK => jack::catalogue(),
            _ => Self {
                inputs: device::inputs(system),
                midi_ports: Vec::new(),
            },
        };
        catalogue.midi_ports.extend(midi::port_names());
        catalogue
    }
}

/// Which of a device's channels become the processor's left and right.
fn channel_pair(chosen: Option<NonZero<u16>>, channels: usize) -> Result<[usize; 2]> {
    let needed = chosen.map_or(1, |channel| usize::from(channel.get()));
    ensure!(
        needed <= channels,
        "the device has no channel {needed}, as it has {channels}"
    );
    Ok(chosen.map_or([0, 1.min(channels - 1)], |_| [needed - 1; 2]))
}

/// Keeps ALSA from printing a page about each device that is not there, on this thread.
pub fn quieten_alsa() {
    #[cfg(target_os = "linux")]
    let _ = alsa::Output::local_error_handler();
}

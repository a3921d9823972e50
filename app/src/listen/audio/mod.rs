//! The three things that can drive the processor: a device, JACK, or a file on a timer.

mod backend;
mod bridge;
mod callback;
mod device;
mod file_input;
mod input_feed;
mod jack;
mod player;
#[cfg(windows)]
mod raw_input;
mod speakers;
mod stream;

use anyhow::Result;
use tasto_ports::silence_alsa_errors;

pub use self::jack::is_midi_port as is_jack_midi_port;
use super::config::DeviceConfig;
use super::midi_ports;
pub use file_input::FileInput;
pub use stream::{
    ADVICE_ON_LOSSES, Description, DeviceList, Health, JACK, Stream, StreamSetup, has_buffer_size,
};

pub fn open(system: &str, setup: &StreamSetup) -> Result<Box<dyn Stream>> {
    silence_alsa_errors();
    Ok(match setup.file_input {
        _ if system == JACK => Box::new(jack::JackStream::open(setup)?),
        Some(file_input) => Box::new(player::TimedStream::open(system, Some(file_input), setup)?),
        None => Box::new(device::DeviceStream::open(system, setup)?),
    })
}

/// With no input, the processor still has to run for a clip to be heard.
pub fn silence(system: &str, setup: &StreamSetup) -> Option<Box<dyn Stream>> {
    Some(Box::new(
        player::TimedStream::open(system, None, setup).ok()?,
    ))
}

pub fn systems() -> Vec<String> {
    let own = cpal::available_hosts().into_iter().map(|host| host.name());
    own.chain([JACK]).map(str::to_owned).collect()
}

/// Where JACK runs, it holds the sound card, so it is the default.
pub fn system_in_use(choices: &DeviceConfig) -> String {
    silence_alsa_errors();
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

impl DeviceList {
    pub fn scan(system: &str) -> Self {
        silence_alsa_errors();
        let mut device_list = match system {
            JACK => jack::device_list(),
            _ => Self {
                inputs: device::inputs(system),
                outputs: speakers::outputs(system),
                ..Self::default()
            },
        };
        let (ports, inputs) = midi_ports::names();
        device_list.midi_ports.extend(ports);
        device_list.midi_inputs.extend(inputs);
        device_list
    }
}

//! What every audio system gives the device manager, and is given by it.

use std::cell::Cell;
use std::fmt;
use std::num::NonZero;

use anyhow::{Result, ensure};
use tasto_ports::MidiSink;
use tasto_session::Session;

use super::file_input::FileInput;
use crate::listen::config::DeviceConfig;

pub const JACK: &str = "JACK";

/// In WASAPI's shared mode, Windows chooses it.
pub fn has_buffer_size(system: &str) -> bool {
    system != "WASAPI"
}

/// To follow the news that input was dropped. On Windows the ring is always large.
pub const ADVICE_ON_LOSSES: &str = match cfg!(windows) {
    true => "Closing other programs may help.",
    false => "A larger buffer may help.",
};

/// Audio that is flowing through the processor. Dropping it ends its notes.
pub trait Stream: Send {
    fn description(&self) -> &Description;
    /// Called many times a second. It also makes again what connections it can.
    fn health(&mut self) -> Health;

    /// How often the driver has dropped input since the last call.
    fn take_losses(&mut self) -> u64 {
        0
    }

    /// Whether its sound reaches an output.
    fn has_speakers(&self) -> bool;

    /// Whether the audio system itself carries MIDI to or from a port of this name.
    fn has_midi_port(&self, _name: &str) -> bool {
        false
    }
}

pub enum Health {
    Running,
    /// It runs, but no sound reaches it. With what the user should be told.
    Silent(String),
    Lost(String),
    /// The recording is over, or broke off.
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
pub struct StreamSetup<'a> {
    pub session: &'a Session,
    pub sink: &'a MidiSink,
    pub choices: &'a DeviceConfig,
    pub file_input: Option<&'a FileInput>,
    pub speakers: bool,
    /// The stream of silence, if one runs. It gives way to the next processor.
    pub placeholder: &'a Cell<Option<Box<dyn Stream>>>,
}

/// What there is to choose from in one audio system.
#[derive(Clone, Default)]
pub struct DeviceList {
    /// The ID and the name of each.
    pub inputs: Vec<(String, String)>,
    pub outputs: Vec<(String, String)>,
    pub midi_ports: Vec<String>,
    pub midi_inputs: Vec<String>,
}

/// Which of a device's channels become the processor's left and right.
pub fn channel_pair(chosen: Option<NonZero<u16>>, channels: usize) -> Result<[usize; 2]> {
    let needed = chosen.map_or(1, |channel| usize::from(channel.get()));
    ensure!(
        needed <= channels,
        "the device has no channel {needed}, as it has {channels}"
    );
    Ok(chosen.map_or([0, 1.min(channels - 1)], |_| [needed - 1; 2]))
}

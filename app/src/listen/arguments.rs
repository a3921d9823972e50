//! The options of `tasto listen`, laid over what was remembered.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, value_parser};
use tasto_dsp::Mode;
use tasto_plugin::Session;

use super::audio::{self, Catalogue};
use super::config::Choices;
use crate::options;

const EXAMPLES: &str = "\
Examples:
  tasto listen --demo                         see notes with no piano at hand
  tasto listen --list                         name the devices and ports
  tasto listen --headless --record take.mid   keep a performance; Ctrl-C ends it
  tasto listen --device Scarlett --channel 2 --buffer 128

What is not given here is as it was left in the window.";

#[derive(Args, Default)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Open no window, and show the notes in the terminal
    #[arg(long)]
    pub(super) headless: bool,
    /// Name the audio systems, the devices and the MIDI ports, and stop
    #[arg(long)]
    pub(super) list: bool,
    /// Keep the performance in a MIDI file
    #[arg(long, value_name = "FILE.mid")]
    pub(super) record: Option<PathBuf>,
    /// Play a recording in place of the microphone. With --headless, stop at its end
    #[arg(long, value_name = "FILE")]
    pub(super) input: Option<PathBuf>,
    /// Play the built-in clip in place of the microphone
    #[arg(long, conflicts_with = "input")]
    pub(super) demo: bool,
    /// Send the microphone to the speakers. Wear headphones
    #[arg(long)]
    pub(super) monitor: bool,
    /// Keep --input and --demo out of the speakers
    #[arg(long, conflicts_with = "monitor")]
    pub(super) mute: bool,
    /// With --headless: remember these options, as the window does
    #[arg(long, requires = "headless")]
    pub(super) remember: bool,
    /// The audio system [default: JACK if it is running, else the platform's own]
    #[arg(long, value_name = "NAME", help_heading = "Devices")]
    system: Option<String>,
    /// The input device: its name, a part of it, or `default`
    #[arg(long, value_name = "NAME", help_heading = "Devices")]
    device: Option<String>,
    /// The device's channel, from 1; 0 mixes the first two
    #[arg(long, value_name = "N", help_heading = "Devices")]
    channel: Option<u16>,
    /// The buffer size, up to 8192; 0 leaves it to the device
    #[arg(long, value_name = "SAMPLES", value_parser = value_parser!(u32).range(..=8192), help_heading = "Devices")]
    buffer: Option<u32>,
    /// An existing MIDI port to send to, or `default` for the port called Tasto
    #[arg(long, value_name = "NAME", help_heading = "Devices")]
    midi_port: Option<String>,
    /// How the engine weighs delay against accuracy [default: balanced]
    #[arg(long, value_parser = options::mode(), ignore_case = true, help_heading = "Engine")]
    mode: Option<Mode>,
    #[command(flatten)]
    pub(super) engine: options::Engine,
    #[command(flatten)]
    output: options::Output,
    /// The MIDI channel, 1 to 16
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=16), help_heading = "Notes out")]
    midi_channel: Option<u8>,
}

impl Arguments {
    pub(super) fn set_parameters(&self, session: &Session) -> Result<()> {
        fn text(value: Option<impl ToString>) -> Option<String> {
            value.map(|value| value.to_string())
        }
        let (engine, input) = (&self.engine, &self.engine.input);
        engine.settings()?;
        let parameters = [
            ("mode", text(self.mode)),
            ("transpose", text(self.output.transpose)),
            (
                "velocity_curve",
                text(self.output.velocity_curve.map(|curve| 100.0 * curve)),
            ),
            ("midi_channel", text(self.midi_channel)),
            ("sensitivity", text(engine.sensitivity)),
            ("min_duration", text(engine.min_duration)),
            ("lowest_key", text(engine.lowest_key)),
            ("highest_key", text(engine.highest_key)),
            ("beta", text(engine.beta)),
            ("gate", text(input.gate)),
            ("reference", text(input.reference)),
            ("follow_tuning", text(input.fixed_tuning.then_some("off"))),
            // These were for the moment, and are not carried over from the last run.
            ("bypass", text(Some("off"))),
            ("capture", text(Some("off"))),
        ];
        for (id, value) in parameters {
            value
                .map(|value| session.set_parameter(id, &value))
                .transpose()?;
        }
        if let Some(profile) = engine.load_profile()? {
            session.set_profile(profile);
        }
        Ok(())
    }

    /// A name that is given must be there now. One that is remembered is waited for.
    pub(super) fn choices(&self, mut choices: Choices) -> Result<Choices> {
        if let Some(system) = &self.system {
            let systems = audio::systems()
                .into_iter()
                .map(|name| (name.clone(), name));
            choices.set_system(find("audio system", system, systems.collect())?);
        }
        let catalogue = || Catalogue::scan(&audio::system_in_use(&choices));
        let device = self
            .device
            .as_ref()
            .map(|name| find("input device", name, catalogue().inputs));
        let port = self.midi_port.as_ref().map(|name| {
            let ports = catalogue()
                .midi_ports
                .into_iter()
                .map(|name| (name.clone(), name));
            find("MIDI port", name, ports.collect())
        });
        if let Some(device) = device.transpose()? {
            choices.set_device(device);
        }
        choices.midi_port = port.transpose()?.unwrap_or(choices.midi_port);
        choices.channel = self.channel.map_or(choices.channel, std::num::NonZero::new);
        choices.buffer = self.buffer.map_or(choices.buffer, std::num::NonZero::new);
        Ok(choices)
    }
}

/// The ID of the one `(id, name)` that the user means, or `None` for the default.
fn find(kind: &str, wanted: &str, candidates: Vec<(String, String)>) -> Result<Option<String>> {
    let lower = wanted.to_lowercase();
    if lower == "default" {
        return Ok(None);
    }
    let ids_where = |test: &dyn Fn(String) -> bool| -> Vec<&str> {
        let passing = candidates
            .iter()
            .filter(|(id, name)| test(id.to_lowercase()) || test(name.to_lowercase()));
        passing.map(|(id, _)| id.as_str()).collect()
    };
    let mut ids = ids_where(&|text| text == lower);
    if ids.is_empty() {
        ids = ids_where(&|text| text.contains(&lower));
    }
    ensure!(
        !ids.is_empty(),
        "there is no {kind} \"{wanted}\"; `tasto listen --list` names them"
    );
    ensure!(
        ids.len() == 1,
        "more than one {kind} is called \"{wanted}\"; choose from {}",
        ids.join(", ")
    );
    Ok(Some(ids[0].to_owned()))
}

//! The options of `tasto listen`, laid over what was remembered.

use std::fmt::Display;
use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use tasto_dsp::Mode;
use tasto_job::values::number;
use tasto_job::{UsageError, options};
use tasto_perform::{MAX_SETUPS, Setup};
use tasto_session::params::{Param, Parameters};
use tasto_session::piano::PianoCommand;
use tasto_session::{Session, SetListCommand};

use super::audio::{self, DeviceList};
use super::config::DeviceConfig;
use crate::console;

const EXAMPLES: &str = "\
Examples:
  tasto listen --demo                         see notes with no piano at hand
  tasto listen --setup Strings                play with a built-in sound
  tasto listen --list                         name the devices and ports
  tasto listen --headless --record take.mid   keep a performance; Ctrl-C ends it
  tasto listen --device Scarlett --channel 2 --buffer 128

What is not given here is as it was left in the window, and --headless names it.
A --profile is for this run only, unless --remember is given.";

#[derive(Args, Default)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Open no window, and show the notes in the terminal
    #[arg(long)]
    pub(super) headless: bool,
    /// With --headless: print each event as a line of JSON
    #[arg(long, aliases = ["json-lines", "jsonl"], requires = "headless", conflicts_with = "list")]
    pub(super) json: bool,
    /// Name the audio systems, the devices and the MIDI ports, and stop
    #[arg(long)]
    pub(super) list: bool,
    /// The set-up to play with: its name, such as Strings or "Bass and pad", or a .setup file
    #[arg(long, alias = "set-up", value_name = "NAME|FILE")]
    pub(super) setup: Option<PathBuf>,
    /// Keep the performance in a new file: MIDI, or sheet music if it ends in .musicxml
    #[arg(long, value_name = "FILE")]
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
    #[arg(long, value_name = "N", value_parser = number(0..=u16::MAX, &[]), help_heading = "Devices")]
    channel: Option<u16>,
    /// The buffer size, up to 8192; 0 leaves it to the device
    #[arg(long, value_name = "SAMPLES", value_parser = number(0..=8192u32, &[("samples", 0)]), help_heading = "Devices")]
    buffer: Option<u32>,
    /// The output device: its name, a part of it, or `default`
    #[arg(long, value_name = "NAME", help_heading = "Devices")]
    output_device: Option<String>,
    /// An existing MIDI port to send to, or `default` for the port called Tasto
    #[arg(long, value_name = "NAME", help_heading = "Devices")]
    midi_port: Option<String>,
    /// A MIDI port with a footswitch or program changes for the set list, or `default` for none
    #[arg(long, value_name = "NAME", help_heading = "Devices")]
    midi_input: Option<String>,
    /// How the engine weighs delay against accuracy [default: balanced]
    #[arg(long, value_parser = options::mode(), ignore_case = true, help_heading = "Engine")]
    mode: Option<Mode>,
    #[command(flatten)]
    pub(super) engine: options::Engine,
    #[command(flatten)]
    output: options::Output,
    /// Send the sustain pedal, and end each note when its key comes up
    #[arg(long, help_heading = "Notes out")]
    pedal: bool,
    /// Send no pedal, though it was left on in the window
    #[arg(long, conflicts_with = "pedal", help_heading = "Notes out")]
    no_pedal: bool,
    /// The MIDI channel of each zone that has none of its own, 1 to 16
    #[arg(long, value_name = "N", value_parser = number(1..=16u8, &[]), help_heading = "Notes out")]
    midi_channel: Option<u8>,
}

impl Arguments {
    /// Returns the remembered settings that stay in force and are not the defaults, as they are shown.
    pub(super) fn set_parameters(&self, session: &Session) -> Result<Vec<String>> {
        let (engine, input, output) = (&self.engine, &self.engine.input, &self.output);
        let sensitivity = engine.sensitivity.and(Some(engine.settings()?.sensitivity));
        let pedal = (self.pedal || self.no_pedal).then_some(self.pedal);
        let (lowest, highest) = (engine.lowest_key, engine.highest_key);
        let remembered = [
            set(session, |it| &it.mode, self.mode.map(Into::into)),
            set(session, |it| &it.transpose, output.transpose.map(i32::from)),
            set(session, |it| &it.velocity_curve, output.velocity_curve),
            set(
                session,
                |it| &it.midi_channel,
                self.midi_channel.map(i32::from),
            ),
            set(session, |it| &it.pedal, pedal),
            set(session, |it| &it.sensitivity, sensitivity),
            set(session, |it| &it.min_duration, engine.min_duration),
            set(session, |it| &it.lowest_key, lowest.map(i32::from)),
            set(session, |it| &it.highest_key, highest.map(i32::from)),
            set(session, |it| &it.beta, engine.beta),
            set(session, |it| &it.gate, input.gate),
            set(session, |it| &it.reference, input.reference),
            set(
                session,
                |it| &it.follow_tuning,
                input.fixed_tuning.then_some(false),
            ),
            set(session, |it| &it.input_channel, None),
        ];
        let mut remembered = Vec::from_iter(remembered.into_iter().flatten());
        let (low, high) = (&session.params().lowest_key, &session.params().highest_key);
        ensure!(
            low.value() <= high.value() || lowest.or(highest).is_none(),
            UsageError(format!(
                "no key lies from {low} up to {high}: the {} key is remembered from the window, \
                 so give both --lowest-key and --highest-key",
                if lowest.is_some() {
                    "highest"
                } else {
                    "lowest"
                }
            ))
        );
        // These were for the moment, and are not carried over from the last run.
        session.set(|params| &params.bypass, false);
        session.set(|params| &params.mute_zones, false);
        // Only a MIDI input that the user has chosen is listened to.
        session.set(|params| &params.midi_control, true);
        remembered.extend(self.choose_setup(session)?);
        let has_touch = session.snapshot().sound_check.has_touch_range;
        remembered.extend(has_touch.then(|| "your touch".into()));
        match engine.load_profile()? {
            Some(profile) if self.remember => session.send(PianoCommand::SetProfile(Some(profile))),
            Some(profile) => session.send(PianoCommand::Borrow(profile)),
            None if session.snapshot().piano.uses_own_profile => {
                remembered.push("your piano's profile".into())
            }
            None => {}
        }
        Ok(remembered)
    }

    /// Names the remembered one, if that stays and is not the default.
    fn choose_setup(&self, session: &Session) -> Result<Option<String>> {
        if let Some(wanted) = &self.setup {
            let own = session.snapshot().set_list.setups;
            let setups = tasto_perform::find_setups(wanted, &own).map_err(|it| anyhow!(it))?;
            let first = setups[0].clone();
            session.send(SetListCommand::Open(setups));
            ensure!(
                session.setup() == first,
                "{}: the set list has no room for this, since it holds {MAX_SETUPS} set-ups at most. Remove some in the window",
                wanted.display()
            );
        }
        session.wait_for_soundfonts();
        let list = session.snapshot().set_list;
        let setup = list.current();
        (list.fonts.values().filter_map(|it| it.as_ref().err())).for_each(console::warn);
        let mut senders = setup.zones.iter().filter(|zone| zone.sends_midi);
        if self.midi_channel.is_some() && senders.all(|zone| zone.channel.is_some()) {
            console::warn(format_args!(
                "--midi-channel changes nothing in \"{}\", whose zones have channels of their own",
                setup.name
            ));
        }
        let is_news = self.setup.is_none() && *setup != Setup::plain();
        Ok(is_news.then(|| format!("Set-up {}", setup.name)))
    }

    /// Those of the choices that these options did not make.
    pub(super) fn remembered_devices(&self, choices: &DeviceConfig) -> Vec<String> {
        fn name<G>(name: &str, chosen: &Option<impl Display>, given: &Option<G>) -> Option<String> {
            let remembered = chosen.as_ref().filter(|_| given.is_none());
            remembered.map(|value| format!("{name} {value}"))
        }
        let names = [
            name("System", &choices.system, &self.system),
            name("Device", &choices.device, &self.device),
            name("Channel", &choices.channel, &self.channel),
            name("Buffer", &choices.buffer, &self.buffer),
            name("Output", &choices.output, &self.output_device),
            name("MIDI port", &choices.midi_port, &self.midi_port),
            name("MIDI input", &choices.midi_input, &self.midi_input),
        ];
        names.into_iter().flatten().collect()
    }

    /// A name that is given must be there now. One that is remembered is waited for.
    pub(super) fn choices(&self, mut choices: DeviceConfig) -> Result<DeviceConfig> {
        if let Some(system) = &self.system {
            let systems = audio::systems()
                .into_iter()
                .map(|name| (name.clone(), name));
            choices.set_system(find("audio system", system, systems.collect())?);
        }
        let device_list = || DeviceList::scan(&audio::system_in_use(&choices));
        let device = self
            .device
            .as_ref()
            .map(|name| find("input device", name, device_list().inputs));
        let output = (self.output_device.as_ref())
            .map(|name| find("output device", name, device_list().outputs));
        let find_port = |kind, wanted: &String, names: Vec<String>| {
            find(
                kind,
                wanted,
                names.into_iter().map(|it| (it.clone(), it)).collect(),
            )
        };
        let port = (self.midi_port.as_ref())
            .map(|name| find_port("MIDI port", name, device_list().midi_ports));
        let midi_input = (self.midi_input.as_ref())
            .map(|name| find_port("MIDI input", name, device_list().midi_inputs));
        if let Some(device) = device.transpose()? {
            choices.set_device(device);
        }
        choices.output = output.transpose()?.unwrap_or(choices.output);
        choices.midi_port = port.transpose()?.unwrap_or(choices.midi_port);
        choices.midi_input = midi_input.transpose()?.unwrap_or(choices.midi_input);
        choices.channel = self.channel.map_or(choices.channel, std::num::NonZero::new);
        choices.buffer = self.buffer.map_or(choices.buffer, std::num::NonZero::new);
        Ok(choices)
    }
}

/// With no value given, it leaves the remembered one, and names that unless it is the default.
fn set<P: Param>(
    session: &Session,
    choose: fn(&Parameters) -> &P,
    given: Option<P::Plain>,
) -> Option<String> {
    if let Some(value) = given {
        session.set(choose, value);
        return None;
    }
    let param = choose(session.params());
    let shown = |normalized| param.normalized_value_to_string(normalized, true);
    let value = shown(param.unmodulated_normalized_value());
    (value != shown(param.default_normalized_value())).then(|| format!("{} {value}", param.name()))
}

/// The ID of the one `(id, name)` that the user means, or `None` for the default.
fn find(kind: &str, wanted: &str, candidates: Vec<(String, String)>) -> Result<Option<String>> {
    let lower = wanted.trim().to_lowercase();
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

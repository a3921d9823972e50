//! `tasto listen`: the standalone, around the plugin's own processor and editor.
//!
//! | Thread | Job |
//! |---|---|
//! | audio | A device, JACK or a file drives the `AudioCallback`: sound to the speakers, MIDI to JACK and a ring |
//! | MIDI | `MidiThread` empties that ring into the system's MIDI port |
//! | devices | `DeviceManager` has `Streams` open and watch the devices, and prints the notes |
//! | autosave | `Autosave` writes the settings file and `--record`'s |
//! | window | The editor, with a panel that sends the device manager commands |

mod arguments;
mod audio;
mod autosave;
mod config;
mod device_manager;
mod midi_ports;
mod panel;
mod played;
mod quit;
mod recorder;
mod streams;

use std::path::Path;
use std::process::ExitCode;
use std::thread;

use anyhow::{Context, Result};
use tasto_job::places::InputFiles;
use tasto_media::{AudioReader, MidiInput};
use tasto_session::{Session, SoundCheckCommand};

use crate::console;
pub use arguments::Arguments;
use audio::{DeviceList, FileInput};
use autosave::Autosave;
use config::{Config, DeviceConfig};
use device_manager::DeviceManager;
use panel::DevicePanel;
use recorder::FileRecorder;
use streams::RunOptions;

/// Runs until it is stopped. A `clip` is opened in the window's clip view.
pub fn run(arguments: &Arguments, clip: Option<&Path>) -> Result<ExitCode> {
    if arguments.list {
        list();
        return Ok(ExitCode::SUCCESS);
    }
    let midi = clip.filter(|clip| MidiInput::is_at(clip));
    midi.map(MidiInput::open).transpose()?;
    let sound = clip.filter(|_| midi.is_none());
    for recording in sound.into_iter().chain(arguments.input.as_deref()) {
        AudioReader::open(recording)?;
    }
    if arguments.json {
        console::keep_standard_output_for_json();
    }
    let session = Session::new();
    let (config, remembered) = Config::load(&session);
    let mut inherited = arguments.set_parameters(&session)?;
    let choices = arguments.choices(remembered)?;
    inherited.extend(arguments.remembered_devices(&choices));
    if let Some(path) = &arguments.record {
        let inputs = arguments.input.iter().chain(&arguments.engine.profile);
        InputFiles::new(inputs.chain(&arguments.setup)).check(path)?;
    }
    let recorder = arguments
        .record
        .as_deref()
        .map(FileRecorder::start)
        .transpose()?;
    quit::on_signals()?;
    // macOS tells of new ports on the thread that asked first, and only the main one listens.
    midi_ports::names();

    let options = RunOptions {
        headless: arguments.headless,
        monitor_microphone: arguments.monitor,
        monitor_file: !arguments.mute,
    };
    let demo = arguments.demo.then_some(FileInput::Demo);
    let file_input = arguments.input.clone().map(FileInput::File).or(demo);
    let has_plan =
        arguments.headless || file_input.is_some() || clip.is_some() || arguments.setup.is_some();
    if !has_plan && config.as_ref().is_some_and(Config::is_first_start) {
        session.send(SoundCheckCommand::Welcome);
    }
    let config = config.filter(|_| !arguments.headless || arguments.remember);
    let autosave = Autosave::start(&session, choices.clone(), config, recorder);
    let (manager, handle) = DeviceManager::new(&session, options, choices, file_input, autosave);
    if arguments.headless {
        if !inherited.is_empty() {
            console::inform(format_args!(
                "Remembered settings: {}",
                inherited.join(", ")
            ));
        }
        return manager.run().map(|()| ExitCode::SUCCESS);
    }
    if let Some(clip) = clip {
        session.open_clip(clip);
    }
    let manager = thread::spawn(|| manager.run());
    let window = tasto_editor::run_window(&session, DevicePanel::new(&session, handle));
    // A window that is told to close while it opens reports a failure.
    let window = if quit::is_requested() { Ok(()) } else { window };
    quit::request();
    manager
        .join()
        .ok()
        .context("the audio devices' thread crashed")??;
    window.context("no window could be opened (`tasto listen --headless` needs none)")?;
    Ok(ExitCode::SUCCESS)
}

fn list() {
    let section = |title: &str, names: Vec<String>| {
        console::say(format_args!(
            "  {title}:{}",
            if names.is_empty() { " none" } else { "" }
        ));
        for name in names {
            console::say(console::one_line(format_args!("    {name}")));
        }
    };
    let default = audio::system_in_use(&DeviceConfig::default());
    for system in audio::systems() {
        let device_list = DeviceList::scan(&system);
        console::say(format_args!(
            "{system}{}",
            if system == default { " (default)" } else { "" }
        ));
        let described = |devices: Vec<(String, String)>| {
            let describe = |(id, name): (String, String)| match id == name {
                true => id,
                false => format!("{id}  ({name})"),
            };
            devices.into_iter().map(describe).collect()
        };
        section("Input devices", described(device_list.inputs));
        section("Output devices", described(device_list.outputs));
        section("MIDI ports", device_list.midi_ports);
        section("MIDI inputs", device_list.midi_inputs);
    }
}

//! `tasto listen`: the standalone, around the plugin's own processor and editor.
//!
//! ```text
//! audio thread   device, JACK or a file -> Feed (the processor) -> speakers, JACK's MIDI port
//! relay thread                              '-> ring -> the system's MIDI port
//! station        opens and watches the devices               '-> terminal, recorder
//! window         the editor, with a panel that sends the station commands
//! ```

mod arguments;
mod audio;
mod config;
mod midi;
mod panel;
mod station;

use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use anyhow::{Context, Result};
use tasto_media::AudioReader;
use tasto_plugin::Session;

use crate::console;
use crate::inputs::Protected;
pub use arguments::Arguments;
use audio::{Catalogue, StandIn};
use config::{Choices, Config};
use midi::Recorder;
use panel::DevicePanel;
use station::{Manner, Station};

/// Set by Ctrl-C, and when the window closes.
static QUIT: AtomicBool = AtomicBool::new(false);

/// Runs until it is stopped. A `clip` is opened in the window's clip view.
pub fn run(arguments: &Arguments, clip: Option<&Path>) -> Result<ExitCode> {
    if arguments.list {
        list();
        return Ok(ExitCode::SUCCESS);
    }
    for recording in clip.into_iter().chain(arguments.input.as_deref()) {
        AudioReader::open(recording)?;
    }
    let session = Session::new();
    let (config, remembered) = Config::load(&session);
    arguments.set_parameters(&session)?;
    let choices = arguments.choices(remembered)?;
    if let Some(path) = &arguments.record {
        Protected::new(arguments.input.iter().chain(&arguments.engine.profile)).check(path)?;
    }
    let recorder = arguments.record.clone().map(Recorder::start).transpose()?;
    ctrlc::set_handler(|| {
        // A second one is for a driver that hangs.
        if QUIT.swap(true, Relaxed) {
            std::process::exit(130);
        }
    })?;

    let manner = Manner {
        headless: arguments.headless,
        hear_microphone: arguments.monitor,
        hear_stand_in: !arguments.mute,
    };
    let demo = arguments.demo.then_some(StandIn::Demo);
    let stand_in = arguments.input.clone().map(StandIn::File).or(demo);
    let config = config.filter(|_| !arguments.headless || arguments.remember);
    let (station, remote) = Station::new(&session, manner, choices, stand_in, recorder, config);
    if arguments.headless {
        return station.run().map(|()| ExitCode::SUCCESS);
    }
    if let Some(clip) = clip {
        session.open_clip(clip);
    }
    let station = thread::spawn(|| station.run());
    let window = tasto_plugin::run_window(&session, DevicePanel::new(&session, remote));
    QUIT.store(true, Relaxed);
    station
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
    let default = audio::system_in_use(&Choices::default());
    for system in audio::systems() {
        let catalogue = Catalogue::scan(&system);
        console::say(format_args!(
            "{system}{}",
            if system == default { " (default)" } else { "" }
        ));
        let inputs = catalogue.inputs.into_iter();
        section(
            "Input devices",
            inputs
                .map(|(id, name)| {
                    if id == name {
                        id
                    } else {
                        format!("{id}  ({name})")
                    }
                })
                .collect(),
        );
        section("MIDI ports", catalogue.midi_ports);
    }
}

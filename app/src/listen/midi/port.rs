//! The system's own MIDI: the ALSA sequencer, CoreMIDI or WinMM.

use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, anyhow};
use midir::{MidiOutput, MidiOutputConnection};

use crate::listen::alsa_errors;

/// The name of our client and of our port.
pub const NAME: &str = "Tasto";
const LISTING_CLIENT_NAME: &str = "Tasto (list of ports)";

pub const HAS_VIRTUAL_PORTS: bool = cfg!(unix);

/// There is one, since macOS never frees a client.
static LISTING_CLIENT: Mutex<Option<MidiOutput>> = Mutex::new(None);

/// The ports that can be sent to.
pub fn port_names() -> Vec<String> {
    #[cfg(target_os = "macos")]
    handle_notifications();
    let mut listing = LISTING_CLIENT
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    *listing = listing.take().or_else(|| client(LISTING_CLIENT_NAME).ok());
    let names = |client: &MidiOutput| {
        Vec::from_iter(
            client
                .ports()
                .iter()
                .filter_map(|port| name_of(client, port)),
        )
    };
    listing.as_ref().map(names).unwrap_or_default()
}

/// With no window, nothing else runs the main thread's loop.
#[cfg(target_os = "macos")]
fn handle_notifications() {
    use objc2_core_foundation::{CFRunLoop, kCFRunLoopDefaultMode};
    // SAFETY: it is a constant of the system's.
    CFRunLoop::run_in_mode(unsafe { kCFRunLoopDefaultMode }, 0.0, false);
}

/// Connects to the port of this name, or else makes a virtual one.
pub fn open(name: Option<&str>) -> Result<MidiOutputConnection> {
    let client = client(NAME)?;
    let Some(name) = name else {
        return create_virtual(client);
    };
    let port = client
        .ports()
        .into_iter()
        .find(|port| name_of(&client, port).as_deref() == Some(name));
    let port = port.with_context(|| format!("The MIDI port \"{name}\" is not there"))?;
    client
        .connect(&port, NAME)
        .map_err(|error| anyhow!("The MIDI port \"{name}\" cannot be opened: {error}"))
}

fn client(name: &str) -> Result<MidiOutput> {
    alsa_errors::silence();
    let client = MidiOutput::new(name).ok();
    client.context("This system's MIDI service is not available, so there is no MIDI port")
}

fn name_of(client: &MidiOutput, port: &midir::MidiOutputPort) -> Option<String> {
    let name = client.port_name(port).ok()?;
    // ALSA appends an address, such as `128:0`, that is another one tomorrow.
    let steady = name.rsplit_once(' ').filter(|_| cfg!(target_os = "linux"));
    Some(steady.map_or(&*name, |(steady, _)| steady).to_owned())
}

#[cfg(unix)]
fn create_virtual(client: MidiOutput) -> Result<MidiOutputConnection> {
    midir::os::unix::VirtualOutput::create_virtual(client, NAME)
        .map_err(|error| anyhow!("The MIDI port {NAME} cannot be made: {error}"))
}

#[cfg(not(unix))]
fn create_virtual(_: MidiOutput) -> Result<MidiOutputConnection> {
    anyhow::bail!(
        "No MIDI port is chosen. To reach a DAW, choose a loopback port: Default App Loopback (A) on Windows 11, or one of loopMIDI's"
    )
}

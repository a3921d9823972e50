//! Finding and opening ports.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use midir::{MidiIO, MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection};
use tasto_session::Error;

/// The name of our client and of our port.
pub const NAME: &str = "Tasto";
const LISTING_CLIENT_NAME: &str = "Tasto (list of ports)";

pub const HAS_VIRTUAL_PORTS: bool = cfg!(unix);

/// There is one of each, since macOS never frees a client.
static OUTPUT_LISTER: Mutex<Option<MidiOutput>> = Mutex::new(None);
static INPUT_LISTER: Mutex<Option<MidiInput>> = Mutex::new(None);

/// The ports that can be sent to.
pub fn output_names() -> Vec<String> {
    names(&OUTPUT_LISTER, MidiOutput::new)
}

/// The ports that can be listened to, but for Tasto's own.
pub fn input_names() -> Vec<String> {
    let mut names = names(&INPUT_LISTER, MidiInput::new);
    names.retain(|name| name.split(':').next() != Some(NAME));
    names
}

/// Keeps ALSA from printing a page about each device that is not there, on this thread.
pub fn silence_alsa_errors() {
    #[cfg(target_os = "linux")]
    let _ = alsa::Output::local_error_handler();
}

/// A port to send to. It outlives streams, so that a DAW stays connected while a device is changed.
#[derive(Clone, Default)]
pub struct MidiSink(Arc<Mutex<Option<Port>>>);

struct Port {
    name: Option<String>,
    connection: MidiOutputConnection,
}

impl MidiSink {
    /// Sees to it that the port of this name, or else the virtual one, is open.
    pub fn connect(&self, name: Option<&str>) -> Result<(), Error> {
        if let Some(name) = name.filter(|&name| !output_names().iter().any(|it| it == name)) {
            self.close();
            return Err(absent(name));
        }
        if (lock(&self.0).as_ref()).is_none_or(|port| port.name.as_deref() != name) {
            self.close();
            let (connection, name) = (open(name)?, name.map(str::to_owned));
            *lock(&self.0) = Some(Port { name, connection });
        }
        Ok(())
    }

    pub fn close(&self) {
        *lock(&self.0) = None;
    }

    /// A port that fails is closed, for the next [`MidiSink::connect`] to open again.
    pub(crate) fn send(&self, bytes: &[u8]) {
        lock(&self.0).take_if(|port| port.connection.send(bytes).is_err());
    }
}

/// A port that is listened to.
#[derive(Default)]
pub struct MidiSource(Option<(String, MidiInputConnection<()>)>);

impl MidiSource {
    /// Sees to it that the port of this name, and no other, is open. The system's thread calls `receive`.
    pub fn connect(
        &mut self,
        name: Option<&str>,
        receive: impl Fn(&[u8]) + Send + 'static,
    ) -> Result<(), Error> {
        self.0.take_if(|(open, _)| Some(open.as_str()) != name);
        let Some(name) = name else { return Ok(()) };
        if !input_names().iter().any(|it| it == name) {
            self.0 = None;
            return Err(absent(name));
        }
        if self.0.is_none() {
            let client = client(NAME, MidiInput::new)?;
            let port = find(&client, name)?;
            let connection = client.connect(&port, NAME, move |_, bytes, ()| receive(bytes), ());
            self.0 = Some((name.into(), connection.map_err(|it| refused(name, it))?));
        }
        Ok(())
    }
}

type NewClient<T> = fn(&str) -> Result<T, midir::InitError>;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn names<T: MidiIO>(lister: &Mutex<Option<T>>, new: NewClient<T>) -> Vec<String> {
    let mut lister = lock(lister);
    *lister = (lister.take()).or_else(|| client(LISTING_CLIENT_NAME, new).ok());
    let names = |it: &T| Vec::from_iter(it.ports().iter().filter_map(|port| name_of(it, port)));
    lister.as_ref().map(names).unwrap_or_default()
}

fn client<T>(name: &str, new: NewClient<T>) -> Result<T, Error> {
    silence_alsa_errors();
    let text = "This system's MIDI service is not available, so there is no MIDI port";
    new(name).map_err(|_| Error::new(text))
}

fn open(name: Option<&str>) -> Result<MidiOutputConnection, Error> {
    let client = client(NAME, MidiOutput::new)?;
    let Some(name) = name else {
        return create_virtual(client);
    };
    let port = find(&client, name)?;
    client.connect(&port, NAME).map_err(|it| refused(name, it))
}

fn find<T: MidiIO>(client: &T, name: &str) -> Result<T::Port, Error> {
    let mut ports = client.ports().into_iter();
    (ports.find(|port| name_of(client, port).as_deref() == Some(name))).ok_or_else(|| absent(name))
}

fn name_of<T: MidiIO>(client: &T, port: &T::Port) -> Option<String> {
    let name = client.port_name(port).ok()?;
    // ALSA appends an address, such as `128:0`, that is another one tomorrow.
    let steady = name.rsplit_once(' ').filter(|_| cfg!(target_os = "linux"));
    Some(steady.map_or(&*name, |(steady, _)| steady).to_owned())
}

fn absent(name: &str) -> Error {
    Error::new(format!("The MIDI port \"{name}\" is not there"))
}

fn refused(name: &str, cause: impl std::fmt::Display) -> Error {
    Error::new(format!(
        "The MIDI port \"{name}\" cannot be opened: {cause}"
    ))
}

#[cfg(unix)]
fn create_virtual(client: MidiOutput) -> Result<MidiOutputConnection, Error> {
    midir::os::unix::VirtualOutput::create_virtual(client, NAME)
        .map_err(|error| Error::new(format!("The MIDI port {NAME} cannot be made: {error}")))
}

#[cfg(not(unix))]
fn create_virtual(_: MidiOutput) -> Result<MidiOutputConnection, Error> {
    Err(Error::new(
        "No MIDI port is chosen. To reach a DAW, choose a loopback port: Default App Loopback (A) on Windows 11, or one of loopMIDI's",
    ))
}

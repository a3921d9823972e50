//! A JACK client, whose MIDI leaves on the sample in the same callback.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use jack::{
    AsyncClient, AudioIn, AudioOut, Client, ClientOptions, ClientStatus, Control, MidiIn, MidiOut,
    NotificationHandler, Port, PortFlags, PortSpec, ProcessHandler, ProcessScope, RawMidi,
};
use tasto_ports::{MidiThread, NAME};
use tasto_session::MidiEvent;

use super::bridge::{self, bridge};
use super::callback::AudioCallback;
use super::player::Player;
use super::stream::{Description, DeviceList, Health, JACK, Stream, StreamSetup, channel_pair};

const INPUTS: [&str; 2] = ["in_1", "in_2"];
const OUTPUTS: [&str; 2] = ["out_1", "out_2"];
const MIDI_OUTPUT: &str = "midi_out";
const MIDI_INPUT: &str = "midi_in";
/// Other clients have read the last note-offs once this many cycles have begun.
const SHUTDOWN_CYCLES: u32 = 3;
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(5);

fn connect(name: &str) -> Result<Client> {
    let (client, _) = Client::new(name, ClientOptions::NO_START_SERVER)
        .ok()
        .context("JACK is not running")?;
    Ok(client)
}

/// A client that only looks. Under our own name it would push the real one to `Tasto-01`.
fn scanning_client() -> Option<Client> {
    connect("tasto-scan").ok()
}

pub fn is_running() -> bool {
    scanning_client().is_some()
}

pub fn is_midi_port(name: &str) -> bool {
    scanning_client().is_some_and(|client| has_midi_port(&client, name))
}

/// A device is a client that gives or takes audio.
pub fn device_list() -> DeviceList {
    let Some(client) = scanning_client() else {
        return DeviceList::default();
    };
    let others = |mut ports: Vec<String>| {
        ports.retain(|port| owner(port) != NAME);
        ports
    };
    let devices = |flags| {
        let mut devices = Vec::new();
        for port in others(audio_ports(&client, flags)) {
            let device = (owner(&port).to_owned(), owner(&port).to_owned());
            if !devices.contains(&device) {
                devices.push(device);
            }
        }
        devices
    };
    DeviceList {
        inputs: devices(PortFlags::IS_OUTPUT),
        outputs: devices(PortFlags::IS_INPUT),
        midi_ports: others(midi_ports(&client, PortFlags::IS_INPUT)),
        midi_inputs: others(midi_ports(&client, PortFlags::IS_OUTPUT)),
    }
}

fn audio_ports(client: &Client, flags: PortFlags) -> Vec<String> {
    client.ports(None, Some(AudioIn::default().jack_port_type()), flags)
}

fn midi_ports(client: &Client, flags: PortFlags) -> Vec<String> {
    client.ports(None, Some(MidiOut::default().jack_port_type()), flags)
}

fn has_midi_port(client: &Client, name: &str) -> bool {
    (midi_ports(client, PortFlags::empty()).iter()).any(|port| port == name)
}

fn owner(port: &str) -> &str {
    port.split(':').next().unwrap_or(port)
}

/// Between the callbacks and the manager.
#[derive(Default)]
struct Flags {
    server_gone: AtomicBool,
    losses: AtomicU64,
    leaving: AtomicBool,
    cycles_since_leaving: AtomicU32,
    file_is_over: AtomicBool,
}

struct Watcher(Arc<Flags>);

impl NotificationHandler for Watcher {
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.0.server_gone.store(true, Relaxed);
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.0.losses.fetch_add(1, Relaxed);
        Control::Continue
    }
}

/// Owned by JACK's audio thread.
struct Callback {
    callback: AudioCallback,
    inputs: [Port<AudioIn>; 2],
    outputs: [Port<AudioOut>; 2],
    midi: Port<MidiOut>,
    midi_input: Port<MidiIn>,
    file_input: Option<bridge::Reader>,
    block: u32,
    flags: Arc<Flags>,
}

impl ProcessHandler for Callback {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let mut writer = self.midi.writer(scope);
        let mut send = |event: &MidiEvent| {
            writer
                .write(&RawMidi {
                    time: event.offset as u32,
                    bytes: &event.bytes()[..event.message.len()],
                })
                .is_ok()
        };
        let [left, right] = self.outputs.each_mut().map(|port| port.as_mut_slice(scope));
        if self.flags.leaving.load(Relaxed) {
            self.callback.end_notes(send);
            left.fill(0.0);
            right.fill(0.0);
            self.flags.cycles_since_leaving.fetch_add(1, Relaxed);
            return Control::Continue;
        }
        for message in self.midi_input.iter(scope) {
            self.callback.receive_midi(message.bytes);
        }
        // The processor keeps the delay of its largest block until it starts afresh.
        if scope.n_frames() < std::mem::replace(&mut self.block, scope.n_frames()) {
            self.callback.end_notes(&mut send);
        }
        let [in_1, in_2] = self.inputs.each_ref().map(|port| port.as_slice(scope));
        let input = in_1.iter().zip(in_2).map(|(&left, &right)| {
            self.file_input
                .as_mut()
                .and_then(Iterator::next)
                .unwrap_or([left, right])
        });
        for ((left, right), frame) in left
            .iter_mut()
            .zip(right)
            .zip(self.callback.process(input, send))
        {
            [*left, *right] = frame;
        }
        let over = self
            .file_input
            .as_ref()
            .is_some_and(bridge::Reader::is_over);
        self.flags.file_is_over.store(over, Relaxed);
        Control::Continue
    }
}

pub struct JackStream {
    // Fields are dropped in this order, and the MIDI thread must outlive the client.
    client: AsyncClient<Watcher, Callback>,
    player: Option<Player>,
    _midi_thread: MidiThread,
    flags: Arc<Flags>,
    /// The ports that we connected to our inputs.
    sources: Vec<String>,
    /// The ports that were chosen, out and in, and whether each was there at the last look.
    midi_peers: [(Option<String>, bool); 2],
    /// The client that should get the sound, or else the sound card. `None` if there is to be none.
    speakers: Option<Option<String>>,
    has_speakers: bool,
    description: Description,
}

impl JackStream {
    pub fn open(setup: &StreamSetup) -> Result<Self> {
        let (client, choices) = (connect(NAME)?, setup.choices);
        if let Some(size) = choices
            .buffer
            .filter(|size| size.get() != client.buffer_size())
        {
            client
                .set_buffer_size(size.get())
                .ok()
                .with_context(|| format!("JACK refuses a buffer of {size} samples"))?;
        }
        let sample_rate = client.sample_rate();
        let ports = if setup.file_input.is_some() {
            Vec::new()
        } else {
            source_ports(&client, choices.device.as_deref())?
        };
        let sources = match ports.len() {
            0 => Vec::new(),
            channels => channel_pair(choices.channel, channels)?
                .map(|side| ports[side].clone())
                .into(),
        };
        let recording = setup
            .file_input
            .map(|file_input| file_input.open())
            .transpose()?;
        let (player, file_input) = recording
            .map(|recording| play_into_bridge(recording, sample_rate))
            .unzip();

        let (callback, midi_thread) = AudioCallback::new(setup, sample_rate)?;
        let flags = Arc::new(Flags::default());
        let callback = Callback {
            callback,
            inputs: register(&client, INPUTS)?,
            outputs: register(&client, OUTPUTS)?,
            midi: client.register_port(MIDI_OUTPUT, MidiOut::default())?,
            midi_input: client.register_port(MIDI_INPUT, MidiIn::default())?,
            file_input,
            block: 0,
            flags: Arc::clone(&flags),
        };
        let device = sources.first().map_or("JACK", |port| owner(port));
        let mut stream = Self {
            description: Description {
                system: JACK.to_owned(),
                source: setup
                    .file_input
                    .map_or(device.to_owned(), |file_input| file_input.name()),
                channels: ports.len(),
                sample_rate,
                buffer: Some(client.buffer_size()),
            },
            client: client.activate_async(Watcher(Arc::clone(&flags)), callback)?,
            player,
            _midi_thread: midi_thread,
            flags,
            sources,
            midi_peers: [&choices.midi_port, &choices.midi_input].map(|it| (it.clone(), false)),
            speakers: setup.speakers.then(|| choices.output.clone()),
            has_speakers: false,
        };
        stream.connect_sources()?;
        stream.connect_speakers();
        stream.connect_midi();
        Ok(stream)
    }

    fn own(&self, port: &str) -> String {
        format!("{}:{port}", self.client.as_client().name())
    }

    fn connect_sources(&self) -> Result<()> {
        let client = self.client.as_client();
        for (source, input) in self.sources.iter().zip(INPUTS) {
            client.connect_ports_by_name(source, &self.own(input))?;
        }
        Ok(())
    }

    /// Whenever they appear. Connections that the user then undoes stay undone.
    fn connect_speakers(&mut self) {
        let client = self.client.as_client();
        let ports = (self.speakers.as_ref()).map_or(Vec::new(), |device| {
            ports_of(client, device.as_deref(), PortFlags::IS_INPUT)
        });
        if !std::mem::replace(&mut self.has_speakers, !ports.is_empty()) {
            for (speaker, output) in ports.iter().zip(OUTPUTS) {
                // It may be connected already.
                let _ = client.connect_ports_by_name(&self.own(output), speaker);
            }
        }
    }

    /// Connects each chosen MIDI port whenever it appears, as when a synth is started after us.
    fn connect_midi(&mut self) {
        let (client, own) = (
            self.client.as_client(),
            [MIDI_OUTPUT, MIDI_INPUT].map(|it| self.own(it)),
        );
        for ((chosen, was_there), own) in self.midi_peers.iter_mut().zip(own) {
            let peer = chosen.as_deref().filter(|name| has_midi_port(client, name));
            if let (false, Some(peer)) = (std::mem::replace(was_there, peer.is_some()), peer) {
                let _ = match own.ends_with(MIDI_OUTPUT) {
                    true => client.connect_ports_by_name(&own, peer),
                    false => client.connect_ports_by_name(peer, &own),
                };
            }
        }
    }
}

/// The ports of the named client, or else the sound card's.
fn ports_of(client: &Client, device: Option<&str>, direction: PortFlags) -> Vec<String> {
    let Some(device) = device else {
        return audio_ports(client, direction | PortFlags::IS_PHYSICAL);
    };
    let mut ports = audio_ports(client, direction);
    ports.retain(|port| owner(port) == device);
    ports
}

fn source_ports(client: &Client, device: Option<&str>) -> Result<Vec<String>> {
    let ports = ports_of(client, device, PortFlags::IS_OUTPUT);
    if let Some(device) = device {
        ensure!(!ports.is_empty(), "the device \"{device}\" is not there");
    }
    Ok(ports)
}

fn register<T: PortSpec + Default>(
    client: &Client,
    [left, right]: [&str; 2],
) -> Result<[Port<T>; 2]> {
    Ok([
        client.register_port(left, T::default())?,
        client.register_port(right, T::default())?,
    ])
}

/// JACK sets the pace: the player only keeps the bridge full.
fn play_into_bridge(
    recording: tasto_media::AudioReader,
    sample_rate: u32,
) -> (Player, bridge::Reader) {
    let (mut writer, reader) = bridge(recording.sample_rate(), sample_rate);
    let player = Player::start(Some(recording), move |block| {
        let room = writer.write_chunk_uninit(block.len());
        room.map(|room| room.fill_from_iter(block.iter().map(|&sample| [sample; 2])))
            .is_ok()
    });
    (player, reader)
}

impl Stream for JackStream {
    fn description(&self) -> &Description {
        &self.description
    }

    fn take_losses(&mut self) -> u64 {
        self.flags.losses.swap(0, Relaxed)
    }

    fn has_midi_port(&self, name: &str) -> bool {
        has_midi_port(self.client.as_client(), name)
    }

    fn has_speakers(&self) -> bool {
        self.has_speakers
    }

    fn health(&mut self) -> Health {
        if self.flags.server_gone.load(Relaxed) {
            return Health::Lost("JACK has stopped".into());
        }
        self.connect_speakers();
        self.connect_midi();
        let client = self.client.as_client();
        self.description.buffer = Some(client.buffer_size());
        let is_fed = |input| {
            client
                .port_by_name(&self.own(input))
                .is_some_and(|port| port.connected_count().is_ok_and(|count| count > 0))
        };
        if client.sample_rate() != self.description.sample_rate {
            Health::Lost("JACK changed its sample rate".into())
        } else if self
            .sources
            .iter()
            .any(|port| client.port_by_name(port).is_none())
        {
            Health::Lost(format!("{} has gone", self.description.source))
        } else if self.player.is_none() && !INPUTS.into_iter().any(is_fed) {
            Health::Silent("Nothing is connected to Tasto's inputs in JACK.".into())
        } else {
            let over = self.flags.file_is_over.load(Relaxed);
            self.player
                .as_mut()
                .filter(|_| over)
                .map_or(Health::Running, Player::health)
        }
    }
}

impl Drop for JackStream {
    /// Only the callback can write to the MIDI port, so it is given time to end the notes.
    fn drop(&mut self) {
        let (flags, since) = (&self.flags, Instant::now());
        flags.leaving.store(true, Relaxed);
        while flags.cycles_since_leaving.load(Relaxed) < SHUTDOWN_CYCLES
            && !flags.server_gone.load(Relaxed)
            && since.elapsed() < SHUTDOWN_TIMEOUT
        {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

//! Tasto.clap in clack-host.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_host::entry::EntryDescriptor;
use clack_host::events::EventFlags;
use clack_host::events::event_types::{ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::events::io::{OutputEventBuffer, TryPushError};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;
use clack_host::utils::{BeatTime, SecondsTime};

use crate::host::{Host, Message, Setup, TEMPO, midi_velocity};

pub struct Clap {
    pub audio: AudioSide,
    pub instance: PluginInstance<Callbacks>,
}

/// The part of the host that may go to an audio thread.
pub struct AudioSide {
    processor: Option<StartedPluginAudioProcessor<Callbacks>>,
    changes: EventBuffer,
    rate: f64,
    /// How many events the plugin may send in one block.
    pub room: usize,
    /// Allocator calls inside `process` and `reset`. Only a linked-in plugin's are seen.
    pub allocations: u64,
    /// The parameters that the plugin itself has moved.
    pub moved: Vec<u32>,
}

/// Grants whatever the plugin asks for. The tests restart it and serve it themselves.
#[derive(Default)]
pub struct Callbacks {
    pub wants_restart: AtomicBool,
}

#[derive(Default)]
pub struct MainThread {
    is_activating: Cell<bool>,
    /// For each announcement of a new latency, whether it came during activation, as it must.
    pub latency_changes: RefCell<Vec<bool>>,
}

impl MainThreadHandler<'_> for MainThread {}

impl HostLatencyImpl for MainThread {
    fn changed(&self) {
        self.latency_changes
            .borrow_mut()
            .push(self.is_activating.get());
    }
}

impl HostHandlers for Callbacks {
    type Shared<'a> = Self;
    type MainThread<'a> = MainThread;
    type AudioProcessor<'a> = ();

    fn declare_extensions(extensions: &mut HostExtensions<Self>, _: &Self) {
        extensions.register::<HostGui>().register::<HostLatency>();
    }
}

impl SharedHandler<'_> for Callbacks {
    fn request_restart(&self) {
        self.wants_restart.store(true, Relaxed);
    }

    fn request_process(&self) {}
    fn request_callback(&self) {}
}

impl HostGuiImpl for Callbacks {
    fn resize_hints_changed(&self) {}
    fn closed(&self, _: bool) {}

    fn request_resize(&self, _: GuiSize) -> Result<(), HostError> {
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }
}

pub struct Parameter {
    pub number: u32,
    pub is_automatable: bool,
    pub default_text: String,
    most: f64,
}

impl Clap {
    /// The same plugin from this program's own copy of it, which shares the counting allocator.
    pub fn linked_in(setup: Setup) -> Self {
        unsafe extern "C" {
            safe static clap_entry: EntryDescriptor;
        }
        crate::bundles::redirect_takes();
        // Makes the linker take the crate.
        std::hint::black_box(tasto_plugin::Transport::default());
        // SAFETY: it is a CLAP entry, exported by the framework.
        Self::from_entry(
            &unsafe { PluginEntry::load_from_raw(&clap_entry, c"Tasto.clap") }.unwrap(),
            setup,
        )
    }

    fn from_entry(entry: &PluginEntry, setup: Setup) -> Self {
        let info = HostInfo::new("Tasto's tests", "", "", "1").unwrap();
        let instance = PluginInstance::new(
            |_| Callbacks::default(),
            |_| MainThread::default(),
            entry,
            c"tasto.piano-to-midi",
            &info,
        )
        .unwrap();
        let mut host = Self {
            audio: AudioSide {
                processor: None,
                changes: EventBuffer::new(),
                rate: 0.0,
                room: 1024,
                allocations: 0,
                moved: Vec::new(),
            },
            instance,
        };
        host.restart(setup);
        host
    }

    pub fn parameters(&mut self) -> Vec<Parameter> {
        let plugin = self.instance.plugin_handle();
        let params: PluginParams = plugin.get_extension().unwrap();
        let describe = |index| {
            let (mut buffer, mut text) = (ParamInfoBuffer::new(), [0; 64]);
            let info = params.get_info(&plugin, index, &mut buffer).unwrap();
            let text = params
                .value_to_text(&plugin, info.id, info.default_value, &mut text)
                .unwrap();
            Parameter {
                number: info.id.get(),
                is_automatable: info.flags.contains(ParamInfoFlags::IS_AUTOMATABLE),
                default_text: String::from_utf8_lossy(text).into(),
                most: info.max_value,
            }
        };
        (0..params.count(&plugin)).map(describe).collect()
    }

    /// How the host would show this value.
    pub fn text(&mut self, parameter: &Parameter, normalized: f64) -> String {
        let (plugin, mut text) = (self.instance.plugin_handle(), [0; 64]);
        let params: PluginParams = plugin.get_extension().unwrap();
        let (id, value) = (ClapId::new(parameter.number), normalized * parameter.most);
        let text = params.value_to_text(&plugin, id, value, &mut text).unwrap();
        String::from_utf8_lossy(text).into()
    }

    pub fn deactivate(&mut self) {
        if let Some(processor) = self.audio.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }
}

impl Drop for Clap {
    fn drop(&mut self) {
        self.deactivate();
    }
}

impl Host for Clap {
    fn load(setup: Setup) -> Self {
        // SAFETY: the library is Tasto's own.
        Self::from_entry(
            &unsafe { PluginEntry::load(crate::bundles::clap()) }.unwrap(),
            setup,
        )
    }

    fn set(&mut self, number: u32, normalized: f64) {
        let parameter = self
            .parameters()
            .into_iter()
            .find(|parameter| parameter.number == number)
            .unwrap();
        self.audio.changes.push(&ParamValueEvent::new(
            0,
            ClapId::new(number),
            Pckn::match_all(),
            normalized * parameter.most,
        ));
    }

    fn process(
        &mut self,
        audio: &mut [Vec<f32>; 2],
        position: Option<i64>,
    ) -> Vec<(usize, Message)> {
        self.audio.process(audio, position)
    }

    fn reset(&mut self) {
        self.audio.reset();
    }

    fn restart(&mut self, setup: Setup) {
        self.deactivate();
        let plugin = self.instance.plugin_handle();
        let mode = if setup.paced {
            RenderMode::Realtime
        } else {
            RenderMode::Offline
        };
        plugin
            .get_extension::<PluginRender>()
            .unwrap()
            .set(&plugin, mode)
            .unwrap();
        self.audio.rate = setup.rate.into();
        let config = PluginAudioConfiguration {
            sample_rate: self.audio.rate,
            min_frames_count: 1,
            max_frames_count: setup.block as u32,
        };
        self.instance
            .access_handler(|main| main.is_activating.set(true));
        let processor = self.instance.activate(|_, _| (), config).unwrap();
        self.instance
            .access_handler(|main| main.is_activating.set(false));
        self.audio.processor = Some(processor.start_processing().unwrap());
    }

    fn latency(&mut self) -> usize {
        let plugin = self.instance.plugin_handle();
        plugin
            .get_extension::<PluginLatency>()
            .unwrap()
            .get(&plugin) as usize
    }

    fn save(&mut self) -> Vec<u8> {
        let (plugin, mut state) = (self.instance.plugin_handle(), Vec::new());
        plugin
            .get_extension::<PluginState>()
            .unwrap()
            .save(&plugin, &mut state)
            .unwrap();
        state
    }

    fn wrap(json: &[u8]) -> Vec<u8> {
        [&(json.len() as u64).to_le_bytes(), json].concat()
    }

    fn try_restore(&mut self, mut state: &[u8]) -> bool {
        let plugin = self.instance.plugin_handle();
        plugin
            .get_extension::<PluginState>()
            .unwrap()
            .load(&plugin, &mut state)
            .is_ok()
    }
}

impl AudioSide {
    /// With the next block.
    pub fn receive_midi(&mut self, message: [u8; 3]) {
        let event = clack_host::events::event_types::MidiEvent::new(0, 0, message);
        self.changes.push(&event);
    }

    pub fn process(
        &mut self,
        audio: &mut [Vec<f32>; 2],
        position: Option<i64>,
    ) -> Vec<(usize, Message)> {
        let mut input = audio.clone();
        let (mut input_ports, mut output_ports) = (
            AudioPorts::with_capacity(2, 1),
            AudioPorts::with_capacity(2, 1),
        );
        let channels =
            AudioPortBufferType::f32_input_only(input.iter_mut().map(InputChannel::variable));
        let inputs = input_ports.with_input_buffers([AudioPortBuffer {
            latency: 0,
            channels,
        }]);
        let channels =
            AudioPortBufferType::f32_output_only(audio.iter_mut().map(Vec::as_mut_slice));
        let mut outputs = output_ports.with_output_buffers([AudioPortBuffer {
            latency: 0,
            channels,
        }]);
        let mut sent = Sent {
            events: Vec::with_capacity(self.room),
            room: self.room,
            moved: None,
            latest: 0,
            is_sorted: true,
        };
        let transport = transport(position.map(|sample| sample as f64 / self.rate));
        let processor = self.processor.as_mut().unwrap();
        self.allocations += crate::allocator::count_calls(|| {
            let (changes, mut events) = (
                self.changes.as_input(),
                OutputEvents::from_buffer(&mut sent),
            );
            let status = processor.process(
                &inputs,
                &mut outputs,
                &changes,
                &mut events,
                None,
                Some(&transport),
            );
            assert_eq!(
                status.unwrap(),
                ProcessStatus::Continue,
                "the host could stop calling with note-offs due"
            );
        });
        assert!(sent.is_sorted, "out of order: {:?}", sent.events);
        self.changes.clear();
        self.moved.extend(sent.moved);
        sent.events
    }

    pub fn reset(&mut self) {
        self.allocations +=
            crate::allocator::count_calls(|| self.processor.as_mut().unwrap().reset());
    }
}

struct Sent {
    events: Vec<(usize, Message)>,
    room: usize,
    moved: Option<u32>,
    /// The sample of the latest event, and whether none has come before an earlier one.
    latest: u32,
    is_sorted: bool,
}

impl OutputEventBuffer for Sent {
    fn try_push(&mut self, event: &UnknownEvent) -> Result<(), TryPushError> {
        if self.events.len() == self.room {
            return Err(TryPushError::new());
        }
        // The framework sends the window's gestures last, at sample 0. See docs/engineering/systems.md.
        let is_frameworks = matches!(
            event.as_core_event(),
            Some(
                CoreEventSpace::ParamValue(_)
                    | CoreEventSpace::ParamGestureBegin(_)
                    | CoreEventSpace::ParamGestureEnd(_)
            )
        );
        if !is_frameworks {
            let time = event.header().time();
            self.is_sorted &= std::mem::replace(&mut self.latest, time) <= time;
        }
        let place = |note: Pckn| (note.raw_channel() as u8, note.raw_key() as u8);
        let message = match event.as_core_event() {
            Some(CoreEventSpace::NoteOn(on)) => {
                let (channel, key) = place(on.pckn());
                Message::On {
                    channel,
                    key,
                    velocity: midi_velocity(on.velocity()),
                }
            }
            Some(CoreEventSpace::NoteOff(off)) => {
                let (channel, key) = place(off.pckn());
                Message::Off { channel, key }
            }
            Some(CoreEventSpace::Midi(midi)) if midi.data()[1] == 64 => Message::Pedal {
                down: midi.data()[2] >= 64,
            },
            Some(CoreEventSpace::ParamValue(value)) => {
                self.moved = value.param_id().map(ClapId::get);
                return Ok(());
            }
            _ => return Ok(()),
        };
        self.events.push((event.header().time() as usize, message));
        Ok(())
    }
}

fn transport(rolling_at: Option<f64>) -> TransportEvent {
    let seconds = rolling_at.unwrap_or(0.0);
    let (beats, mut flags) = (
        seconds * TEMPO / 60.0,
        TransportFlags::HAS_TEMPO | TransportFlags::HAS_TIME_SIGNATURE,
    );
    flags |= TransportFlags::HAS_BEATS_TIMELINE | TransportFlags::HAS_SECONDS_TIMELINE;
    flags.set(TransportFlags::IS_PLAYING, rolling_at.is_some());
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags,
        song_pos_beats: BeatTime::from_float(beats),
        song_pos_seconds: SecondsTime::from_float(seconds),
        tempo: TEMPO,
        tempo_inc: 0.0,
        loop_start_beats: BeatTime::from_int(0),
        loop_end_beats: BeatTime::from_int(0),
        loop_start_seconds: SecondsTime::from_int(0),
        loop_end_seconds: SecondsTime::from_int(0),
        bar_start: BeatTime::from_float((beats / 4.0).floor() * 4.0),
        bar_number: (beats / 4.0) as i32,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}

//! The session and its processor, as CLAP and VST3 hosts see them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use midi_types::MidiMessage;
use nice_plug::context::process::SendEventError;
use nice_plug::midi::{Channel, Key, MidiResult, VoiceID};
use nice_plug::prelude::*;

use tasto_editor::HostedEditor;
use tasto_ports::PluginPort;
use tasto_session::{
    MidiEvent, Notice, PendingNoteOffs, Processor, Session, Transport, host_state,
};

#[derive(Default)]
pub(crate) struct Tasto<const IS_CLAP: bool> {
    processor: Option<Processor>,
    /// Hosts restart a plugin in mid-note, as when its latency changes.
    pending: Option<PendingNoteOffs>,
    reported_latency: u32,
    /// From the first activation on, so that what is connected to it outlasts a restart.
    port: Option<PluginPort>,
    session: Session,
}

/// The session, as the framework automates, saves and loads it.
struct HostedParams(Session);

// SAFETY: the pointers lead into the session's parameters, which live as long as `self` and never
// move.
unsafe impl Params for HostedParams {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        self.0.params().param_map()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        self.0.save_fields()
    }

    fn deserialize_fields(&self, fields: &BTreeMap<String, String>) {
        host_state::restore_capture_switch(self.0.params(), fields);
        if let Err(problem) = self.0.load_fields(fields) {
            self.0.send(Notice::problem(problem));
        }
    }
}

const fn layout(channels: u32) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(channels),
        main_output_channels: NonZeroU32::new(channels),
        ..AudioIOLayout::const_default()
    }
}

impl<const IS_CLAP: bool> Plugin for Tasto<IS_CLAP> {
    const NAME: &'static str = "Tasto";
    const VENDOR: &'static str = "Tasto";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[layout(2), layout(1)];
    // VST3 would need 2080 more parameters to receive controllers, and some hosts take many seconds
    // to list those. There the host maps a controller to "Next set-up".
    const MIDI_INPUT: MidiConfig = match IS_CLAP {
        true => MidiConfig::MidiCCs,
        false => MidiConfig::Basic,
    };
    const MIDI_OUTPUT: MidiConfig = MidiConfig::MidiCCs;

    type Editor = HostedEditor;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        Arc::new(HostedParams(self.session.clone()))
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        Some(HostedEditor::new(self.session.clone()))
    }

    fn filter_state(saved: &mut PluginState) {
        host_state::sanitise(saved);
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.deactivate();
        let (rate, max_block) = (
            config.sample_rate.round() as u32,
            config.max_buffer_size as usize,
        );
        if self.port.is_none() {
            let port = PluginPort::start(&self.session);
            self.port = (port.map_err(|error| self.session.send(Notice::problem(error)))).ok();
        }
        match Processor::new(&self.session, rate, max_block) {
            Ok(mut processor) => {
                // In VST3 the framework gives the mode of the activation before this one.
                let is_reliable = context.plugin_api() == PluginApi::Clap;
                processor.set_offline(is_reliable && config.process_mode == ProcessMode::Offline);
                if let Some(pending) = self.pending.take() {
                    processor.inherit(pending);
                }
                self.reported_latency = processor.latency_samples();
                self.processor = Some(processor);
            }
            // Refusing would silence the track. This way the audio passes and the editor says why.
            Err(error) => {
                self.reported_latency = 0;
                self.session.send(Notice::problem(error));
            }
        }
        context.set_latency_samples(self.reported_latency);
        true
    }

    fn reset(&mut self) {
        if let Some(processor) = &mut self.processor {
            processor.reset();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(processor) = &mut self.processor else {
            if let Some(pending) = &mut self.pending {
                pending.flush(|event| send(context, event).is_none());
            }
            return ProcessStatus::KeepAlive;
        };
        while let Some(event) = context.next_event() {
            if let Some(MidiResult::Basic(message)) = event.as_midi() {
                processor.receive_midi(&message);
            }
        }
        let transport = Transport::from_host(context.transport());
        let block = (Instant::now(), f64::from(context.transport().sample_rate));
        let is_bouncing = processor.is_bouncing();
        let mut port = self.port.as_mut().and_then(PluginPort::queue);
        processor.process(buffer.as_slice(), &transport, |event| {
            let Some(port) = &mut port else {
                return send(context, event).is_none();
            };
            // A host that takes no MIDI at all must not hold up the port, which is there for it.
            let mut to_host =
                |_: &_| !matches!(send(context, event), Some(SendEventError::HostBufferFull));
            match event.message {
                MidiMessage::NoteOn(..) if is_bouncing => to_host(&event),
                _ => port.send(&event, block, to_host),
            }
        });
        if self.reported_latency != processor.latency_samples() {
            self.reported_latency = processor.latency_samples();
            match context.plugin_api() {
                // CLAP allows the news only during activation. Given it here, the framework would
                // pass it on at its next turn on the main thread, when Tasto may be inactive.
                PluginApi::Clap => context.request_restart(),
                _ => context.set_latency_samples(self.reported_latency),
            }
        }
        // Anything else lets a CLAP host stop calling in silence, with note-offs still due.
        ProcessStatus::KeepAlive
    }

    fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.port.iter().for_each(PluginPort::end_notes);
            self.pending = Some(processor.stop());
        }
    }
}

/// Returns why the event should be offered again, if it should.
fn send<const IS_CLAP: bool>(
    context: &mut impl ProcessContext<Tasto<IS_CLAP>>,
    event: MidiEvent,
) -> Option<SendEventError> {
    let (_, refusal) = context.try_send_event(host_event(event)?).err()?;
    let passes = matches!(
        refusal,
        SendEventError::HostBufferFull | SendEventError::NoOutputBuffer
    );
    passes.then_some(refusal)
}

fn host_event(event: MidiEvent) -> Option<NoteEvent<()>> {
    let timing = event.offset as u32;
    let [status, number, value] = event.bytes();
    let (channel, key) = (Channel::Number(status & 0x0f), Key::Number(number));
    let voice_id = VoiceID::Wildcard;
    // A little above the step, so that hosts which truncate get the same as those which round.
    let value = if value == 0 {
        0.0
    } else {
        ((f32::from(value) + 0.01) / 127.0).min(1.0)
    };
    match event.message {
        MidiMessage::NoteOn(..) => Some(NoteEvent::NoteOn {
            timing,
            voice_id,
            channel,
            key,
            velocity: value,
        }),
        MidiMessage::NoteOff(..) => Some(NoteEvent::NoteOff {
            timing,
            voice_id,
            channel,
            key,
            velocity: value,
        }),
        MidiMessage::ControlChange(..) => Some(NoteEvent::MidiCC {
            timing,
            channel: status & 0x0f,
            cc: number,
            value,
        }),
        MidiMessage::ProgramChange(..) => Some(NoteEvent::MidiProgramChange {
            timing,
            channel: status & 0x0f,
            program: number,
        }),
        MidiMessage::PitchBendChange(_, bend) => Some(NoteEvent::MidiPitchBend {
            timing,
            channel: status & 0x0f,
            value: f32::from(u16::from(bend)) / 16383.0,
        }),
        _ => None,
    }
}

impl ClapPlugin for Tasto<true> {
    const CLAP_ID: &'static str = "tasto.piano-to-midi";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Turns a piano's sound into MIDI, live");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::NoteDetector,
        ClapFeature::Analyzer,
        ClapFeature::Mono,
        ClapFeature::Stereo,
    ];
}

impl Vst3Plugin for Tasto<false> {
    const VST3_CLASS_ID: [u8; 16] = *b"TastoPianoToMIDI";
    // When hosts ask, the framework reports no tail. They go on calling a generator in silence, where
    // Play in sync and Listen still have work to do.
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[
        Vst3SubCategory::Fx,
        Vst3SubCategory::Tools,
        Vst3SubCategory::Generator,
    ];
}

//! Tasto.vst3 in vst3-host.

use vst3_host::{AudioBuffers, Plugin, PluginEventData, ProcessMode, TransportPosition, Vst3Host};

use crate::host::{Host, Message, Setup, TEMPO, midi_velocity};

pub struct Vst3 {
    pub plugin: Plugin,
}

impl Host for Vst3 {
    fn load(setup: Setup) -> Self {
        let host = Vst3Host::builder()
            .input_channels(2)
            .output_channels(2)
            .tempo(TEMPO)
            .build();
        let mut host = Self {
            plugin: host.unwrap().load_plugin(crate::bundles::vst3()).unwrap(),
        };
        host.restart(setup);
        host
    }

    fn set(&mut self, number: u32, normalized: f64) {
        self.plugin.set_parameter(number, normalized).unwrap();
    }

    fn process(
        &mut self,
        audio: &mut [Vec<f32>; 2],
        position: Option<i64>,
    ) -> Vec<(usize, Message)> {
        let (samples, rate) = (position.unwrap_or(0), self.plugin.sample_rate());
        let quarter_notes = samples as f64 / rate * TEMPO / 60.0;
        self.plugin.set_playing(position.is_some()).unwrap();
        self.plugin
            .set_transport_position(TransportPosition {
                samples,
                quarter_notes,
            })
            .unwrap();
        let mut buffers = AudioBuffers::new(audio.len(), audio.len(), audio[0].len(), rate);
        buffers.inputs = audio.to_vec();
        self.plugin.process_audio(&mut buffers).unwrap();
        audio.clone_from_slice(&buffers.outputs);
        let message = |data| match data {
            PluginEventData::NoteOn {
                channel,
                pitch,
                velocity,
                ..
            } => Message::On {
                channel: channel as u8,
                key: pitch as u8,
                velocity: midi_velocity(f64::from(velocity)),
            },
            PluginEventData::NoteOff { channel, pitch, .. } => Message::Off {
                channel: channel as u8,
                key: pitch as u8,
            },
            PluginEventData::LegacyMidiCcOut {
                control_number: 64,
                value,
                ..
            } => Message::Pedal { down: value >= 64 },
            other => panic!("unexpected {other:?}"),
        };
        let events = self.plugin.take_output_events().into_iter();
        events
            .map(|event| (event.sample_offset as usize, message(event.data)))
            .collect()
    }

    fn reset(&mut self) {
        self.plugin.stop_processing().unwrap();
        self.plugin.start_processing().unwrap();
    }

    fn restart(&mut self, setup: Setup) {
        if self.plugin.is_processing() {
            self.plugin.stop_processing().unwrap();
        }
        self.plugin
            .reconfigure(setup.rate.into(), setup.block)
            .unwrap();
        // Last, so that the framework tells the plugin the mode from before, as it does in DAWs.
        self.plugin
            .set_process_mode(if setup.paced {
                ProcessMode::Realtime
            } else {
                ProcessMode::Offline
            })
            .unwrap();
        self.plugin.start_processing().unwrap();
    }

    fn latency(&mut self) -> usize {
        self.plugin.latency_samples() as usize
    }

    fn save(&mut self) -> Vec<u8> {
        self.plugin.save_state().unwrap()
    }

    fn wrap(json: &[u8]) -> Vec<u8> {
        json.to_vec()
    }

    fn try_restore(&mut self, state: &[u8]) -> bool {
        self.plugin.load_state(state).is_ok()
    }
}

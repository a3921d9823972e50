//! The pickers that the standalone adds to the editor.

use std::num::NonZero;
use std::time::{Duration, Instant};

use egui::{ComboBox, Ui};
use tasto_editor::Panel;
use tasto_editor::dialogs::{DialogKind, DialogRequest, Dialogs, system_dialog};
use tasto_ports::{HAS_VIRTUAL_PORTS, NAME};
use tasto_session::Session;

use super::audio::{self, FileInput};
use super::config::DeviceConfig;
use super::device_manager::{Command, DeviceHandle, Status};
use super::quit;

const BUFFER_SIZES: [u32; 7] = [32, 64, 128, 256, 512, 1024, 2048];
/// While the panel shows, so that a device appears soon after it is plugged in.
const RESCAN: Duration = Duration::from_secs(3);
const REPAINT: Duration = Duration::from_millis(250);

pub struct DevicePanel {
    session: Session,
    handle: DeviceHandle,
    next_scan: Instant,
    dialogs: Dialogs,
}

impl DevicePanel {
    pub fn new(session: &Session, handle: DeviceHandle) -> Self {
        Self {
            session: session.clone(),
            handle,
            next_scan: Instant::now(),
            dialogs: Dialogs::new(system_dialog()),
        }
    }

    fn source(&mut self, ui: &mut Ui, status: &Status) {
        match &status.stream {
            Some(stream) => ui.label(format!("{stream}.")),
            None => ui.label("There is no audio input."),
        };
        ui.horizontal_wrapped(|ui| {
            if ui
                .button("Play the demo")
                .on_hover_text(tasto_media::demo::CREDIT)
                .clicked()
            {
                self.handle.send(Command::Play(Some(FileInput::Demo)));
            }
            let file = ui
                .button("Play a file…")
                .on_hover_text("A recording stands in for the microphone");
            if file.clicked() {
                self.ask_for_file();
            }
            if status.file_input.is_some()
                && ui
                    .button("Stop")
                    .on_hover_text("Back to the microphone")
                    .clicked()
            {
                self.handle.send(Command::Play(None));
            }
        });
        let mut audible = !self.session.params().mute.value();
        let switch = ui.checkbox(&mut audible, "Send the input to the speakers");
        if switch
            .on_hover_text("With a microphone, wear headphones")
            .changed()
        {
            self.session.set(|params| &params.mute, !audible);
        }
    }

    fn ask_for_file(&self) {
        let request = DialogRequest::new(
            "Recordings",
            tasto_media::AUDIO_EXTENSIONS,
            DialogKind::OneFile,
        );
        let handle = self.handle.clone();
        self.dialogs.ask(&self.session, request, move |mut paths| {
            handle.send(Command::Play(paths.pop().map(FileInput::File)));
            Ok(tasto_session::Command::Notify(None))
        });
    }
}

impl Panel for DevicePanel {
    fn ui(&mut self, ui: &mut Ui) {
        if Instant::now() >= self.next_scan {
            self.next_scan = Instant::now() + RESCAN;
            self.handle.send(Command::Rescan);
        }
        ui.ctx().request_repaint_after(REPAINT);
        let status = self.handle.status().clone();
        self.source(ui, &status);
        ui.separator();
        let choices = pickers(ui, &status);
        if choices != status.choices {
            self.handle.send(Command::Choose(choices));
        }
    }

    fn problem(&mut self) -> Option<String> {
        self.handle.status().problem.clone()
    }

    fn should_close(&mut self) -> bool {
        quit::is_requested()
    }
}

fn pickers(ui: &mut Ui, status: &Status) -> DeviceConfig {
    let Status {
        choices: old,
        device_list,
        ..
    } = status;
    let named = |names: Vec<String>| names.into_iter().map(|name| (name.clone(), name));
    let channels = 1..=status
        .stream
        .as_ref()
        .map_or(0, |stream| stream.channels as u16);
    let channels = channels
        .filter_map(NonZero::new)
        .map(|channel| (channel, channel.to_string()));
    let sizes = BUFFER_SIZES
        .into_iter()
        .filter_map(NonZero::new)
        .map(|size| (size, format!("{size} samples")));
    let own_port = if HAS_VIRTUAL_PORTS {
        format!("{NAME} (virtual port)")
    } else {
        "None".to_owned()
    };

    let system = picker(
        ui,
        "Audio system",
        &old.system,
        "Automatic",
        named(audio::systems()),
    );
    let device = picker(
        ui,
        "Device",
        &old.device,
        "Default",
        device_list.inputs.iter().cloned(),
    );
    let mut new = old.clone();
    new.channel = picker(ui, "Channel", &old.channel, "First two, mixed", channels);
    if audio::has_buffer_size(status.stream.as_ref().map_or("", |stream| &stream.system)) {
        new.buffer = picker(ui, "Buffer size", &old.buffer, "The device's own", sizes);
    }
    let outputs = device_list.outputs.iter().cloned();
    new.output = picker(ui, "Output", &old.output, "Default", outputs);
    new.midi_port = picker(
        ui,
        "MIDI port",
        &old.midi_port,
        &own_port,
        named(device_list.midi_ports.clone()),
    );
    let inputs = named(device_list.midi_inputs.clone());
    new.midi_input = picker(
        ui,
        "MIDI input, for a footswitch",
        &old.midi_input,
        "None",
        inputs,
    );
    new.set_device(device);
    new.set_system(system);
    new
}

/// A menu of named values after a default, which is `None`. Returns the one that is chosen now.
fn picker<T: Clone + PartialEq + ToString>(
    ui: &mut Ui,
    label: &str,
    current: &Option<T>,
    default: &str,
    values: impl Iterator<Item = (T, String)>,
) -> Option<T> {
    let mut entries = vec![(None, default.to_owned())];
    entries.extend(values.map(|(value, name)| (Some(value), name)));
    // What is chosen may be unplugged.
    let shown = entries
        .iter()
        .find(|(value, _)| value == current)
        .map(|(_, name)| name.clone());
    let shown = shown
        .or(current.as_ref().map(T::to_string))
        .unwrap_or_default();
    let mut chosen = current.clone();
    let label = ui.label(label);
    let menu = ComboBox::from_id_salt(label.id)
        .width(ui.available_width())
        .truncate()
        .selected_text(shown);
    let menu = menu.show_ui(ui, |ui| {
        for (value, name) in entries {
            let hint = value
                .as_ref()
                .map(T::to_string)
                .filter(|id| !name.contains(id));
            let entry = ui.selectable_value(&mut chosen, value, name);
            // ALSA gives many devices one name.
            hint.map(|id| entry.on_hover_text(id));
        }
    });
    menu.response.labelled_by(label.id);
    chosen
}

#[cfg(test)]
mod tests {
    use egui::accesskit::Role;
    use egui_kittest::Harness;
    use egui_kittest::kittest::Queryable;

    use super::*;

    #[test]
    fn each_picker_sets_its_choice_and_a_new_system_clears_the_rest() {
        let mut status = Status::default();
        status.device_list.inputs = vec![("hw:1".into(), "Interface".into())];
        status.device_list.midi_ports = vec!["Synth".into()];
        status.device_list.outputs = vec![("hw:2".into(), "Headphones".into())];
        status.device_list.midi_inputs = vec!["Pedals".into()];
        status.stream = Some(audio::Description {
            system: String::new(),
            source: String::new(),
            channels: 4,
            sample_rate: 48_000,
            buffer: None,
        });
        let draw = |ui: &mut Ui, status: &mut Status| status.choices = pickers(ui, status);
        let mut harness = Harness::new_ui_state(draw, status);
        let mut pick = |menu, entry| {
            harness.get_by_role_and_label(Role::ComboBox, menu).click();
            harness.run();
            harness.get_by_label(entry).click();
            harness.run();
            harness.state().choices.clone()
        };
        pick("Device", "Interface");
        pick("Channel", "3");
        pick("Buffer size", "128 samples");
        pick("Output", "Headphones");
        pick("MIDI input, for a footswitch", "Pedals");
        let expected = DeviceConfig {
            system: None,
            device: Some("hw:1".into()),
            channel: NonZero::new(3),
            buffer: NonZero::new(128),
            output: Some("hw:2".into()),
            midi_port: Some("Synth".into()),
            midi_input: Some("Pedals".into()),
        };
        assert_eq!(pick("MIDI port", "Synth"), expected);
        assert_eq!(
            pick("Audio system", "JACK"),
            DeviceConfig {
                system: Some("JACK".into()),
                ..DeviceConfig::default()
            }
        );
    }
}

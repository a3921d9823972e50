//! The side sheets: the remaining parameters, and how to route the MIDI in each host.

use egui::{ComboBox, RichText, Ui};
use tasto_session::Command;

use crate::controls::{MIN_DURATION_TIP, RANGE_TIP};
use crate::outbox::Request;
use crate::scene::Scene;
use crate::{sound_check_view, takes_folder, theme, widgets};

const TIMING_TIPS: [&str; 2] = [
    "Notes leave as early as possible. For playing live.",
    "The audio is delayed and the host is told, so that recorded notes sit exactly where they were played.",
];
const INPUT_TIPS: [&str; 3] = [
    "Listen to both channels.",
    "Listen to the left channel only.",
    "Listen to the right channel only.",
];

const ROUTES: [(&str, &str); 7] = [
    (
        "Ableton Live",
        "On a MIDI track, set MIDI From to this track and, below it, to Tasto. Set Monitor to In.",
    ),
    (
        "Ardour",
        "Turn off Strict I/O for this track. Connect its MIDI output to a MIDI track's input.",
    ),
    (
        "Bitwig Studio",
        "On an instrument track, choose this track as the note input.",
    ),
    (
        "Cubase",
        "On a MIDI or instrument track, choose Tasto as the input, and turn on monitoring.",
    ),
    (
        "FL Studio",
        "In the wrapper's settings, give Tasto's output port and the instrument's input port the same number.",
    ),
    (
        "Logic, GarageBand",
        "They load neither VST3 nor CLAP. Run the Tasto program, which appears as a MIDI input.",
    ),
    (
        "Reaper",
        "Put the instrument after Tasto on the same track. To keep the notes, record the track's output (MIDI).",
    ),
];

fn section(ui: &mut Ui, name: &str) {
    ui.add_space(6.0);
    ui.label(widgets::caption(name));
}

fn row(ui: &mut Ui, name: &str, contents: impl FnOnce(&mut Ui)) {
    let (_, rect) = ui.allocate_space(egui::vec2(ui.available_width(), theme::CONTROL_HEIGHT));
    widgets::from_left(ui, rect, |ui| ui.label(name));
    widgets::from_right(ui, rect, contents);
}

pub fn settings(ui: &mut Ui, scene: &Scene) {
    let (params, controls) = (scene.params, scene.controls);
    sound_check_view::buttons(ui, scene);
    section(ui, "MIDI");
    if scene.has_host {
        row(ui, "Timing", |ui| {
            controls.choice(ui, &params.timing, &TIMING_TIPS)
        });
    }
    controls.switch(
        ui,
        &params.pedal,
        "Sends the sustain pedal, and ends each note when its key comes up. Not in Classic mode.",
    );
    controls.slider(
        ui,
        &params.transpose,
        "Shifts every zone, in semitones. Your takes keep what you played.",
    );
    controls.slider(
        ui,
        &params.velocity_curve,
        "Makes every zone softer or louder.",
    );
    controls.slider(
        ui,
        &params.midi_channel,
        "The channel of the clip, and of each zone that has none of its own.",
    );
    if scene.has_host {
        controls.switch(
            ui,
            &params.midi_control,
            "Lets program changes and footswitches on Tasto's MIDI input change the set-up.",
        );
    }

    section(ui, "Audio");
    row(ui, "Input", |ui| {
        controls.choice(ui, &params.input_channel, &INPUT_TIPS)
    });
    controls.switch(
        ui,
        &params.mute,
        "Silences the piano's own sound. The zones still play.",
    );

    section(ui, "Detection");
    controls.slider(ui, &params.min_duration, MIN_DURATION_TIP);
    controls.slider(ui, &params.lowest_key, RANGE_TIP);
    controls.slider(ui, &params.highest_key, RANGE_TIP);
    controls.slider(ui, &params.reference, "The pitch of the A above middle C.");
    controls.switch(
        ui,
        &params.follow_tuning,
        "Follows a piano that is a little sharp of the reference pitch, or well flat of it.",
    );
    controls.slider(
        ui,
        &params.beta,
        "Classic mode only. Low values weigh quiet overtones more, and high values loud ones.",
    );

    section(ui, "Takes folder");
    takes_folder::show(ui, scene);
}

pub fn routing(ui: &mut Ui, scene: &Scene) {
    widgets::note(
        ui,
        "Tasto sits on the audio track. To record its notes, or play another instrument, send them to another track.",
    );
    midi_port(ui, scene);
    for (host, route) in ROUTES {
        ui.add_space(4.0);
        ui.label(RichText::new(host).font(theme::bold(13.0)));
        ui.add_space(-4.0);
        widgets::note(ui, route);
    }
}

fn midi_port(ui: &mut Ui, scene: &Scene) {
    let mut chosen = scene.snapshot.midi_port.clone();
    let text = |port: &Option<String>| match port.as_deref() {
        None => "Off".into(),
        Some("") => format!("{} (virtual port)", tasto_ports::NAME),
        Some(name) => name.to_owned(),
    };
    let label = ui.label("Also send to a MIDI port");
    let menu = ComboBox::from_id_salt(label.id).width(ui.available_width());
    let menu = menu.truncate().selected_text(text(&chosen));
    let menu = menu.show_ui(ui, |ui| {
        let own = tasto_ports::HAS_VIRTUAL_PORTS.then(String::new);
        let ports = own.into_iter().chain(scene.midi_ports.iter().cloned());
        for port in [None].into_iter().chain(ports.map(Some)) {
            ui.selectable_value(&mut chosen, port.clone(), text(&port));
        }
    });
    let tip = "For a DAW that takes no MIDI from an effect.";
    if (menu.response.labelled_by(label.id).on_hover_text(tip)).clicked() {
        scene.outbox.push(Request::ListMidiPorts);
    }
    if chosen != scene.snapshot.midi_port {
        scene.send(Command::SetMidiPort(chosen));
    }
}

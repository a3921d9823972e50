//! What several parts of the clip view show.

use egui::{Align2, DragValue, Key, Modifiers, Rect, Sense, Ui, vec2};
use tasto_session::clip::{Clip, ClipCommand};

use super::takes_menu::takes_menu;
use crate::outbox::Request;
use crate::scene::Scene;
use crate::theme;
use crate::widgets::{self, Button, ButtonStyle, Icon};

pub const NEEDS_AUDIO: &str =
    "That needs the audio of this take, which is missing. Press Locate to find it.";

/// The ways to get a clip.
pub fn source_buttons(ui: &mut Ui, scene: &Scene, capture_style: ButtonStyle) {
    let capture = Button::new("Capture", "Arm Tasto, then play or bounce the clip.");
    if capture.icon(Icon::Record).style(capture_style).clicked(ui) {
        scene.controls.set(&scene.params.capture, true);
        scene.send(ClipCommand::PrepareCapture);
    }
    let open = Button::new(
        "Open…",
        "Open a recording or a MIDI file. You can also drop one on this window.",
    );
    if open.clicked(ui) {
        scene.outbox.push(Request::OpenAudio(None));
    }
    takes_menu(ui, scene);
}

pub fn locate_button(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    let problem = scene.snapshot.clips.audio_problem.as_deref();
    let tip = problem.unwrap_or("Choose the recording that these notes came from.");
    if Button::new("Locate…", tip).clicked(ui) {
        scene.outbox.push(Request::LocateAudio(clip.id()));
    }
}

pub fn name_menu(menu: egui::Response, name: &str, tip: &str) {
    menu.widget_info(|| egui::WidgetInfo::labeled(egui::Role::ComboBox, true, name));
    menu.on_hover_text(tip);
}

/// Takes a key, unless the user is typing.
pub fn is_pressed(ui: &Ui, modifiers: Modifiers, key: Key) -> bool {
    !ui.ctx().egui_wants_keyboard_input() && ui.input_mut(|input| input.consume_key(modifiers, key))
}

/// A row of controls at the top right of the waveform, laid out from the right.
pub fn over_waveform(ui: &mut Ui, lane: Rect, width: f32, contents: impl FnOnce(&mut Ui)) {
    let size = vec2(width, theme::CONTROL_HEIGHT + 8.0);
    let bar = Align2::RIGHT_TOP.align_size_within_rect(size, lane.shrink(2.0));
    ui.interact(bar, ui.scope_id().with("over waveform"), Sense::CLICK);
    ui.painter().rect_filled(bar, theme::RADIUS, theme::PANEL);
    widgets::from_right(ui, bar.shrink2(vec2(6.0, 0.0)), contents);
}

/// For a tempo in quarter notes a minute. Returns a new one.
pub fn tempo_field(ui: &mut Ui, mut tempo: f64, name: &str, tip: &str) -> Option<f64> {
    let field = DragValue::new(&mut tempo).range(20.0..=300.0);
    let field = field.clamp_existing_to_range(false).speed(0.2);
    let field = ui.add(field.max_decimals(1).suffix(" bpm"));
    field.widget_info(|| egui::WidgetInfo::labeled(egui::Role::SpinButton, true, name));
    field.on_hover_text(tip).changed().then_some(tempo)
}

//! What several parts of the clip view show.

use egui::Ui;
use tasto_session::clip::ClipCommand;

use crate::outbox::Request;
use crate::scene::Scene;
use crate::widgets::{Button, ButtonStyle, Icon};

pub const NEEDS_AUDIO: &str = "A project keeps the notes, but not the audio. To analyse it in another way, capture or open it again.";

/// The two ways to get a clip.
pub fn source_buttons(ui: &mut Ui, scene: &Scene, capture_style: ButtonStyle) {
    let capture = Button::new("Capture", "Arm Tasto, then play or bounce the clip.");
    if capture.icon(Icon::Record).style(capture_style).clicked(ui) {
        scene.controls.set(&scene.params.capture, true);
        scene.send(ClipCommand::PrepareCapture);
    }
    let open = Button::new(
        "Open…",
        "Open an audio file. You can also drop one on this window.",
    );
    if open.clicked(ui) {
        scene.outbox.push(Request::OpenAudio);
    }
}

pub fn name_menu(menu: egui::Response, name: &str, tip: &str) {
    menu.widget_info(|| egui::WidgetInfo::labeled(egui::Role::ComboBox, true, name));
    menu.on_hover_text(tip);
}

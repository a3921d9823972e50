//! What several parts of the clip view show.

use egui::Ui;
use tasto_session::clip::{Clip, ClipCommand};

use super::takes_menu::takes_menu;
use crate::outbox::Request;
use crate::scene::Scene;
use crate::widgets::{Button, ButtonStyle, Icon};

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
        "Open an audio file. You can also drop one on this window.",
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

//! The pair of buttons that get notes out as a MIDI file.

use egui::Ui;
use tasto_session::{Export, Notice};

use crate::outbox::Request;
use crate::scene::Scene;
use crate::widgets::Button;

/// For a right-to-left row.
pub fn show(ui: &mut Ui, scene: &Scene, enabled: bool, export: impl Fn() -> Export) {
    let save = Button::new("Save…", "Save these notes as a MIDI file.").enabled(enabled);
    if save.clicked(ui) {
        scene.outbox.push(Request::SaveMidi(export()));
    }
    let drag = Button::new("Drag MIDI", "Drag this onto a track or into a folder.").draggable();
    let drag = drag.lit(enabled).enabled(enabled).show(ui);
    if drag.clicked() {
        scene.send(Notice::info(
            "Hold the button down and drag it onto a track, or use Save.",
        ));
    }
    if drag.dragged() {
        ui.ctx().set_cursor_icon(egui::CursorIcon::Copy);
    }
    if drag.drag_started() {
        scene.outbox.push(Request::DragMidi(export()));
    }
}

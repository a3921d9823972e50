//! The menu of a project's takes.

use std::sync::Arc;

use egui::{ScrollArea, Ui};
use tasto_session::clip::ClipCommand;

use crate::outbox::Request;
use crate::scene::Scene;
use crate::widgets::{self, Button};

pub fn takes_menu(ui: &mut Ui, scene: &Scene) {
    let clips = &scene.snapshot.clips;
    let tip = "Every recording that was captured or opened here stays, with its edits.";
    let menu = Button::new("Takes", tip).show(ui);
    egui::Popup::menu(&menu).show(|ui| {
        ui.spacing_mut().item_spacing.y = 2.0;
        let open = clips.clip.as_ref().map(|clip| clip.id());
        ScrollArea::vertical().max_height(260.0).show(ui, |ui| {
            for (index, take) in clips.takes.iter().enumerate().rev() {
                let (name, length) = (
                    widgets::short(take.name(), 40),
                    widgets::clock(take.seconds()),
                );
                let text = format!("{}. {name}, {length}", index + 1);
                if ui.selectable_label(Some(take.id()) == open, text).clicked() {
                    scene.send(ClipCommand::Select(take.id()));
                }
            }
        });
        if let Some(clip) = &clips.clip {
            ui.separator();
            let save = egui::Button::new("Save its audio…");
            if ui.add_enabled(clip.has_audio(), save).clicked() {
                scene.outbox.push(Request::SaveAudio(Arc::clone(clip)));
            }
            if ui.button("Remove this take").clicked() {
                scene.send(ClipCommand::Remove(clip.id()));
            }
        }
        if let Some(removed) = &clips.last_removed
            && ui
                .button(format!("Bring back {}", widgets::short(removed.name(), 40)))
                .clicked()
        {
            scene.send(ClipCommand::BringBack);
        }
        let tip = "Every capture is in the takes folder, even if its project was never saved.";
        if ui
            .button("Open an earlier capture…")
            .on_hover_text(tip)
            .clicked()
        {
            let folder = scene.snapshot.folder.clone();
            scene.outbox.push(Request::OpenAudio(Some(folder)));
        }
    });
}

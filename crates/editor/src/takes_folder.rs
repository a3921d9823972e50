//! In the settings: where the takes are kept, how much room they take, and clearing them out.

use egui::{Label, RichText, Ui};
use tasto_session::Command;

use crate::scene::Scene;
use crate::theme;
use crate::widgets::{self, Button, ButtonStyle};

const WARNING: &str = "This deletes the captures and live takes that this project does not use. \
    Other projects keep their notes, but lose their audio.";

pub fn show(ui: &mut Ui, scene: &Scene) {
    let (folder, contents) = (&scene.snapshot.folder, &scene.snapshot.folder_contents);
    let path = RichText::new(folder.to_string_lossy()).size(11.5);
    ui.add(Label::new(path.color(theme::MUTED)).wrap());
    let id = ui.scope_id().with("asks to clear");
    let mut is_asking = ui.data(|data| data.get_temp(id)).unwrap_or(false);
    if is_asking {
        widgets::note(ui, WARNING);
    }
    ui.horizontal(|ui| {
        if is_asking {
            let delete = Button::new("Delete them", "This cannot be undone.");
            if delete.style(ButtonStyle::Danger).clicked(ui) {
                scene.send(Command::ClearFolder);
                is_asking = false;
            }
            is_asking &= !Button::new("Keep them", "Leave the folder as it is.").clicked(ui);
        } else {
            let clear = Button::new("Clear…", "Make room on the disk.");
            is_asking = clear.enabled(contents.files > 0).clicked(ui);
            let files = widgets::count(contents.files, "file");
            ui.label(format!("{files}, {}", size(contents.bytes)));
        }
    });
    ui.data_mut(|data| data.insert_temp(id, is_asking));
}

fn size(bytes: u64) -> String {
    match bytes as f64 / 1e6 {
        megabytes @ 1000.0.. => format!("{:.1} GB", megabytes / 1000.0),
        megabytes => format!("{megabytes:.1} MB"),
    }
}

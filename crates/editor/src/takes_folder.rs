//! In the settings: where the takes are kept, how much room they take, and clearing them out.

use std::collections::BTreeSet;
use std::path::PathBuf;

use egui::{Checkbox, Label, RichText, ScrollArea, Stroke, Ui, vec2};
use tasto_session::{Command, TakeFile};

use crate::scene::Scene;
use crate::theme;
use crate::widgets::{self, Button, ButtonStyle};

const ROW_HEIGHT: f32 = 22.0;

type Chosen = BTreeSet<PathBuf>;

pub fn show(ui: &mut Ui, scene: &Scene) {
    let (folder, contents) = (&scene.snapshot.folder, &scene.snapshot.folder_contents);
    let path = RichText::new(folder.to_string_lossy()).size(11.5);
    ui.add(Label::new(path.color(theme::MUTED)).wrap());
    ui.label(tally(contents.takes.iter()));
    if contents.cleared_bytes > 0 {
        let size = size(contents.cleared_bytes);
        let advice = format!("{size} more are in its Cleared folder. Delete that to make room.");
        widgets::note(ui, advice);
    }
    let id = ui.scope_id().with("chosen to clear");
    let mut chosen: Option<Chosen> = ui.data(|data| data.get_temp(id)).flatten();
    ui.horizontal(|ui| {
        let clear = Button::new("Clear…", "See the takes, and choose which to clear out.");
        if clear.enabled(!contents.takes.is_empty()).clicked(ui) {
            scene.send(Command::SurveyFolder);
            chosen = Some(Chosen::new());
        }
        if Button::new("Show the folder", "Open it in the file manager.").clicked(ui) {
            scene.send(Command::ShowFolder);
        }
    });
    chosen.take_if(|chosen| {
        let frame = egui::Frame::popup(ui.style()).inner_margin(theme::MARGIN);
        let dialog = egui::Modal::new(id).frame(frame.fill(theme::PANEL));
        let dialog = dialog.show(ui.ctx(), |ui| choose(ui, chosen, scene));
        dialog.inner || dialog.should_close()
    });
    ui.data_mut(|data| data.insert_temp(id, chosen));
}

/// Returns whether the user is done.
fn choose(ui: &mut Ui, chosen: &mut Chosen, scene: &Scene) -> bool {
    let takes = &scene.snapshot.folder_contents.takes;
    let unused = || takes.iter().filter(|take| take.used_by.is_none());
    ui.set_width(680.0);
    ui.visuals_mut().widgets.inactive.bg_stroke = Stroke::new(1.0, theme::FAINT);
    widgets::title(ui, "Clear takes");
    widgets::note(
        ui,
        "The takes that you choose move to the Cleared folder. Those that are in use stay.",
    );
    ui.separator();
    let list = ScrollArea::vertical().max_height(280.0);
    list.show_rows(ui, ROW_HEIGHT, takes.len(), |ui, rows| {
        takes[rows].iter().for_each(|take| row(ui, take, chosen));
    });
    ui.separator();
    let doomed = Vec::from_iter(unused().filter(|take| chosen.contains(&take.path)));
    let (_, buttons) = ui.allocate_space(vec2(ui.available_width(), theme::CONTROL_HEIGHT));
    widgets::from_left(ui, buttons, |ui| {
        let all = Button::new("Choose all unused", "Every take that nothing needs.");
        if all.enabled(doomed.len() < unused().count()).clicked(ui) {
            chosen.extend(unused().map(|take| take.path.clone()));
        }
    });
    widgets::from_right(ui, buttons, |ui| {
        let text = format!("Clear {}", tally(doomed.iter().copied()));
        let clear = Button::new(&text, "Move them to the Cleared folder.");
        let is_confirmed = (clear.style(ButtonStyle::Primary))
            .enabled(!doomed.is_empty())
            .clicked(ui);
        if is_confirmed {
            let paths = doomed.iter().map(|take| take.path.clone());
            scene.send(Command::ClearTakes(paths.collect()));
        }
        Button::new("Cancel", "Leave the folder as it is.").clicked(ui) || is_confirmed
    })
}

fn row(ui: &mut Ui, take: &TakeFile, chosen: &mut Chosen) {
    let (_, rect) = ui.allocate_space(vec2(ui.available_width(), ROW_HEIGHT));
    let (left, right) = rect.split_left_right_at_x(rect.left() + 380.0);
    widgets::from_left(ui, left, |ui| {
        let is_unused = take.used_by.is_none();
        let mut is_chosen = is_unused && chosen.contains(&take.path);
        ui.add_enabled(is_unused, Checkbox::new(&mut is_chosen, &take.title));
        match is_chosen {
            true => chosen.insert(take.path.clone()),
            false => chosen.remove(&take.path),
        };
    });
    widgets::from_right(ui, left.shrink2(vec2(20.0, 0.0)), |ui| {
        widgets::note(ui, size(take.bytes))
    });
    widgets::from_left(ui, right, |ui| {
        let usage = (take.used_by.as_ref()).map_or("Unused".into(), |by| format!("Used by {by}"));
        ui.add(Label::new(RichText::new(usage).color(theme::MUTED)).truncate())
    });
}

fn tally<'a>(takes: impl ExactSizeIterator<Item = &'a TakeFile>) -> String {
    let count = widgets::count(takes.len(), "take");
    format!("{count}, {}", size(takes.map(|take| take.bytes).sum()))
}

fn size(bytes: u64) -> String {
    match bytes as f64 / 1e6 {
        megabytes @ 1000.0.. => format!("{:.1} GB", megabytes / 1000.0),
        megabytes @ 0.1.. => format!("{megabytes:.1} MB"),
        _ => format!("{} kB", bytes.div_ceil(1000)),
    }
}

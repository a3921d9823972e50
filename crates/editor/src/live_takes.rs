//! In the live view: getting out what was just played, or an earlier take.

use std::sync::Arc;

use egui::{CursorIcon, Rect, Response, RichText, ScrollArea, Sense, Shape, Stroke, Ui, vec2};
use tasto_session::{Command, ExportScope, Extent, PlayedTake};

use crate::scene::Scene;
use crate::widgets::{self, Button, ButtonStyle};
use crate::{export_buttons, theme};

const EXTENTS: [(Extent, &str); 2] = [
    (Extent::LastTake, "Last take"),
    (Extent::Everything, "Everything"),
];

#[derive(Default)]
pub struct LiveTakes {
    extent: Extent,
    /// An earlier take in the place of that, until the next note is played.
    earlier: Option<Arc<PlayedTake>>,
    notes_seen: usize,
    /// The user has asked for a clean slate.
    is_cleared: bool,
}

impl LiveTakes {
    /// At the right of the footer.
    pub fn show(&mut self, ui: &mut Ui, footer: Rect, scene: &Scene) {
        let snapshot = scene.snapshot;
        let played = snapshot.notes_in_all_takes;
        if std::mem::replace(&mut self.notes_seen, played) != played {
            self.earlier = None;
        }
        // Until something is played, the last take is the last one of any earlier day.
        let newest = snapshot.folder_contents.played.first();
        let earlier =
            (self.earlier.as_ref()).or(newest.filter(|_| played == 0 && !self.is_cleared));
        let (name, notes) = match (earlier, self.extent) {
            (Some(take), _) => ("Earlier take", take.piece.music.notes.len()),
            (None, Extent::Everything) => (EXTENTS[1].1, played),
            (None, _) => (EXTENTS[0].1, snapshot.notes_in_last_take),
        };
        let export = || {
            earlier
                .cloned()
                .map_or(ExportScope::Live(self.extent), ExportScope::Played)
        };
        widgets::from_right(ui, footer, |ui| {
            widgets::group(ui, "Just played", |ui| {
                export_buttons::show(ui, scene, notes > 0, export)
            });
            ui.add_space(4.0);
            widgets::divider(ui);
        });
        let chosen = earlier.map(|take| take.path.clone());
        widgets::from_right(ui, footer.with_min_y(footer.bottom() - 16.0), |ui| {
            let menu = menu_button(ui, format!("{name}: {}", widgets::count(notes, "note")));
            if menu.clicked() {
                scene.send(Command::SurveyFolder);
            }
            egui::Popup::menu(&menu).show(|ui| self.menu(ui, chosen.as_deref(), scene));
        });
    }

    fn menu(&mut self, ui: &mut Ui, chosen: Option<&std::path::Path>, scene: &Scene) {
        for (extent, name) in EXTENTS {
            let is_chosen = chosen.is_none() && self.extent == extent;
            if ui.selectable_label(is_chosen, name).clicked() {
                (self.extent, self.earlier) = (extent, None);
            }
        }
        let afresh = Button::new(
            "Start afresh",
            "Begin a new take. The ones so far stay in this list.",
        );
        if afresh.style(ButtonStyle::Quiet).clicked(ui) {
            scene.send(Command::ClearLiveLog);
            (self.earlier, self.is_cleared) = (None, true);
        }
        let takes = scene.snapshot.folder_contents.played.iter();
        let is_over =
            |take: &&Arc<PlayedTake>| Some(&take.path) != scene.snapshot.last_take_file.as_ref();
        let takes = Vec::from_iter(takes.filter(is_over));
        if !takes.is_empty() {
            ui.separator();
        }
        ScrollArea::vertical().max_height(240.0).show(ui, |ui| {
            for take in takes {
                let notes = widgets::count(take.piece.music.notes.len(), "note");
                let text = format!("{}: {notes}", take.piece.name);
                if ui
                    .selectable_label(chosen == Some(&take.path), text)
                    .clicked()
                {
                    self.earlier = Some(Arc::clone(take));
                }
            }
        });
    }
}

fn menu_button(ui: &mut Ui, text: String) -> Response {
    let (arrow, _) = ui.allocate_exact_size(vec2(8.0, 4.0), Sense::hover());
    ui.painter().add(Shape::convex_polygon(
        vec![arrow.left_top(), arrow.right_top(), arrow.center_bottom()],
        theme::MUTED,
        Stroke::NONE,
    ));
    let text = RichText::new(text).size(12.0).color(theme::MUTED);
    let label = ui.add(egui::Button::new(text).frame(false).small());
    let arrow = ui.interact(arrow.expand(6.0), label.id.with("arrow"), Sense::CLICK);
    let menu = label.union(arrow.on_hover_cursor(CursorIcon::PointingHand));
    menu.on_hover_text("Tasto keeps what was played. A long pause begins a new take.")
}

//! The clip view before there are notes: empty, capturing, or analysing.

use egui::{Mesh, Rect, Ui, vec2};

use super::Wishes;
use crate::clip::{Activity, ClipDesk};
use crate::editor::widgets::{self, Button, Icon, Look};
use crate::editor::{Scene, theme};

pub fn invitation(ui: &mut Ui, area: Rect, scene: &Scene, wishes: &mut Wishes) {
    widgets::card(ui, area, |ui| {
        widgets::title(ui, "Turn a recording into MIDI");
        let capture = if scene.controls.has_host() {
            "Press Capture, then play or bounce the clip on this track."
        } else {
            "Press Capture, and play."
        };
        widgets::note(
            ui,
            format!("{capture}\nOr drop an audio file on this window."),
        );
        widgets::centred_row(ui, |ui| {
            wishes.source_buttons(ui, Look::Primary);
            wishes.open_demo |= Button::new("Try the demo", "Analyse a short built-in clip.")
                .look(Look::Quiet)
                .clicked(ui);
        });
    });
}

pub fn capturing(ui: &mut Ui, area: Rect, desk: &mut ClipDesk, scene: &Scene, wishes: &mut Wishes) {
    let (outline, rest) = area.split_top_bottom_at_y(area.top() + area.height() * 0.36);
    let capture = desk.capture_so_far();
    let seconds = capture.map_or(0.0, |capture| capture.recording.seconds());
    let outline = outline.shrink2(vec2(18.0, 16.0));
    ui.painter()
        .hline(outline.x_range(), outline.center().y, (1.0, theme::LINE));
    if let Some(capture) = capture {
        let mut columns = vec![0f32; (outline.width() / 3.0) as usize];
        let per_second = columns.len() as f64 / seconds.max(30.0);
        for (at, peak) in capture.levels() {
            if let Some(column) = columns.get_mut((at * per_second) as usize) {
                *column = column.max(peak);
            }
        }
        let loudest = columns.iter().copied().fold(0.01, f32::max);
        let mut mesh = Mesh::default();
        for (index, peak) in columns.iter().enumerate() {
            let centre = outline.left_center() + vec2(index as f32 * 3.0 + 1.0, 0.0);
            mesh.add_colored_rect(
                Rect::from_center_size(centre, vec2(2.0, peak / loudest * outline.height())),
                theme::DANGER,
            );
        }
        ui.painter().add(mesh);
    }

    let shortfall = capture.and_then(|capture| capture.shortfall);
    let mut cancelled = false;
    widgets::card(ui, rest, |ui| {
        let title = if capture.is_some() {
            format!("Captured {}", widgets::clock(seconds))
        } else {
            "Armed".into()
        };
        widgets::title(ui, &title);
        match shortfall {
            Some(shortfall) => ui.colored_label(
                theme::DANGER,
                shortfall.message() + "\nAnalyse what there is, or cancel.",
            ),
            None if scene.controls.has_host() => widgets::note(
                ui,
                "Play or bounce the clip. You can stop, loop and jump:\neach part lands at its place on the timeline.",
            ),
            None => widgets::note(ui, "Play the piece.\nPress Analyse when you have finished."),
        };
        widgets::centred_row(ui, |ui| {
            let analyse = Button::new("Analyse", "End the capture, and find its notes.")
                .icon(Icon::Stop)
                .look(Look::Primary);
            let analyse = analyse.enabled(capture.is_some()).clicked(ui);
            cancelled = Button::new("Cancel", "Throw this capture away.").clicked(ui);
            if analyse || cancelled {
                wishes.capture = Some(false);
            }
        });
    });
    if cancelled {
        desk.discard_capture();
    }
}

/// Returns whether the user wants a cancelled analysis to be run again.
pub fn analysing(ui: &mut Ui, area: Rect, desk: &mut ClipDesk) -> bool {
    let model = desk.recipe().map(|recipe| recipe.model).unwrap_or_default();
    let mut again = false;
    widgets::card(ui, area, |ui| {
        let (title, fraction) = match desk.activity() {
            Some(Activity::Reading(fraction)) => ("Reading the file", fraction),
            Some(Activity::Analysing(fraction)) => (model.task(), fraction),
            None => {
                widgets::title(ui, "Not analysed yet");
                widgets::note(ui, "The audio is still here.");
                widgets::centred_row(ui, |ui| {
                    again = Button::new("Analyse", "Find the notes.")
                        .look(Look::Primary)
                        .clicked(ui)
                });
                return;
            }
        };
        widgets::title(ui, title);
        ui.add_space(4.0);
        widgets::progress_bar(ui, fraction);
        ui.add_space(4.0);
        if Button::new("Cancel", "Stop this work.").clicked(ui) {
            desk.cancel();
            ui.ctx().request_repaint();
        }
    });
    again
}

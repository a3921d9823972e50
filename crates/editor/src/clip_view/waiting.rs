//! The clip view before there are notes: empty, capturing, analysing, or asking what a file is for.

use std::path::Path;

use egui::{Mesh, Modal, Rect, Ui, vec2};

use tasto_session::clip::{Activity, ClipCommand, ClipSource};
use tasto_transcript::Model;

use super::common::{locate_button, source_buttons};
use crate::outbox::Request;
use crate::scene::Scene;
use crate::theme;
use crate::widgets::{self, Button, ButtonStyle, Icon};

pub fn invitation(ui: &mut Ui, area: Rect, scene: &Scene) {
    widgets::card(ui, area, |ui| {
        widgets::title(ui, "Turn a recording into MIDI");
        let capture = if scene.has_host {
            "Press Capture, then play or bounce the clip on this track."
        } else {
            "Press Capture, and play."
        };
        widgets::note(
            ui,
            format!("{capture}\nOr drop a recording or a MIDI file on this window."),
        );
        widgets::centred_row(ui, |ui| {
            source_buttons(ui, scene, ButtonStyle::Primary);
            let demo = Button::new("Try the demo", "Analyse a short built-in clip.");
            if demo.style(ButtonStyle::Quiet).clicked(ui) {
                scene.send(ClipCommand::Open(ClipSource::Demo));
            }
        });
    });
}

pub fn capturing(ui: &mut Ui, area: Rect, scene: &Scene) {
    let (outline, rest) = area.split_top_bottom_at_y(area.top() + area.height() * 0.36);
    let capture = scene.snapshot.clips.capture.as_ref();
    let seconds = capture.map_or(0.0, |capture| capture.seconds);
    let outline = outline.shrink2(vec2(18.0, 16.0));
    ui.painter()
        .hline(outline.x_range(), outline.center().y, (1.0, theme::LINE));
    if let Some(capture) = capture {
        let mut columns = vec![0f32; (outline.width() / 3.0) as usize];
        let per_second = columns.len() as f64 / seconds.max(30.0);
        for &(at, peak) in &capture.levels {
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

    let fault = capture.and_then(|capture| capture.fault);

    widgets::card(ui, rest, |ui| {
        let title = if capture.is_some() {
            format!("Captured {}", widgets::clock(seconds))
        } else {
            "Armed".into()
        };
        widgets::title(ui, &title);
        match fault {
            Some(fault) => ui.colored_label(
                theme::DANGER,
                fault.message() + "\nAnalyse what there is, or cancel.",
            ),
            None if scene.has_host => widgets::note(
                ui,
                "Play or bounce the clip. You can stop, loop and jump:\neach part lands at its place on the timeline.",
            ),
            None => widgets::note(ui, "Play the piece.\nPress Analyse when you have finished."),
        };
        widgets::centred_row(ui, |ui| {
            let analyse = Button::new("Analyse", "End the capture, and find its notes.")
                .icon(Icon::Stop)
                .style(ButtonStyle::Primary);
            let analyse = analyse.enabled(capture.is_some()).clicked(ui);
            let cancel = Button::new(
                "Cancel",
                "Put this capture aside. The Takes menu can bring it back.",
            )
            .clicked(ui);
            if cancel {
                scene.send(ClipCommand::DiscardCapture);
            }
            if analyse || cancel {
                scene.controls.set(&scene.params.capture, false);
            }
        });
    });
}

pub fn analysing(ui: &mut Ui, area: Rect, scene: &Scene) {
    let clips = &scene.snapshot.clips;
    widgets::card(ui, area, |ui| {
        let (title, fraction) = match clips.activity {
            Some(Activity::Reading(fraction)) => ("Reading the file", fraction),
            Some(Activity::Analysing(fraction)) if clips.options.has(Model::Npca) => {
                ("Taking out the backing", fraction)
            }
            Some(Activity::Analysing(fraction)) => ("Finding the notes", fraction),
            _ => {
                widgets::title(ui, "Not analysed yet");
                if let Some(clip) = clips.clip.as_ref().filter(|clip| !clip.has_audio()) {
                    widgets::note(ui, "Its audio is missing.");
                    return widgets::centred_row(ui, |ui| locate_button(ui, clip, scene));
                }
                widgets::note(ui, "The audio is still here.");
                widgets::centred_row(ui, |ui| {
                    let again = Button::new("Analyse", "Find the notes.");
                    if again.style(ButtonStyle::Primary).clicked(ui) {
                        scene.send(ClipCommand::Analyse(clips.options.clone()));
                    }
                });
                return;
            }
        };
        widgets::title(ui, title);
        ui.add_space(4.0);
        widgets::progress_bar(ui, fraction);
        ui.add_space(4.0);
        if Button::new("Cancel", "Stop this work.").clicked(ui) {
            scene.send(ClipCommand::Cancel);
        }
    });
}

/// For a MIDI file that was dropped on a recording. Returns whether the user has answered.
pub fn ask_about_midi(ui: &Ui, path: &Path, scene: &Scene) -> bool {
    let frame = egui::Frame::popup(ui.style())
        .inner_margin(20.0)
        .fill(theme::PANEL);
    let question = Modal::new(egui::Id::unique("dropped MIDI")).frame(frame).show(ui.ctx(), |ui| {
        ui.set_width(380.0);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        widgets::title(ui, &widgets::short(&name, 32));
        widgets::note(ui, "It can become a take of its own, or tell Tasto which notes go together in this recording.");
        ui.add_space(4.0);
        let row = ui.horizontal(|ui| {
            let open = Button::new("Open it", "This recording stays, under Takes.");
            let open = open.style(ButtonStyle::Primary).clicked(ui);
            if open {
                scene.send(ClipCommand::Open(ClipSource::File(path.to_owned())));
            }
            let guide = Button::new("Use as guide", "Analyse this recording again.").clicked(ui);
            if guide {
                scene.outbox.push(Request::UseAsGuide(path.to_owned()));
            }
            Button::new("Cancel", "Do neither.").clicked(ui) || open || guide
        });
        row.inner
    });
    question.inner || question.should_close()
}

//! Below the clip: which notes count, quantising, and the ways out.

use std::collections::BTreeSet;

use egui::{ComboBox, DragValue, Rect, RichText, Ui};
use tasto_music::{Division, Quantise};
use tasto_session::ExportScope;
use tasto_session::clip::Clip;
use tasto_transcript::Edit;

use super::common::name_menu;
use super::metre_menu;
use crate::controls::{MIN_DURATION_TIP, RANGE_TIP, SENSITIVITY_TIP};
use crate::scene::Scene;
use crate::widgets::{self, Button};
use crate::{export_buttons, theme};

const FILTERS_WIDTH: f32 = 344.0;

/// The knobs on the left of the footer.
pub fn filters(ui: &mut Ui, footer: Rect, scene: &Scene) {
    let (params, controls) = (scene.params, scene.controls);
    widgets::from_left(ui, footer, |ui| {
        ui.spacing_mut().item_spacing.x = 0.0;
        ui.add_space(-10.0);
        controls.knob(ui, &params.sensitivity, SENSITIVITY_TIP);
        controls.knob(ui, &params.min_duration, MIN_DURATION_TIP);
        controls.knob(ui, &params.lowest_key, RANGE_TIP);
        controls.knob(ui, &params.highest_key, RANGE_TIP);
    });
}

/// The rest of the footer.
pub fn output(ui: &mut Ui, footer: Rect, clip: &Clip, scene: &Scene) {
    let rect = footer.with_min_x(footer.left() + FILTERS_WIDTH);
    let foot = rect.with_min_y(rect.bottom() - 16.0);
    widgets::from_left(ui, rect, |ui| {
        widgets::divider(ui);
        widgets::group(ui, "Quantise", |ui| quantise_controls(ui, clip, scene));
        if clip.transcript.needs_tempo() {
            widgets::group(ui, "Tempo", |ui| {
                tempo_field(ui, clip, scene);
                click_metre(ui, clip, scene);
            });
        }
    });
    let (total, everything) = (clip.transcript.music().notes.len(), BTreeSet::new());
    widgets::from_right(ui, rect, |ui| {
        widgets::group(ui, "Notes out", |ui| {
            export_buttons::show(ui, scene, total > 0, || ExportScope::Clip(BTreeSet::new()));
            if scene.has_host {
                let is_on = scene.params.play_clip.value();
                let tip = "While the host plays over the clip, send these notes in place of the live ones, so that it can record or bounce them.";
                if Button::new("Play in sync", tip).lit(is_on).clicked(ui) {
                    scene.controls.set(&scene.params.play_clip, !is_on);
                }
            }
        });
    });
    if total > 0 {
        let mut notes = widgets::count(total, "note");
        let semitones = clip.transcript.corrections().transform.transpose;
        if semitones != 0 {
            notes += &format!(", transposed {semitones:+}");
        }
        let (place, tip) = match clip.transcript.tempo_map() {
            None => (
                format!("from bar {}", clip.transcript.first_bar(&everything)),
                "Drop the file at the start of that bar, and it lines up with the audio.",
            ),
            Some(_) => (
                "with a tempo map".into(),
                "Put the file where the audio begins, and let the DAW take its tempo map.",
            ),
        };
        let text = RichText::new(format!("{notes}, {place}"))
            .size(12.0)
            .color(theme::MUTED);
        widgets::from_right(ui, foot, |ui| ui.label(text).on_hover_text(tip));
    }
}

fn quantise_controls(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    let Quantise {
        mut division,
        strength,
        ..
    } = clip.transcript.corrections().quantise;
    let menu = ComboBox::from_id_salt("quantise")
        .width(74.0)
        .selected_text(division.to_string())
        .show_ui(ui, |ui| {
            for choice in [Division::OFF].into_iter().chain(Division::NOTE_VALUES) {
                ui.selectable_value(&mut division, choice, choice.to_string());
            }
        });
    name_menu(
        menu.response,
        "Quantise to",
        "Move notes towards the bars and beats that are drawn. T is triplets.",
    );
    let is_on = division != Division::OFF;
    let mut percent = (strength * 100.0).round();
    let field = ui.add_enabled(
        is_on,
        DragValue::new(&mut percent)
            .range(0..=100)
            .max_decimals(0)
            .suffix(" %"),
    );
    field.widget_info(|| egui::WidgetInfo::labeled(egui::Role::SpinButton, is_on, "Strength"));
    let strength_changed = field
        .on_hover_text("How much of the way to the grid each note moves.")
        .changed();
    if strength_changed || division != clip.transcript.corrections().quantise.division {
        scene.edit(
            clip,
            Edit::SetQuantise(Quantise::new(division, percent / 100.0)),
        );
    }
}

fn tempo_field(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    let mut tempo = clip.transcript.grid().curve.tempo_at(0.0);
    let field = ui.add(
        DragValue::new(&mut tempo)
            .range(20.0..=300.0)
            .speed(0.2)
            .max_decimals(1)
            .suffix(" bpm"),
    );
    field.widget_info(|| egui::WidgetInfo::labeled(egui::Role::SpinButton, true, "Beats a minute"));
    if field
        .on_hover_text(
            "The tempo of the grid, the MIDI file and the page. The notes keep their times.",
        )
        .changed()
    {
        scene.edit(clip, Edit::SetTempo(tempo));
    }
}

fn click_metre(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    let now = clip.transcript.grid().metre_at(0.0);
    let menu = metre_menu::menu("click's metre", now).width(52.0);
    let menu = menu.show_ui(ui, |ui| metre_menu::choices(ui, now, scene));
    if let Some(Some(metre)) = menu.inner {
        scene.edit(clip, Edit::SetMetre(metre));
    }
    let tip = "The time signature of the grid, the MIDI file and the page.";
    name_menu(menu.response, "Time signature", tip);
}

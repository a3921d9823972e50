//! Below the clip: which notes count, quantising, and the ways out.

use std::collections::BTreeSet;

use egui::{ComboBox, DragValue, PopupCloseBehavior, Rect, RichText, Role, Slider, Ui, WidgetInfo};
use tasto_music::{Division, Quantise};
use tasto_session::ExportScope;
use tasto_session::clip::Clip;
use tasto_transcript::Edit;

use super::common::{name_menu, tempo_field};
use super::metre_menu;
use crate::controls::{MIN_DURATION_TIP, RANGE_TIP, SENSITIVITY_TIP};
use crate::scene::Scene;
use crate::widgets::{self, Button};
use crate::{export_buttons, theme};

const FILTERS_WIDTH: f32 = 344.0;
const TRIPLET_SWING: u8 = 67;

/// The knobs on the left of the footer.
pub fn filters(ui: &mut Ui, footer: Rect, scene: &Scene) {
    let (params, controls) = (scene.params, scene.controls);
    widgets::from_left(ui, footer, |ui| {
        if (scene.snapshot.clips.clip.as_ref()).is_some_and(|clip| clip.is_midi())
            && !params.is_capturing()
        {
            return drop(widgets::note(
                ui,
                "These notes are from a MIDI file, so all of them count.",
            ));
        }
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
                click_tempo(ui, clip, scene);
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
        let bar = clip.transcript.first_bar(&everything);
        let (place, tip) = match clip.transcript.tempo_map() {
            _ if clip.transcript.straightening().is_some() => (
                format!("straightened, from bar {bar}"),
                "Drop the file at the start of any bar, and it follows the project's tempo.",
            ),
            None => (
                format!("from bar {bar}"),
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
    let now = clip.transcript.corrections().quantise;
    let (mut wanted, is_on) = (now, now.division != Division::OFF);
    let swings = now.division.can_swing() && now.swing != *Quantise::SWING.start();
    let name = format!("{}{}", now.division, if swings { " S" } else { "" });
    let menu = ComboBox::from_id_salt("quantise").width(74.0).height(400.0);
    let menu = menu.close_behavior(PopupCloseBehavior::CloseOnClickOutside);
    let menu = (menu.selected_text(name)).show_ui(ui, |ui| quantise_menu(ui, &mut wanted));
    name_menu(
        menu.response,
        "Quantise to",
        "Move notes towards the bars and beats that are drawn. T is triplets, and S swing.",
    );
    let mut percent = (now.strength * 100.0).round();
    let field = DragValue::new(&mut percent).range(0..=100).max_decimals(0);
    let field = ui.add_enabled(is_on, field.suffix(" %"));
    field.widget_info(|| WidgetInfo::labeled(Role::SpinButton, is_on, "Strength"));
    let tip = "How much of the way to the grid each note moves.";
    if field.on_hover_text(tip).changed() {
        wanted.strength = percent / 100.0;
    }
    if wanted != now {
        scene.edit(clip, Edit::SetQuantise(wanted));
    }
}

fn quantise_menu(ui: &mut Ui, quantise: &mut Quantise) {
    ui.set_width(150.0);
    ui.spacing_mut().item_spacing.y = 2.0;
    for choice in [Division::OFF].into_iter().chain(Division::NOTE_VALUES) {
        let entry = ui.selectable_value(&mut quantise.division, choice, choice.to_string());
        if entry.clicked() {
            ui.close();
        }
    }
    ui.separator();
    let tip = "Move the ends of the notes to the grid too. Otherwise each keeps its length.";
    quantise.ends ^= widgets::switch(ui, "Ends too", tip, quantise.ends);
    let swings = quantise.swing != *Quantise::SWING.start();
    let tip = "Delay every other step. Triplets cannot swing.";
    if widgets::switch(ui, "Swing", tip, swings) {
        quantise.swing = if swings {
            *Quantise::SWING.start()
        } else {
            TRIPLET_SWING
        };
    }
    ui.spacing_mut().slider_width = 90.0;
    ui.visuals_mut().widgets.inactive.bg_fill = theme::STAGE;
    let slider = ui.add(Slider::new(&mut quantise.swing, Quantise::SWING).suffix(" %"));
    slider.on_hover_text("The first step's share of each pair. 67 % is a triplet feel.");
}

fn click_tempo(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    let now = clip.transcript.grid().curve.tempo_at(0.0);
    let tip = "The tempo of the grid, the MIDI file and the page. The notes keep their times.";
    if let Some(tempo) = tempo_field(ui, now, "Beats a minute", tip) {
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

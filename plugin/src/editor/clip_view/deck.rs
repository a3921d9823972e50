//! Below the clip: quantising, and the ways out.

use egui::{ComboBox, DragValue, Rect, RichText, Ui};

use super::{ClipView, Wishes, name_menu};
use crate::clip::{Clip, Quantise};
use crate::editor::widgets::{self, Button};
use crate::editor::{Scene, theme};

const DIVISIONS: [(u8, &str); 7] = [
    (0, "Off"),
    (4, "1/4"),
    (8, "1/8"),
    (12, "1/8 T"),
    (16, "1/16"),
    (24, "1/16 T"),
    (32, "1/32"),
];

impl ClipView {
    pub(super) fn deck(
        &mut self,
        ui: &mut Ui,
        rect: Rect,
        clip: Option<&mut Clip>,
        scene: &mut Scene,
        wishes: &mut Wishes,
    ) {
        let Some(clip) = clip.filter(|clip| clip.is_analysed()) else {
            return;
        };
        let foot = rect.with_min_y(rect.bottom() - 16.0);
        widgets::from_left(ui, rect, |ui| {
            widgets::divider(ui);
            widgets::group(ui, "Quantise", |ui| quantise_controls(ui, clip));
            if !clip.grid.from_host && clip.tempo_map().is_none() {
                widgets::group(ui, "Tempo", |ui| tempo_field(ui, clip));
            }
        });
        let (total, selected) = (clip.music().notes.len(), self.editing.selection.len());
        widgets::from_right(ui, rect, |ui| {
            widgets::group(
                ui,
                if selected > 0 {
                    "Selection out"
                } else {
                    "MIDI out"
                },
                |ui| {
                    scene
                        .files
                        .export_buttons(ui, total > 0, || clip.export(&self.editing.selection));
                    if scene.controls.has_host() {
                        let is_on = scene.shared.params.play_clip.value();
                        let tip = "While the host plays over the clip, send these notes in place of the live ones, so that it can record or bounce them.";
                        if Button::new("Play in sync", tip).lit(is_on).clicked(ui) {
                            wishes.play_clip = Some(!is_on);
                        }
                    }
                },
            );
        });
        if total > 0 {
            let bar = clip.first_bar(&self.editing.selection);
            let notes = widgets::count(total, "note");
            let notes = if selected > 0 {
                format!("{selected} of {notes}")
            } else {
                notes
            };
            let (place, tip) = match (clip.tempo_map(), selected) {
                (None, _) => (
                    format!("from bar {bar}"),
                    "Drop the file at the start of that bar, and it lines up with the audio.",
                ),
                (Some(_), 0) => (
                    "with a tempo map".into(),
                    "Put the file where the audio begins, and let the DAW take its tempo map.",
                ),
                (Some(_), _) => (
                    format!("with a tempo map from bar {bar}"),
                    "The file begins at that bar line, as it is drawn here.",
                ),
            };
            let text = RichText::new(format!("{notes}, {place}"))
                .size(12.0)
                .color(theme::MUTED);
            widgets::from_right(ui, foot, |ui| ui.label(text).on_hover_text(tip));
        }
    }
}

fn quantise_controls(ui: &mut Ui, clip: &mut Clip) {
    let Quantise {
        mut division,
        strength,
    } = clip.quantise();
    let name = DIVISIONS
        .iter()
        .find(|entry| entry.0 == division)
        .map_or("", |entry| entry.1);
    let menu = ComboBox::from_id_salt("quantise")
        .width(74.0)
        .selected_text(name)
        .show_ui(ui, |ui| {
            for (choice, name) in DIVISIONS {
                ui.selectable_value(&mut division, choice, name);
            }
        });
    name_menu(
        menu.response,
        "Quantise to",
        "Move notes towards the bars and beats that are drawn. T is triplets.",
    );
    let mut percent = (strength * 100.0).round();
    let field = ui.add_enabled(
        division > 0,
        DragValue::new(&mut percent)
            .range(0..=100)
            .max_decimals(0)
            .suffix(" %"),
    );
    field.widget_info(|| {
        egui::WidgetInfo::labeled(egui::Role::SpinButton, division > 0, "Strength")
    });
    let strength_changed = field
        .on_hover_text("How much of the way to the grid each note moves.")
        .changed();
    if strength_changed || division != clip.quantise().division {
        clip.set_quantise(Quantise {
            division,
            strength: percent / 100.0,
        });
    }
}

fn tempo_field(ui: &mut Ui, clip: &mut Clip) {
    let mut tempo = clip.grid.tempo_at(clip.start);
    let field = ui.add(
        DragValue::new(&mut tempo)
            .range(20.0..=300.0)
            .speed(0.2)
            .max_decimals(1)
            .suffix(" bpm"),
    );
    field.widget_info(|| egui::WidgetInfo::labeled(egui::Role::SpinButton, true, "Beats a minute"));
    if field
        .on_hover_text("The tempo of the grid and of the MIDI file. The notes keep their times.")
        .changed()
    {
        clip.set_tempo(tempo);
    }
}

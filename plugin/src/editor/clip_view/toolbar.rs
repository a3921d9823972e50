//! Above the clip: where it comes from, listening to it, and the editing commands.

use std::sync::atomic::Ordering::Relaxed;

use egui::{ComboBox, Key, Modifiers, Rect, RichText, Slider, Ui, vec2};

use super::{ClipView, NEEDS_AUDIO, Wishes, listen_from, name_menu};
use crate::clip::{Clip, ClipDesk, Model, Recipe};
use crate::editor::widgets::{self, Button, Icon, Look};
use crate::editor::{MARGIN, Scene, theme};

/// That of the longest name, so that a choice moves nothing beside it.
const MODEL_MENU_WIDTH: f32 = 192.0;

impl ClipView {
    pub(super) fn toolbar(
        &mut self,
        ui: &mut Ui,
        rect: Rect,
        desk: &mut ClipDesk,
        scene: &Scene,
        wishes: &mut Wishes,
    ) {
        ui.painter().rect_filled(rect, 0.0, theme::LANE);
        let rect = rect.shrink2(vec2(MARGIN, 0.0));
        let is_roomy = rect.width() > 800.0;
        widgets::from_left(ui, rect, |ui| {
            ui.spacing_mut().item_spacing.x = 6.0;
            wishes.source_buttons(ui, Look::Plain);
            if let Some((clip, recipe)) = desk.clip().zip(desk.recipe()).filter(|_| is_roomy) {
                model_menu(ui, clip, recipe, wishes);
            }
            widgets::divider(ui);
            let is_listening = desk.is_listening();
            let (icon, name) = if is_listening {
                (Icon::Stop, "Stop")
            } else {
                (Icon::Play, "Listen")
            };
            let listen = Button::new(
                name,
                "Hear the notes through a simple tone, from the cursor. Click the waveform to move that.",
            );
            if listen
                .icon(icon)
                .lit(is_listening)
                .enabled(desk.clip().is_some())
                .clicked(ui)
            {
                listen_from(desk, scene, (!is_listening).then_some(self.cursor));
            }
            if is_roomy {
                mix_slider(
                    ui,
                    scene,
                    desk.clip().is_some_and(|clip| clip.source.is_some()),
                );
            }
        });
        let Some(clip) = desk.clip_mut() else { return };
        widgets::from_right(ui, rect, |ui| {
            ui.spacing_mut().item_spacing.x = 0.0;
            let is_typing = ui.ctx().egui_wants_keyboard_input();
            let command = |ui: &mut Ui, name, tip, enabled: bool, keys: &[(Modifiers, Key)]| {
                let pressed = |&(modifiers, key): &_| {
                    !is_typing && ui.input_mut(|input| input.consume_key(modifiers, key))
                };
                let pressed = keys.iter().any(pressed);
                (Button::new(name, tip)
                    .look(Look::Quiet)
                    .enabled(enabled)
                    .clicked(ui)
                    || pressed)
                    && enabled
            };
            let delete_keys = [
                (Modifiers::NONE, Key::Delete),
                (Modifiers::NONE, Key::Backspace),
            ];
            if command(
                ui,
                "Delete",
                "Delete the selected notes.",
                !self.editing.selection.is_empty(),
                &delete_keys,
            ) {
                clip.edit()
                    .delete(std::mem::take(&mut self.editing.selection));
            }
            let redo_keys = [
                (Modifiers::COMMAND | Modifiers::SHIFT, Key::Z),
                (Modifiers::COMMAND, Key::Y),
            ];
            if command(
                ui,
                "Redo",
                "Make the edit again.",
                clip.edits().can_redo(),
                &redo_keys,
            ) {
                clip.edit().redo();
            }
            if command(
                ui,
                "Undo",
                "Take back the last edit.",
                clip.edits().can_undo(),
                &[(Modifiers::COMMAND, Key::Z)],
            ) {
                clip.edit().undo();
            }
        });
    }
}

fn model_menu(ui: &mut Ui, clip: &Clip, chosen: &Recipe, wishes: &mut Wishes) {
    let menu = ComboBox::from_id_salt("model")
        .width(MODEL_MENU_WIDTH)
        .selected_text(chosen.model.name())
        .show_ui(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 2.0;
            for model in Model::ALL {
                let recipe = Recipe {
                    model,
                    ..chosen.clone()
                };
                let entry = egui::Button::selectable(model == chosen.model, model.name());
                let entry = ui.add_enabled(clip.can_follow(&recipe), entry);
                if entry.on_hover_text(model.description()).clicked() {
                    wishes.recipe = Some(recipe);
                }
            }
            if clip.source.is_none() {
                ui.separator();
                let text = RichText::new(NEEDS_AUDIO).size(11.5).color(theme::MUTED);
                // A layout of its own, since the menu's would justify the lines.
                ui.vertical(|ui| ui.add(egui::Label::new(text).wrap()));
            }
        });
    name_menu(menu.response, "Model", chosen.model.description());
}

fn mix_slider(ui: &mut Ui, scene: &Scene, has_source: bool) {
    let signal = &scene.shared.signals.listen_mix;
    let mut mix = if has_source {
        signal.load(Relaxed)
    } else {
        1.0
    };
    let small = |text| RichText::new(text).size(11.5).color(theme::MUTED);
    ui.add_space(4.0);
    ui.label(small("Source"));
    ui.spacing_mut().slider_width = 56.0;
    ui.spacing_mut().slider_rail_height = 4.0;
    let slider = ui.add_enabled(
        has_source,
        Slider::new(&mut mix, 0.0..=1.0)
            .show_value(false)
            .trailing_fill(false),
    );
    slider.widget_info(|| egui::WidgetInfo::slider(has_source, mix.into(), "Mix"));
    let slider = slider.on_disabled_hover_text("A project keeps the notes, but not the audio.");
    if slider
        .on_hover_text("The balance between the recording and the notes.")
        .changed()
    {
        signal.store(mix, Relaxed);
    }
    ui.label(small("Notes"));
}

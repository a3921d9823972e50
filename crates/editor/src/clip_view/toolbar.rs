//! Above the clip: where it comes from, listening to it, and the editing commands.

use std::collections::BTreeSet;
use std::ops::Range;

use egui::{Key, Modifiers, Rect, Ui, vec2};

use tasto_music::NoteId;
use tasto_transcript::Edit;

use super::checking::Checking;
use super::common::{is_pressed, source_buttons};
use super::listening;
use crate::scene::Scene;
use crate::theme::{self, MARGIN};
use crate::widgets::{self, Button, ButtonStyle};

/// `cursor` is where an audition would start, and `wanted_loop` what it would go round.
pub fn show(
    ui: &mut Ui,
    rect: Rect,
    scene: &Scene,
    (selection, checking): (&mut BTreeSet<NoteId>, &mut Checking),
    (cursor, wanted_loop): (f64, Option<Range<f64>>),
) {
    let clip = scene.snapshot.clips.clip.as_deref();
    ui.painter().rect_filled(rect, 0.0, theme::LANE);
    let rect = rect.shrink2(vec2(MARGIN, 0.0));
    let is_roomy = rect.width() > 800.0;
    widgets::from_left(ui, rect, |ui| {
        ui.spacing_mut().item_spacing.x = 6.0;
        source_buttons(ui, scene, ButtonStyle::Plain);
        widgets::divider(ui);
        listening::buttons(ui, scene, cursor, wanted_loop);
        if let Some(clip) = clip.filter(|clip| is_roomy && !clip.is_midi()) {
            listening::mix_slider(ui, scene, clip.has_audio());
        }
    });
    let Some(clip) = clip else { return };
    widgets::from_right(ui, rect, |ui| {
        ui.spacing_mut().item_spacing.x = 0.0;
        // Beside a side sheet, only the keys are left.
        let command = |ui: &mut Ui, name, tip, enabled: bool, keys: &[(Modifiers, Key)]| {
            let is_typed = keys.iter().any(|&(held, key)| is_pressed(ui, held, key));
            let button = Button::new(name, tip).style(ButtonStyle::Quiet);
            let is_shown = is_roomy || name == "Undo";
            ((is_shown && button.enabled(enabled).clicked(ui)) || is_typed) && enabled
        };
        let delete_keys = [
            (Modifiers::NONE, Key::Delete),
            (Modifiers::NONE, Key::Backspace),
        ];
        if command(
            ui,
            "Delete",
            "Delete the selected notes.",
            !selection.is_empty(),
            &delete_keys,
        ) {
            scene.edit(clip, Edit::Delete(std::mem::take(selection)));
        }
        let redo_keys = [
            (Modifiers::COMMAND | Modifiers::SHIFT, Key::Z),
            (Modifiers::COMMAND, Key::Y),
        ];
        if command(
            ui,
            "Redo",
            "Make the edit again.",
            clip.transcript.can_redo(),
            &redo_keys,
        ) {
            scene.edit(clip, Edit::Redo);
        }
        if command(
            ui,
            "Undo",
            "Take back the last edit.",
            clip.transcript.can_undo(),
            &[(Modifiers::COMMAND, Key::Z)],
        ) {
            scene.edit(clip, Edit::Undo);
        }
        if is_roomy && !clip.is_midi() {
            checking.button(ui, clip);
        }
    });
}

//! Over the waveform, while notes are selected: what can be done with them all.

use std::collections::BTreeSet;

use egui::{DragValue, Rect, Role, Ui, WidgetInfo};
use tasto_music::{Hand, NoteId};
use tasto_session::ExportScope;
use tasto_session::clip::Clip;
use tasto_transcript::Edit;

use super::common::over_waveform;
use crate::export_buttons;
use crate::scene::Scene;
use crate::widgets::{self, Button};

const WIDTH: f32 = 344.0;
const HANDS_WIDTH: f32 = 196.0;

pub fn show(ui: &mut Ui, lane: Rect, clip: &Clip, selection: &BTreeSet<NoteId>, scene: &Scene) {
    let selected = clip
        .transcript
        .notes()
        .filter(|(id, _)| selection.contains(id));
    let Some(loudest) = selected.map(|(_, note)| note.velocity).max() else {
        return;
    };
    let has_hands =
        clip.transcript.corrections().switches.hands && lane.width() > WIDTH + HANDS_WIDTH;
    over_waveform(ui, lane, WIDTH + HANDS_WIDTH * f32::from(has_hands), |ui| {
        let tip = format!(
            "Only the selected notes. The file begins at bar {}, as it is drawn here.",
            clip.transcript.first_bar(selection)
        );
        let (save, drag) = (
            Button::new("Save these…", &tip),
            Button::new("Drag these", &tip),
        );
        export_buttons::save_and_drag(ui, scene, save, drag, || {
            ExportScope::Clip(selection.clone())
        });
        widgets::divider(ui);
        let mut velocity = loudest;
        let field = ui.add(
            DragValue::new(&mut velocity)
                .range(1..=127)
                .update_while_editing(false),
        );
        field.widget_info(|| WidgetInfo::labeled(Role::SpinButton, true, "Velocity"));
        field.on_hover_text("How hard the loudest selected note is struck. The others go with it.");
        widgets::note(ui, "Velocity");
        if velocity != loudest {
            let (notes, by) = (selection.clone(), velocity as i8 - loudest as i8);
            scene.edit(clip, Edit::ChangeVelocity { notes, by });
        }
        for (name, hand) in [("Right hand", Hand::Right), ("Left hand", Hand::Left)] {
            if has_hands && Button::new(name, "Give the selected notes to this hand.").clicked(ui) {
                scene.edit(clip, Edit::GiveToHand(selection.clone(), hand));
            }
        }
    });
}

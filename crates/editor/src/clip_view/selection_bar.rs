//! Over the waveform, while notes are selected: what can be done with them all.

use std::collections::BTreeSet;

use egui::{Align2, DragValue, Rect, Role, Ui, WidgetInfo, vec2};
use tasto_music::{Hand, NoteId};
use tasto_session::ExportScope;
use tasto_session::clip::Clip;
use tasto_transcript::Edit;

use crate::scene::Scene;
use crate::widgets::{self, Button};
use crate::{export_buttons, theme};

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
    let size = vec2(
        WIDTH + HANDS_WIDTH * f32::from(clip.transcript.corrections().switches.hands),
        theme::CONTROL_HEIGHT + 8.0,
    );
    let bar = Align2::RIGHT_TOP.align_size_within_rect(size, lane.shrink(2.0));
    ui.painter().rect_filled(bar, theme::RADIUS, theme::PANEL);
    widgets::from_right(ui, bar.shrink2(vec2(6.0, 0.0)), |ui| {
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
            if clip.transcript.corrections().switches.hands
                && Button::new(name, "Give the selected notes to this hand.").clicked(ui)
            {
                scene.edit(clip, Edit::GiveToHand(selection.clone(), hand));
            }
        }
    });
}

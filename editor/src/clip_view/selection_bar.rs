//! Over the waveform, while notes are selected: what can be changed in them all.

use std::collections::BTreeSet;

use egui::{Align2, DragValue, Rect, Role, Ui, WidgetInfo, vec2};
use tasto_music::NoteId;
use tasto_session::clip::{Clip, ClipEdit};

use crate::scene::Scene;
use crate::{theme, widgets};

const WIDTH: f32 = 200.0;

pub fn show(ui: &mut Ui, lane: Rect, clip: &Clip, selection: &BTreeSet<NoteId>, scene: &Scene) {
    let selected = clip.notes().filter(|(id, _)| selection.contains(id));
    let Some(loudest) = selected.map(|(_, note)| note.velocity).max() else {
        return;
    };
    let size = vec2(WIDTH, theme::CONTROL_HEIGHT + 8.0);
    let bar = Align2::RIGHT_TOP.align_size_within_rect(size, lane.shrink(2.0));
    ui.painter().rect_filled(bar, theme::RADIUS, theme::PANEL);
    widgets::from_right(ui, bar.shrink2(vec2(6.0, 0.0)), |ui| {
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
            scene.edit(clip, ClipEdit::ChangeVelocity { notes, by });
        }
    });
}

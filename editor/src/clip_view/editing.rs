//! The notes in the clip's roll: drawing, selecting and moving them.

use std::collections::BTreeSet;

use egui::{
    CursorIcon, Key, Modifiers, Pos2, Rect, Response, Role, Sense, Stroke, StrokeKind, Ui, Vec2,
    WidgetInfo, vec2,
};

use tasto_music::{NoteId, pitch};
use tasto_session::clip::{Clip, ClipEdit};

use super::timeline::Timeline;
use crate::scene::Scene;
use crate::theme;

/// A drag to another key that strays sideways by less than this keeps the note's time.
const STEADY_POINTS: f32 = 5.0;
const NUDGE_SECONDS: f64 = 0.01;

#[derive(Clone, Copy)]
enum Drag {
    Band { from: Pos2 },
    Move { from: Pos2 },
}

#[derive(Default)]
pub struct Editing {
    pub selection: BTreeSet<NoteId>,
    drag: Option<Drag>,
}

impl Editing {
    pub fn show(&mut self, ui: &Ui, timeline: &Timeline, clip: &Clip, scene: &Scene) {
        let response = ui.interact(
            timeline.roll,
            ui.scope_id().with("roll"),
            Sense::CLICK | Sense::DRAG,
        );
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Piano roll"));
        if !self.selection.is_empty() {
            self.selection = clip
                .notes()
                .map(|(id, _)| id)
                .filter(|id| self.selection.contains(id))
                .collect();
        }
        let visible: Vec<_> = clip
            .notes()
            .map(|(id, note)| (id, *note, timeline.place(note)))
            .filter(|(.., rect)| rect.intersects(timeline.roll))
            .collect();
        let note_at = |place: Pos2| {
            let near = visible
                .iter()
                .filter(|(.., rect)| rect.expand(2.0).contains(place));
            near.min_by(|a, b| {
                a.2.distance_sq_to_pos(place)
                    .total_cmp(&b.2.distance_sq_to_pos(place))
            })
        };
        self.press(ui, &response, |place| note_at(place).map(|found| found.0));

        let pointer = ui.ctx().pointer_latest_pos();
        let (mut band, mut semitones, mut sideways) = (Rect::NOTHING, 0.0, 0.0);
        match self.drag.zip(pointer) {
            Some((Drag::Band { from }, to)) => band = Rect::from_two_pos(from, to),
            Some((Drag::Move { from }, to)) => {
                semitones = ((from.y - to.y) / timeline.lane_height()).round();
                sideways = if (to.x - from.x).abs() < STEADY_POINTS {
                    0.0
                } else {
                    to.x - from.x
                };
            }
            None => {}
        }

        let painter = ui.painter_at(timeline.roll);
        let has_selection = !self.selection.is_empty() || band.is_positive();
        for &(id, note, rect) in &visible {
            let colour = theme::velocity_colour(note.velocity);
            if self.selection.contains(&id) || band.intersects(rect) {
                let rect = rect.translate(vec2(sideways, -semitones * timeline.lane_height()));
                painter.rect(
                    rect,
                    2.0,
                    colour,
                    Stroke::new(1.2, theme::TEXT),
                    StrokeKind::Outside,
                );
            } else {
                painter.rect_filled(
                    rect,
                    2.0,
                    colour.gamma_multiply(if has_selection { 0.6 } else { 1.0 }),
                );
            }
        }
        if band.is_positive() {
            painter.rect(
                band,
                2.0,
                theme::ACCENT.gamma_multiply(0.08),
                Stroke::new(1.0, theme::ACCENT),
                StrokeKind::Inside,
            );
        }

        if !response.dragged() && self.drag.take().is_some() {
            self.selection.extend(
                visible
                    .iter()
                    .filter(|(.., rect)| band.intersects(*rect))
                    .map(|found| found.0),
            );
            if vec2(sideways, semitones) != Vec2::ZERO {
                let seconds = f64::from(sideways) * timeline.seconds_per_point();
                scene.edit(clip, self.moved(semitones as i8, seconds));
            }
        }
        self.keys(ui, clip, scene);
        if let Some((_, note, _)) = response
            .hover_pos()
            .and_then(note_at)
            .filter(|_| self.drag.is_none())
        {
            let text = format!("{}, velocity {}", pitch::name(note.pitch), note.velocity);
            response
                .on_hover_cursor(CursorIcon::PointingHand)
                .on_hover_text_at_pointer(text);
        }
    }

    /// A click selects, and a drag begins either a move or a selection band.
    fn press(&mut self, ui: &Ui, response: &Response, note_at: impl Fn(Pos2) -> Option<NoteId>) {
        let (adding, origin) = ui.input(|input| {
            (
                input.modifiers.shift || input.modifiers.command,
                input.pointer.press_origin(),
            )
        });
        if let Some(place) = response
            .interact_pointer_pos()
            .filter(|_| response.clicked())
        {
            if !adding {
                self.selection.clear();
            }
            if let Some(id) = note_at(place).filter(|id| !self.selection.remove(id)) {
                self.selection.insert(id);
            }
        } else if let Some(from) = origin.filter(|_| response.drag_started()) {
            let grabbed = note_at(from);
            if !adding && grabbed.is_none_or(|id| !self.selection.contains(&id)) {
                self.selection.clear();
            }
            self.selection.extend(grabbed);
            self.drag = Some(if grabbed.is_some() {
                Drag::Move { from }
            } else {
                Drag::Band { from }
            });
        }
    }

    fn keys(&mut self, ui: &Ui, clip: &Clip, scene: &Scene) {
        if ui.ctx().egui_wants_keyboard_input() {
            return;
        }
        let pressed = |modifiers, key| ui.input_mut(|input| input.consume_key(modifiers, key));
        if pressed(Modifiers::COMMAND, Key::A) {
            self.selection = clip.notes().map(|(id, _)| id).collect();
        }
        if pressed(Modifiers::NONE, Key::Escape) {
            self.selection.clear();
        }
        for (modifiers, key, semitones, seconds) in [
            (Modifiers::SHIFT, Key::ArrowUp, 12, 0.0),
            (Modifiers::SHIFT, Key::ArrowDown, -12, 0.0),
            (Modifiers::NONE, Key::ArrowUp, 1, 0.0),
            (Modifiers::NONE, Key::ArrowDown, -1, 0.0),
            (Modifiers::NONE, Key::ArrowRight, 0, NUDGE_SECONDS),
            (Modifiers::NONE, Key::ArrowLeft, 0, -NUDGE_SECONDS),
        ] {
            if pressed(modifiers, key) {
                scene.edit(clip, self.moved(semitones, seconds));
            }
        }
    }

    fn moved(&self, semitones: i8, seconds: f64) -> ClipEdit {
        ClipEdit::Move {
            notes: self.selection.clone(),
            semitones,
            seconds,
        }
    }
}

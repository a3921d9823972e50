//! The sustain pedal under the roll: drawing, adding, moving and removing its spans.

use egui::{CursorIcon, Rect, Role, Sense, Ui, WidgetInfo};
use tasto_music::PedalSpan;
use tasto_session::clip::Clip;
use tasto_transcript::Edit;

use super::timeline::Timeline;
use crate::scene::Scene;
use crate::theme;

/// How near to a span's end a drag takes that end alone.
const EDGE_POINTS: f32 = 5.0;
const SHORTEST_SECONDS: f64 = 0.05;
const TIP: &str =
    "Drag to press the pedal, or to move a span or its end. Double-click one to remove it.";

#[derive(Clone, Copy, PartialEq)]
enum Grip {
    Down,
    Up,
    Whole,
}

#[derive(Default)]
pub struct PedalLane {
    /// The seconds at which the drag began, and what it took hold of there.
    drag: Option<(f64, Option<(PedalSpan, Grip)>)>,
}

impl PedalLane {
    pub fn show(&mut self, ui: &Ui, timeline: &Timeline, clip: &Clip, scene: &Scene) {
        let (lane, spans) = (timeline.pedal, &clip.transcript.music().pedal);
        if !lane.is_positive() {
            return;
        }
        let response = ui.interact(
            lane,
            ui.scope_id().with("pedal"),
            Sense::CLICK | Sense::DRAG,
        );
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Pedal lane"));
        let grip_at = |x| grip_at(timeline, spans, x);
        if let Some(from) = ui.input(|input| input.pointer.press_origin())
            && response.drag_started()
        {
            self.drag = Some((timeline.seconds_at(from.x), grip_at(from.x)));
        }
        let (mut old, mut new) = (None, None);
        if let Some(((from, held), to)) = self.drag.zip(ui.ctx().pointer_latest_pos()) {
            old = held.map(|(span, _)| span);
            new = Some(dragged(held, from, timeline.seconds_at(to.x).max(0.0)));
        }

        let painter = ui.painter_at(lane);
        for span in spans.iter().filter(|&&span| Some(span) != old).chain(&new) {
            let across = timeline.x(span.down)..=timeline.x(span.up);
            let rect = Rect::from_x_y_ranges(across, lane.y_range().shrink(6.0));
            if rect.intersects(lane) {
                painter.rect_filled(rect, 3.0, theme::PEDAL.gamma_multiply(0.8));
            }
        }

        let hovered = response.hover_pos().and_then(|place| grip_at(place.x));
        if !response.dragged() && self.drag.take().is_some() {
            scene.edit(clip, Edit::Pedal { old, new });
        } else if let Some((span, _)) = hovered.filter(|_| response.double_clicked()) {
            let (old, new) = (Some(span), None);
            scene.edit(clip, Edit::Pedal { old, new });
        }
        let cursor = match hovered {
            Some((_, Grip::Whole)) => CursorIcon::PointingHand,
            Some(_) => CursorIcon::ResizeHorizontal,
            None => CursorIcon::Crosshair,
        };
        response.on_hover_cursor(cursor).on_hover_text(TIP);
    }
}

fn grip_at(timeline: &Timeline, spans: &[PedalSpan], x: f32) -> Option<(PedalSpan, Grip)> {
    let ends = |span: &PedalSpan| (timeline.x(span.down), timeline.x(span.up));
    let distance = |span: &PedalSpan| (ends(span).0 - x).max(x - ends(span).1);
    let nearest = spans
        .iter()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    let (left, right) = ends(nearest);
    let edge = EDGE_POINTS.min((right - left) / 3.0);
    let grip = match x {
        _ if x < left + edge => Grip::Down,
        _ if x > right - edge => Grip::Up,
        _ => Grip::Whole,
    };
    (distance(nearest) < EDGE_POINTS).then_some((*nearest, grip))
}

/// The span that a drag between these seconds makes.
fn dragged(held: Option<(PedalSpan, Grip)>, from: f64, to: f64) -> PedalSpan {
    let by = to - from;
    let (down, up) = match held {
        None => (from.min(to), from.max(to)),
        Some((span, Grip::Down)) => ((span.down + by).min(span.up - SHORTEST_SECONDS), span.up),
        Some((span, Grip::Up)) => (span.down, span.up + by),
        Some((span, Grip::Whole)) => (span.down + by, span.up + by),
    };
    let down = down.max(0.0);
    let up = up.max(down + SHORTEST_SECONDS);
    PedalSpan { down, up }
}

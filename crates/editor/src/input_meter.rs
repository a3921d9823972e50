//! The input's level, with the gate as a handle on the same scale.

use egui::{Align2, CursorIcon, Painter, Rect, Sense, Shape, Stroke, Ui, pos2, vec2};
use nice_plug::prelude::Param;
use tasto_session::display::QUIETEST_DB;

use crate::scene::Scene;
use crate::{theme, widgets};

pub fn show(ui: &mut Ui, width: f32, scene: &Scene) {
    widgets::group(ui, "Input", |ui| meter(ui, width, scene));
}

/// In segments of this width.
pub fn paint_level(painter: &Painter, bar: Rect, segment: f32, scene: &Scene) {
    let display = &scene.snapshot.display;
    for index in 0..(bar.width() / segment + 0.01) as u16 {
        let left = bar.left() + f32::from(index) * segment;
        let colour = match QUIETEST_DB * (bar.right() - left) / bar.width() {
            db if display.clipping && db > -12.0 => theme::DANGER,
            db if db >= display.level_db => theme::STAGE,
            db if db < scene.params.gate.value() => theme::GOOD.gamma_multiply(0.3),
            db if db > -12.0 => theme::ACCENT,
            _ => theme::GOOD,
        };
        let rect = bar.with_min_x(left).with_max_x(left + 0.7 * segment);
        painter.rect_filled(rect, 0.2 * segment, colour);
    }
}

fn meter(ui: &mut Ui, width: f32, scene: &Scene) {
    let gate = &scene.params.gate;
    let (rect, response) =
        ui.allocate_exact_size(vec2(width, theme::CONTROL_HEIGHT), Sense::click_and_drag());
    let bar = rect.shrink2(vec2(0.0, 8.0));
    let x = |db: f32| bar.right() - bar.width() * db / QUIETEST_DB;
    scene.controls.drag(
        ui,
        &response,
        gate,
        x(gate.preview_plain(1.0)) - x(gate.preview_plain(0.0)),
    );

    let painter = ui.painter();
    paint_level(painter, bar, 5.0, scene);
    let ink = if response.hovered() || response.dragged() {
        theme::ACCENT
    } else {
        theme::TEXT
    };
    let tip = pos2(x(gate.value()), bar.top() - 1.0);
    painter.vline(tip.x, bar.y_range().expand(2.0), Stroke::new(1.5, ink));
    painter.add(Shape::convex_polygon(
        vec![tip + vec2(-4.5, -6.0), tip + vec2(4.5, -6.0), tip],
        ink,
        Stroke::NONE,
    ));
    let below = Rect::from_min_size(rect.left_bottom() + vec2(2.0, 7.0), vec2(90.0, 16.0));
    let name = painter.text(
        below.left_center(),
        Align2::LEFT_CENTER,
        "Gate",
        theme::regular(12.0),
        theme::MUTED,
    );
    scene.controls.value_text(
        ui,
        below.with_min_x(name.right() + 5.0),
        Align2::LEFT_CENTER,
        gate,
        response.id,
    );
    response
        .on_hover_cursor(CursorIcon::ResizeHorizontal)
        .on_hover_text("The input's level. Sound below the gate is ignored: drag the gate to just above the room's noise.");
}

//! What must be read from the piano stool: this set-up, the next, the input's level and the mute.

use egui::{Align2, Color32, CursorIcon, Rect, Response, Role, Sense, Ui, WidgetInfo, vec2};

use crate::scene::Scene;
use crate::{input_meter, set_list_bar, theme};

pub fn show(ui: &mut Ui, area: Rect, scene: &Scene) {
    let (list, display) = (&scene.snapshot.set_list, &scene.snapshot.display);
    if list.is_muted {
        let red = theme::STAGE.lerp_to_gamma(theme::DANGER, 0.16);
        ui.painter().rect_filled(area, 0.0, red);
    }
    let gap = area.height() * 0.035;
    let area = area.shrink(gap.max(theme::MARGIN));
    let row = |from: f32, to: f32| {
        let y = |share: f32| area.top() + share * area.height();
        area.with_min_y(y(from)).with_max_y(y(to))
    };
    let place = format!("{} of {}", list.index + 1, list.setups.len());
    fitted_text(ui, row(0.0, 0.08), &place, theme::MUTED);
    let ink = match list.is_muted {
        true => theme::MUTED,
        false => theme::ACCENT,
    };
    fitted_text(ui, row(0.1, 0.43), &list.current().name, ink);

    let steps = row(0.5, 0.72);
    let (back, next) = steps.split_left_right_at_x(steps.left() + steps.height() + gap);
    let back = back.with_max_x(back.right() - gap);
    let pressed = button(ui, back, "Previous set-up", theme::PANEL);
    let ink = if list.index > 0 {
        theme::TEXT
    } else {
        theme::HOVERED
    };
    let corners = [vec2(0.08, -0.18), vec2(-0.1, 0.0), vec2(0.08, 0.18)];
    let corners = corners.map(|corner| back.center() + corner * back.height());
    let stroke = egui::Stroke::new(back.height() * 0.05, ink);
    ui.painter().line(corners.into(), stroke);
    if pressed.on_hover_text("Or press the left arrow.").clicked() {
        set_list_bar::step(scene, -1);
    }
    let pressed = button(ui, next, "Next set-up", theme::PANEL);
    let (text, ink) = match list.setups.get(list.index + 1) {
        Some(setup) => (format!("Next: {}", setup.name), theme::TEXT),
        None => ("End of the list".into(), theme::FAINT),
    };
    fitted_text(ui, next.shrink(next.height() * 0.18), &text, ink);
    if pressed.on_hover_text("Or press the right arrow.").clicked() {
        set_list_bar::step(scene, 1);
    }

    let bottom = row(0.72, 1.0).with_min_y(steps.bottom() + gap);
    let (level, mute) = bottom.split_left_right_at_x(bottom.right() - bottom.width() * 0.3);
    let (text, fill, ink) = match list.is_muted {
        true => ("Muted", theme::DANGER, theme::ON_ACCENT),
        false => ("Mute", theme::RAISED, theme::TEXT),
    };
    let pressed = button(ui, mute, text, fill);
    fitted_text(ui, mute.shrink(mute.height() * 0.22), text, ink);
    if pressed.on_hover_text(set_list_bar::MUTE_TIP).clicked() {
        set_list_bar::toggle_mute(scene);
    }
    let level = level.with_max_x(level.right() - gap);
    ui.painter().rect_filled(level, 12.0, theme::PANEL);
    let (words, bar) = level.shrink(gap * 0.8).split_top_bottom_at_fraction(0.45);
    let (text, ink) = match () {
        () if scene.params.bypass.value() => ("Bypassed", theme::DANGER),
        () if display.clipping => ("Input is clipping", theme::DANGER),
        () if display.no_signal => ("No signal", theme::MUTED),
        () => ("Input", theme::MUTED),
    };
    fitted_text(ui, words.with_max_y(words.bottom() - 4.0), text, ink);
    input_meter::paint_level(ui.painter(), bar, bar.width() / 40.0, scene);
}

fn button(ui: &mut Ui, rect: Rect, name: &str, fill: Color32) -> Response {
    let response = ui.interact(rect, ui.scope_id().with(name), Sense::CLICK);
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, name));
    let glow = if response.hovered() { 0.06 } else { 0.0 };
    (ui.painter()).rect_filled(rect, 12.0, fill.lerp_to_gamma(Color32::WHITE, glow));
    response.on_hover_cursor(CursorIcon::PointingHand)
}

/// As large as fits in the middle of `rect`.
fn fitted_text(ui: &mut Ui, rect: Rect, text: &str, ink: Color32) {
    // Few sizes, since each is drawn into the atlas of glyphs.
    const STEP: f32 = 4.0;
    const LARGEST: f32 = 240.0;
    let painter = ui.painter_at(rect.expand(8.0));
    let trial = painter.layout_no_wrap(text.into(), theme::bold(40.0), ink);
    let fits = 40.0 * (rect.size() / trial.size()).min_elem();
    let size = ((fits / STEP).floor() * STEP).clamp(3.0 * STEP, LARGEST);
    let centre = Align2::CENTER_CENTER;
    let drawn = painter.text(rect.center(), centre, text, theme::bold(size), ink);
    let id = ui.scope_id().with((rect.top() as i32, rect.left() as i32));
    (ui.interact(drawn, id, Sense::hover()))
        .widget_info(|| WidgetInfo::labeled(Role::Label, true, text));
}

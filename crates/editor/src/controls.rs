//! Widgets for parameters. Each change goes to the host inside an automation gesture.

use std::f32::consts::PI;

use egui::{
    Align2, CursorIcon, Key, Pos2, Rect, Response, Sense, Shape, Stroke, TextEdit, Ui, Vec2,
    WidgetInfo, pos2, vec2,
};

use nice_plug::prelude::{BoolParam, Enum, EnumParam, Param};

use crate::outbox::{Gesture, Outbox, Request};
use crate::{theme, widgets};

const KNOB_SIZE: Vec2 = vec2(88.0, 76.0);
const KNOB_RADIUS: f32 = 18.0;
/// Dragging a knob this far takes it from end to end.
const KNOB_TRAVEL: f32 = 180.0;
const FINE: f32 = 0.15;

pub const SENSITIVITY_TIP: &str =
    "Raise it if soft notes are missed. Lower it if notes appear that were not played.";
pub const MIN_DURATION_TIP: &str =
    "Shorter notes are dropped. Live, each note waits until it has lasted this long.";
pub const RANGE_TIP: &str = "Notes outside this range of keys are ignored.";

#[derive(Clone, Copy)]
pub struct Controls<'a> {
    outbox: &'a Outbox,
}

impl<'a> Controls<'a> {
    pub fn new(outbox: &'a Outbox) -> Self {
        Self { outbox }
    }

    /// A whole gesture at once.
    pub fn set<P: Param>(&self, param: &P, value: P::Plain) {
        self.set_normalized(param, param.preview_normalized(value));
    }

    fn set_normalized(&self, param: &impl Param, normalized: f32) {
        self.begin(param);
        self.drag_to(param, normalized);
        self.outbox.end_gesture();
    }

    fn begin(&self, param: &impl Param) {
        self.outbox.end_gesture();
        self.outbox
            .dragging
            .set(Some((param.as_ptr(), param.unmodulated_normalized_value())));
        self.outbox
            .push(Request::Gesture(param.as_ptr(), Gesture::Begin));
    }

    fn drag_to(&self, param: &impl Param, normalized: f32) {
        let normalized = normalized.clamp(0.0, 1.0);
        self.outbox.dragging.set(Some((param.as_ptr(), normalized)));
        let stepped = param.preview_normalized(param.preview_plain(normalized));
        self.outbox
            .push(Request::Gesture(param.as_ptr(), Gesture::Set(stepped)));
    }

    /// Makes `response` move `param`: `travel` is the drag that takes it from end to end.
    pub fn drag(&self, ui: &Ui, response: &Response, param: &impl Param, travel: f32) {
        let value = param.unmodulated_normalized_value();
        response.widget_info(|| WidgetInfo::slider(true, value.into(), param.name()));
        if response.double_clicked() {
            self.set_normalized(param, param.default_normalized_value());
        } else if response.drag_started() {
            self.begin(param);
        }
        let delta = response.drag_delta();
        if let Some((_, reached)) = self.outbox.dragging.get().filter(|_| delta != Vec2::ZERO) {
            let speed = if ui.input(|input| input.modifiers.shift) {
                FINE
            } else {
                1.0
            };
            self.drag_to(param, reached + (delta.x - delta.y) * speed / travel);
        }
    }

    pub fn knob(&self, ui: &mut Ui, param: &impl Param, tip: &str) {
        let (rect, whole) = ui.allocate_exact_size(KNOB_SIZE, Sense::hover());
        let centre = rect.center() + vec2(0.0, 1.0);
        let dial = Rect::from_center_size(centre, Vec2::splat(2.0 * KNOB_RADIUS + 6.0));
        let response = ui.interact(dial, whole.id.with("dial"), Sense::click_and_drag());
        self.drag(ui, &response, param, KNOB_TRAVEL);

        let value = param.unmodulated_normalized_value();
        let on_dial =
            |value: f32, radius: f32| centre + Vec2::angled((0.75 + 1.5 * value) * PI) * radius;
        let arc = |until: f32| -> Vec<Pos2> {
            (0..=40u8)
                .map(|step| on_dial(until * f32::from(step) / 40.0, KNOB_RADIUS))
                .collect()
        };
        let painter = ui.painter();
        painter.add(Shape::line(arc(1.0), Stroke::new(3.0, theme::STAGE)));
        if value > 0.0 {
            painter.add(Shape::line(arc(value), Stroke::new(3.0, theme::ACCENT)));
        }
        let is_held = response.hovered() || response.dragged();
        painter.circle_filled(
            centre,
            KNOB_RADIUS - 5.0,
            theme::HOVERED.gamma_multiply(if is_held { 1.3 } else { 1.0 }),
        );
        painter.line_segment(
            [on_dial(value, 4.0), on_dial(value, KNOB_RADIUS - 7.0)],
            Stroke::new(2.0, theme::TEXT),
        );
        let top = rect.with_max_y(rect.top() + 12.0).expand2(vec2(10.0, 0.0));
        widgets::within(ui, top, egui::Layout::top_down(egui::Align::Center), |ui| {
            ui.label(widgets::caption(param.name()))
        });
        self.value_text(
            ui,
            rect.with_min_y(rect.bottom() - 16.0),
            Align2::CENTER_CENTER,
            param,
            whole.id,
        );
        response
            .on_hover_cursor(CursorIcon::ResizeVertical)
            .on_hover_text(tip);
    }

    /// A row with the name, the value, and a rail under them.
    pub fn slider(&self, ui: &mut Ui, param: &impl Param, tip: &str) {
        let (rect, whole) =
            ui.allocate_exact_size(vec2(ui.available_width(), 34.0), Sense::hover());
        let (text_row, rail_row) = rect.split_top_bottom_at_y(rect.top() + 18.0);
        let response = ui.interact(rail_row, whole.id.with("rail"), Sense::click_and_drag());
        let rail = rail_row.shrink2(vec2(6.0, 6.0));
        self.drag(ui, &response, param, rail.width());

        let x = |value: f32| rail.left() + rail.width() * value;
        let (thumb, home) = (
            x(param.unmodulated_normalized_value()),
            x(param.default_normalized_value()),
        );
        let painter = ui.painter();
        painter.text(
            text_row.left_center(),
            Align2::LEFT_CENTER,
            param.name(),
            theme::regular(13.0),
            theme::TEXT,
        );
        painter.rect_filled(rail.expand2(vec2(6.0, 0.0)), 2.0, theme::STAGE);
        painter.rect_filled(
            rail.with_min_x(thumb.min(home)).with_max_x(thumb.max(home)),
            2.0,
            theme::ACCENT,
        );
        let is_held = response.hovered() || response.dragged();
        painter.circle_filled(
            pos2(thumb, rail.center().y),
            6.0,
            if is_held { theme::ACCENT } else { theme::TEXT },
        );
        self.value_text(
            ui,
            text_row.with_min_x(text_row.right() - 72.0),
            Align2::RIGHT_CENTER,
            param,
            whole.id,
        );
        response
            .on_hover_cursor(CursorIcon::ResizeHorizontal)
            .on_hover_text(tip);
    }

    /// The value with its unit. A click lets the user type another.
    pub fn value_text(
        &self,
        ui: &mut Ui,
        rect: Rect,
        align: Align2,
        param: &impl Param,
        id: egui::Id,
    ) {
        let (id, value) = (id.with("typed"), param.unmodulated_normalized_value());
        let Some(mut typed) = ui.data(|data| data.get_temp::<String>(id)) else {
            let text = param.normalized_value_to_string(value, true);
            ui.painter().text(
                align.pos_in_rect(&rect),
                align,
                &text,
                theme::regular(12.0),
                theme::MUTED,
            );
            let response = ui.interact(rect, id.with("shown"), Sense::CLICK);
            response.widget_info(|| {
                WidgetInfo::labeled(
                    egui::Role::Button,
                    true,
                    format!("{}: {text}", param.name()),
                )
            });
            if response
                .on_hover_cursor(CursorIcon::Text)
                .on_hover_text("Click to type a value.")
                .clicked()
            {
                ui.data_mut(|data| data.insert_temp(id, String::new()));
                ui.memory_mut(|memory| memory.request_focus(id));
            }
            return;
        };
        let hint = param.normalized_value_to_string(value, false);
        let field = TextEdit::singleline(&mut typed)
            .id(id)
            .hint_text(hint)
            .align(align);
        let field = widgets::from_left(ui, rect, |ui| ui.add(field));
        if field.has_focus() {
            ui.data_mut(|data| data.insert_temp(id, typed));
            return;
        }
        ui.data_mut(|data| data.remove::<String>(id));
        let escaped = ui.input(|input| input.key_pressed(Key::Escape));
        if let Some(value) = param
            .string_to_normalized_value(&typed)
            .filter(|_| !escaped)
        {
            self.set_normalized(param, value);
        }
    }

    /// One tooltip for each of the parameter's choices.
    pub fn choice<T: Enum + PartialEq + 'static>(
        &self,
        ui: &mut Ui,
        param: &EnumParam<T>,
        tips: &[&str],
    ) {
        let choices: Vec<_> = T::variants()
            .iter()
            .copied()
            .zip(tips.iter().copied())
            .collect();
        if let Some(index) = widgets::segments(ui, &choices, param.value().to_index()) {
            self.set(param, T::from_index(index));
        }
    }

    pub fn switch(&self, ui: &mut Ui, param: &BoolParam, tip: &str) {
        if widgets::switch(ui, param.name(), tip, param.value()) {
            self.set(param, !param.value());
        }
    }
}

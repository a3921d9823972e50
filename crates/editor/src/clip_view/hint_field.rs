//! A number that the user can give a model that went wrong.

use std::ops::RangeInclusive;

use egui::{Key, RichText, Role, StrokeKind, TextEdit, Ui, WidgetInfo, vec2};
use tasto_session::Notice;

use crate::scene::Scene;
use crate::{theme, widgets};

pub struct Hint {
    pub name: &'static str,
    pub unit: &'static str,
    pub range: RangeInclusive<f32>,
    pub tip: &'static str,
}

impl Hint {
    /// Returns the new value, or the lack of one, once it has been typed.
    pub fn show(&self, ui: &mut Ui, value: Option<f32>, scene: &Scene) -> Option<Option<f32>> {
        widgets::note(ui, "Hint");
        let shown = value.map_or(String::new(), |value| value.to_string());
        let width = 24.0 + 7.0 * self.unit.len() as f32;
        let text = typed(ui, self.name, &shown, (self.unit, width), self.tip)?;
        let number = text
            .trim()
            .trim_end_matches(char::is_alphabetic)
            .trim()
            .replace(',', ".");
        let number = number
            .parse()
            .ok()
            .filter(|number| self.range.contains(number));
        if number.is_none() && !text.trim().is_empty() {
            let (least, most, unit) = (self.range.start(), self.range.end(), self.unit);
            scene.send(Notice::problem(format!(
                "Give a hint from {least} to {most} {unit}, or none."
            )));
            return None;
        }
        Some(number)
    }
}

/// A small field. Returns its text once the user has changed it and left it.
pub fn typed(
    ui: &mut Ui,
    name: &str,
    shown: &str,
    (prompt, width): (&str, f32),
    tip: &str,
) -> Option<String> {
    let id = egui::Id::unique(name);
    let text = ui.data_mut(|data| data.remove_temp(id));
    let mut text = text.unwrap_or_else(|| shown.to_owned());
    let field = TextEdit::singleline(&mut text)
        .id(id)
        .hint_text(RichText::new(prompt).color(theme::FAINT))
        .background_color(theme::STAGE)
        .margin(vec2(8.0, 7.0))
        .desired_width(width);
    let field = ui.add(field).on_hover_text(tip);
    if !field.has_focus() {
        let edge = (1.0, theme::FAINT.gamma_multiply(0.7));
        (ui.painter()).rect_stroke(field.rect, theme::RADIUS, edge, StrokeKind::Inside);
    }
    field.widget_info(|| WidgetInfo::labeled(Role::TextInput, true, name));
    if field.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, text));
        return None;
    }
    let is_taken_back = ui.input(|input| input.key_pressed(Key::Escape));
    (field.lost_focus() && text != shown && !is_taken_back).then_some(text)
}

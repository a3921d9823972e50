//! A number that the user can give a model that went wrong.

use std::ops::RangeInclusive;

use egui::{Key, RichText, Role, TextEdit, Ui, WidgetInfo, vec2};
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
        let (id, shown) = (
            egui::Id::unique(self.name),
            value.map_or(String::new(), |value| value.to_string()),
        );
        let mut text = ui
            .data_mut(|data| data.remove_temp(id))
            .unwrap_or_else(|| shown.clone());
        let field = TextEdit::singleline(&mut text)
            .id(id)
            .hint_text(RichText::new(self.unit).color(theme::FAINT))
            .background_color(theme::RAISED)
            .margin(vec2(8.0, 7.0))
            .desired_width(24.0 + 7.0 * self.unit.len() as f32);
        let field = ui.add(field).on_hover_text(self.tip);
        field.widget_info(|| WidgetInfo::labeled(Role::TextInput, true, self.name));
        if field.has_focus() {
            ui.data_mut(|data| data.insert_temp(id, text));
            return None;
        }
        if !field.lost_focus() || text == shown || ui.input(|input| input.key_pressed(Key::Escape))
        {
            return None;
        }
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

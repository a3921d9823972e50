//! One zone: its sound, its notes, its keys and its volume, and the rest on request.

use std::ops::RangeInclusive;

use egui::{ComboBox, DragValue, Response, Role, Sense, Slider, Ui, WidgetInfo, vec2};
use tasto_music::{Transform, pitch};
use tasto_perform::{Plays, Zone};

use super::key_ranges::{AwaitedKey, END_NAMES};
use super::sound_menu;
use crate::scene::Scene;
use crate::theme;
use crate::widgets::{self, Button, ButtonStyle};

const PLAYS_TIPS: [&str; 4] = [
    "Every note that you play on these keys.",
    "The lowest note alone. It stays put under a broken chord.",
    "The top note alone.",
    "The chord that you hold, until the harmony changes.",
];

pub struct ZoneRow<'a> {
    pub index: usize,
    pub open_zone: &'a mut Option<usize>,
    pub awaited_key: &'a mut Option<AwaitedKey>,
    pub scene: &'a Scene<'a>,
}

impl ZoneRow<'_> {
    /// Returns whether the zone should be removed.
    pub fn show(mut self, ui: &mut Ui, zone: &mut Zone) -> bool {
        let frame = egui::Frame::NONE.fill(theme::PANEL).corner_radius(8.0);
        let contents = |ui: &mut Ui| {
            ui.set_width(ui.available_width());
            ui.spacing_mut().interact_size.y = theme::CONTROL_HEIGHT;
            ui.horizontal_wrapped(|ui| self.main_controls(ui, zone));
            sound_menu::problem(ui, zone.sound.as_ref(), self.scene);
            *self.open_zone == Some(self.index) && details(ui, zone, self.scene)
        };
        frame.inner_margin(7.0).show(ui, contents).inner
    }

    fn main_controls(&mut self, ui: &mut Ui, zone: &mut Zone) {
        let number = self.index + 1;
        let (rect, switch) = ui.allocate_exact_size(vec2(36.0, 24.0), Sense::click());
        let name = format!("Zone {number}");
        switch.widget_info(|| WidgetInfo::selected(Role::Switch, true, zone.is_on, &name));
        let colour = theme::zone_colour(self.index);
        widgets::paint_switch(ui.painter(), rect.center(), zone.is_on, colour);
        zone.is_on ^= switch.on_hover_text("Turns this zone on or off.").clicked();

        ui.allocate_ui(vec2(140.0, theme::CONTROL_HEIGHT), |ui| {
            sound_menu::show(ui, self.index, &mut zone.sound, self.scene);
        });
        let menu = ComboBox::from_id_salt("plays").width(108.0);
        let menu = menu.selected_text(zone.plays.name()).show_ui(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 2.0;
            for (plays, tip) in Plays::ALL.into_iter().zip(PLAYS_TIPS) {
                (ui.selectable_value(&mut zone.plays, plays, plays.name())).on_hover_text(tip);
            }
        });
        let menu = menu.response.on_hover_text(PLAYS_TIPS[zone.plays as usize]);
        menu.widget_info(|| WidgetInfo::labeled(Role::ComboBox, true, format!("{name} plays")));

        self.key_button(ui, zone, 0);
        widgets::note(ui, "to");
        self.key_button(ui, zone, 1);

        ui.spacing_mut().slider_width =
            (ui.available_size_before_wrap().x - 148.0).clamp(60.0, 200.0);
        ui.spacing_mut().interact_size.x = 64.0;
        ui.visuals_mut().handle_shape = egui::style::HandleShape::Rect { aspect_ratio: 0.35 };
        ui.visuals_mut().selection.bg_fill = colour.gamma_multiply(0.6);
        let volume = Slider::new(&mut zone.volume_db, Zone::VOLUME_DB);
        let volume = volume.clamping(egui::SliderClamping::Edits).max_decimals(0);
        (ui.add(volume.suffix(" dB"))).on_hover_text("The volume of its sound, and of its MIDI.");

        let is_open = *self.open_zone == Some(self.index);
        let more = Button::new("More", "Transpose, velocity and MIDI.");
        if more.style(ButtonStyle::Quiet).lit(is_open).clicked(ui) {
            *self.open_zone = (!is_open).then_some(self.index);
        }
    }

    fn key_button(&mut self, ui: &mut Ui, zone: &Zone, end: usize) {
        let is_awaited =
            (self.awaited_key).is_some_and(|it| (it.zone, it.end) == (self.index, end));
        let text = match is_awaited {
            true => "Play".into(),
            false => pitch::name(zone.keys[end]),
        };
        let button = egui::Button::new(text).selected(is_awaited);
        let tip = format!("{}. Click, then play it on the piano.", END_NAMES[end]);
        let button = ui.add_sized([50.0, theme::CONTROL_HEIGHT], button);
        if button.on_hover_text(tip).clicked() {
            *self.awaited_key = (!is_awaited).then_some(AwaitedKey {
                zone: self.index,
                end,
                since_seconds: self.scene.snapshot.display.seconds(),
            });
        }
    }
}

/// Returns whether the zone should be removed.
fn details(ui: &mut Ui, zone: &mut Zone, scene: &Scene) -> bool {
    ui.spacing_mut().icon_width = 16.0;
    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
    ui.horizontal_wrapped(|ui| {
        let range = Transform::TRANSPOSE;
        number(ui, "Transpose", &mut zone.transpose, range, |it| {
            it.suffix(" st")
        });
        let [softest, hardest] = &mut zone.velocities;
        let tip = "The zone answers only to strokes within this range.";
        number(ui, "Velocity", softest, 1..=*hardest, |it| it).on_hover_text(tip);
        number(ui, "to", hardest, *softest..=127, |it| it).on_hover_text(tip);
        let mut percent = (100.0 * zone.velocity_curve).round() as i32;
        let curve = number(ui, "Curve", &mut percent, -100..=100, |it| it.suffix(" %"));
        if (curve.on_hover_text("Softer or louder for the same touch.")).changed() {
            zone.velocity_curve = percent as f32 / 100.0;
        }
        ui.checkbox(&mut zone.sure_notes_only, "Sure notes only")
            .on_hover_text("Leaves out notes that may be wrong, and plays a little later.");
    });
    let midi = |ui: &mut Ui| {
        ui.checkbox(&mut zone.sends_midi, "Send MIDI");
        ui.add_enabled_ui(zone.sends_midi, |ui| {
            let main = format!("{} (Settings)", scene.params.midi_channel.value());
            optional(ui, "Channel", &mut zone.channel, Zone::CHANNELS, &main);
            optional(ui, "Program", &mut zone.program, Zone::PROGRAMS, "None");
            ui.checkbox(&mut zone.sends_tuning, "Send tuning")
                .on_hover_text(
                    "Bends the synth to the piano's pitch. Its bend range must be 2 semitones.",
                );
        });
        let remove = Button::new("Remove zone", "Takes this zone out of the set-up.");
        remove.style(ButtonStyle::Quiet).clicked(ui)
    };
    ui.horizontal_wrapped(midi).inner
}

fn number<T: egui::emath::Numeric>(
    ui: &mut Ui,
    name: &str,
    value: &mut T,
    range: RangeInclusive<T>,
    style: impl FnOnce(DragValue) -> DragValue,
) -> Response {
    let label = widgets::note(ui, name);
    let field = DragValue::new(value).range(range).speed(0.2);
    let field = style(field.update_while_editing(false));
    ui.add(field).labelled_by(label.id)
}

fn optional(ui: &mut Ui, name: &str, value: &mut Option<u8>, all: RangeInclusive<u8>, none: &str) {
    let text = |value: Option<u8>| value.map_or(none.to_owned(), |it| it.to_string());
    let label = widgets::note(ui, name);
    let menu = ComboBox::from_id_salt(name).width(56.0);
    let menu = menu.selected_text(text(*value)).show_ui(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 2.0;
        for choice in [None].into_iter().chain(all.map(Some)) {
            ui.selectable_value(value, choice, text(choice));
        }
    });
    menu.response.labelled_by(label.id);
}

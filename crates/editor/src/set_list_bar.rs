//! Moving through the set list, and the mute: what the live, set-ups and stage views share.

use egui::{Key, Rect, ScrollArea, Ui, vec2};
use tasto_session::SetListCommand;

use crate::scene::Scene;
use crate::theme;
use crate::widgets::{self, Button, ButtonStyle};

pub const HEIGHT: f32 = 46.0;
/// Page turners send one or another of these.
const NEXT_KEYS: [Key; 3] = [Key::ArrowRight, Key::ArrowDown, Key::PageDown];
const PREVIOUS_KEYS: [Key; 3] = [Key::ArrowLeft, Key::ArrowUp, Key::PageUp];
const MUTE_KEY: Key = Key::M;
pub const MUTE_TIP: &str =
    "Silences every zone until you press it again. What you play is still kept. The key is M.";

pub fn is_its_key(key: Key) -> bool {
    NEXT_KEYS.contains(&key) || PREVIOUS_KEYS.contains(&key) || key == MUTE_KEY
}

/// A key that is held down counts once.
pub fn follow_keys(ui: &Ui, scene: &Scene) {
    if ui.ctx().text_edit_focused() || egui::Popup::is_any_open(ui.ctx()) {
        return;
    }
    let key = ui.input(|input| {
        input.events.iter().find_map(|event| match *event {
            egui::Event::Key {
                key,
                pressed: true,
                repeat: false,
                modifiers,
                ..
            } if modifiers.is_none() && is_its_key(key) => Some(key),
            _ => None,
        })
    });
    match key {
        Some(MUTE_KEY) => toggle_mute(scene),
        Some(key) => step(scene, if NEXT_KEYS.contains(&key) { 1 } else { -1 }),
        None => {}
    }
}

pub fn step(scene: &Scene, by: isize) {
    let list = &scene.snapshot.set_list;
    let index = list.index.checked_add_signed(by);
    if let Some(index) = index.filter(|&index| index < list.setups.len()) {
        go_to(scene, index);
    }
}

/// The parameter moves too, so that a host can record the change.
pub fn go_to(scene: &Scene, index: usize) {
    scene.controls.set(&scene.params.setup, index as i32 + 1);
    scene.send(SetListCommand::GoTo(index));
}

pub fn toggle_mute(scene: &Scene) {
    let is_muted = !scene.snapshot.set_list.is_muted;
    scene.controls.set(&scene.params.mute_zones, is_muted);
    scene.send(SetListCommand::SetMuted(is_muted));
}

pub fn mute_button(ui: &mut Ui, scene: &Scene) {
    let button = match scene.snapshot.set_list.is_muted {
        true => Button::new("Muted", MUTE_TIP).style(ButtonStyle::Danger),
        false => Button::new("Mute", MUTE_TIP),
    };
    if button.clicked(ui) {
        toggle_mute(scene);
    }
}

/// A button for each set-up.
pub fn show(ui: &mut Ui, rect: Rect, scene: &Scene) {
    let list = &scene.snapshot.set_list;
    ui.painter().rect_filled(rect, 0.0, theme::LANE);
    let rect = rect.shrink2(vec2(theme::MARGIN, 0.0));
    widgets::from_right(ui, rect, |ui| mute_button(ui, scene));
    widgets::from_left(ui, rect.with_max_x(rect.right() - 80.0), |ui| {
        ui.label(widgets::caption("Set-up"));
        ui.style_mut().always_scroll_the_only_direction = true;
        ScrollArea::horizontal().show(ui, |ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            let is_new = has_moved(ui, list.index);
            for (index, setup) in list.setups.iter().enumerate() {
                let tip = "Play with this set-up. Change it under Set-ups.";
                let name = widgets::short(&setup.name, 24);
                let button = Button::new(&name, tip).style(ButtonStyle::Quiet);
                let button = button.lit(index == list.index).show(ui);
                if button.clicked() {
                    go_to(scene, index);
                }
                if is_new && index == list.index {
                    button.scroll_to_me(None);
                }
            }
        });
    });
}

/// Whether this list last showed another set-up as the one that is playing.
pub fn has_moved(ui: &Ui, index: usize) -> bool {
    let id = ui.scope_id().with("shown set-up");
    let shown = ui.data(|data| data.get_temp::<usize>(id));
    ui.data_mut(|data| data.insert_temp(id, index));
    shown.unwrap_or(0) != index
}

//! The set list: its order, its files, and the footswitches that move through it.

use egui::{Align, Layout, Rect, ScrollArea, Stroke, Ui, vec2};
use tasto_music::pitch;
use tasto_perform::{Setup, factory_setups};
use tasto_session::{SetListCommand, Switch, SwitchAction};

use crate::outbox::Request;
use crate::scene::Scene;
use crate::widgets::{self, Button, ButtonStyle, Icon};
use crate::{set_list_bar, theme};

pub fn show(ui: &mut Ui, rect: Rect, scene: &Scene) {
    let list = &scene.snapshot.set_list;
    ui.painter().rect_filled(rect, 0.0, theme::LANE);
    (ui.painter()).vline(rect.right(), rect.y_range(), Stroke::new(1.0, theme::LINE));
    let rect = rect.shrink2(vec2(10.0, 8.0));
    let (names, buttons) = rect.split_top_bottom_at_y(rect.bottom() - theme::CONTROL_HEIGHT);
    let names = names.with_max_y(names.bottom() - 6.0);
    widgets::within(ui, names, Layout::top_down_justified(Align::Min), |ui| {
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 1.0;
            let is_new = set_list_bar::has_moved(ui, list.index);
            for (index, setup) in list.setups.iter().enumerate() {
                let text = format!("{}.  {}", index + 1, setup.name);
                let entry = ui.add(egui::Button::selectable(index == list.index, text).truncate());
                if entry.clicked() {
                    set_list_bar::go_to(scene, index);
                }
                if is_new && index == list.index {
                    entry.scroll_to_me(None);
                }
            }
        });
    });
    widgets::from_left(ui, buttons, |ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        let add = Button::new("Add", "Put another set-up after this one.").show(ui);
        egui::Popup::menu(&add).show(|ui| add_menu(ui, scene));
        let remove = Button::new("Remove", "Take it off the list. Add can bring it back.");
        let remove = remove.style(ButtonStyle::Quiet);
        if remove.enabled(list.setups.len() > 1).clicked(ui) {
            scene.send(SetListCommand::Remove(list.index));
        }
        for (name, icon, by) in [("Move up", Icon::Up, -1), ("Move down", Icon::Down, 1)] {
            let place = list.index.checked_add_signed(by);
            let place = place.filter(|&place| place < list.setups.len());
            let button = Button::new(name, name).icon_alone(icon);
            let button = button.style(ButtonStyle::Quiet).enabled(place.is_some());
            if let (true, Some(place)) = (button.clicked(ui), place) {
                scene.send(SetListCommand::Swap(list.index, place));
            }
        }
    });
}

fn add_menu(ui: &mut Ui, scene: &Scene) {
    let list = &scene.snapshot.set_list;
    ui.spacing_mut().item_spacing.y = 2.0;
    let offer = |ui: &mut Ui, text: &str, setup: &Setup| {
        if ui.button(text).clicked() {
            scene.send(SetListCommand::Add(setup.clone()));
        }
    };
    let mut copy = list.current().clone();
    copy.name += " copy";
    ScrollArea::vertical().max_height(320.0).show(ui, |ui| {
        offer(ui, "A copy of this one", &copy);
        ui.separator();
        for setup in factory_setups() {
            offer(ui, &setup.name, &setup);
        }
        if !list.removed.is_empty() {
            ui.separator();
        }
        for setup in list.removed.iter().rev() {
            let name = widgets::short(&setup.name, 40);
            offer(ui, &format!("Bring back {name}"), setup);
        }
    });
}

pub fn footer(ui: &mut Ui, rect: Rect, scene: &Scene) {
    let list = &scene.snapshot.set_list;
    widgets::from_left(ui, rect, |ui| {
        widgets::group(ui, "Files", |ui| {
            if Button::new("Open…", "Add the set-ups of a file to the list.").clicked(ui) {
                scene.outbox.push(Request::OpenSetups);
            }
            if Button::new("Save…", "Save this set-up as a file.").clicked(ui) {
                let setups = vec![list.current().clone()];
                scene.outbox.push(Request::SaveSetups(setups));
            }
            if Button::new("Save all…", "Save the whole set list as one file.").clicked(ui) {
                scene.outbox.push(Request::SaveSetups(list.setups.to_vec()));
            }
        });
        widgets::divider(ui);
        widgets::group(ui, "Footswitches", |ui| {
            for (action, switch) in SwitchAction::ALL.into_iter().zip(list.switches) {
                footswitch(ui, action, switch, scene);
            }
        });
    });
    widgets::from_right(ui, rect, |ui| set_list_bar::mute_button(ui, scene));
    if list.learning.is_some() {
        let advice = match scene.has_host {
            true => "Press the footswitch. The DAW must send its MIDI to Tasto.",
            false => "Press the footswitch. Its port must be the MIDI input under Devices.",
        };
        let line = rect.with_min_y(rect.bottom() - 16.0);
        widgets::from_left(ui, line, |ui| ui.colored_label(theme::ACCENT, advice));
    }
}

fn footswitch(ui: &mut Ui, action: SwitchAction, switch: Switch, scene: &Scene) {
    let is_learning = scene.snapshot.set_list.learning == Some(action);
    let name = match action {
        SwitchAction::Next => "Next",
        SwitchAction::Previous => "Previous",
        SwitchAction::Mute => "Mute",
    };
    let text = match switch {
        Switch::Controller(number) => format!("{name}: CC {number}"),
        Switch::Note(key) => format!("{name}: {}", pitch::name(key)),
    };
    let tip = "Click, then press the footswitch that should do this.";
    if Button::new(&text, tip).lit(is_learning).clicked(ui) {
        scene.controls.set(&scene.params.midi_control, true);
        scene.send(SetListCommand::Learn((!is_learning).then_some(action)));
    }
}

//! The set list, and the zones of the set-up that is playing.

mod key_ranges;
mod list;
mod sound_menu;
mod zone_row;

use egui::{Align, Layout, Rect, ScrollArea, TextEdit, Ui, vec2};
use tasto_perform::{BuiltIn, MAX_ZONES, Setup, SoundChoice, Zone};
use tasto_session::SetListCommand;

use crate::scene::Scene;
use crate::theme::{self, MARGIN};
use crate::widgets::{self, Button, ButtonStyle};
use key_ranges::AwaitedKey;
pub use list::footer;

const LIST_WIDTH: f32 = 216.0;

#[derive(Default)]
pub struct SetupsView {
    /// The place of the set-up that the other fields are about.
    shown: usize,
    /// The zone whose details are open.
    open_zone: Option<usize>,
    awaited_key: Option<AwaitedKey>,
}

impl SetupsView {
    pub fn stage(&mut self, ui: &mut Ui, area: Rect, scene: &Scene) {
        let set_list = &scene.snapshot.set_list;
        if self.shown != set_list.index {
            *self = Self {
                shown: set_list.index,
                ..Self::default()
            };
        }
        let scrollbar = &mut ui.spacing_mut().scroll;
        (scrollbar.dormant_handle_opacity, scrollbar.floating_width) = (0.3, 4.0);
        let mut setup = set_list.current().clone();
        let area = key_ranges::show(ui, area, &mut setup.zones, &mut self.awaited_key, scene);
        let (list, zones) = area.split_left_right_at_x(area.left() + LIST_WIDTH);
        let zones = zones.shrink2(vec2(MARGIN, 0.0));
        widgets::within(ui, zones, Layout::top_down(Align::Min), |ui| {
            let scroll = ScrollArea::vertical().auto_shrink(false);
            scroll.show(ui, |ui| self.zones(ui, &mut setup, scene));
        });
        if setup != *set_list.current() {
            scene.send(SetListCommand::Edit(set_list.index, setup));
        }
        // Last, so that an edit comes before a change to the list's order.
        list::show(ui, list, scene);
    }

    fn zones(&mut self, ui: &mut Ui, setup: &mut Setup, scene: &Scene) {
        ui.add_space(10.0);
        let name = TextEdit::singleline(&mut setup.name)
            .font(theme::bold(19.0))
            .background_color(theme::PANEL)
            .margin(vec2(10.0, 4.0))
            .hint_text("Name")
            .char_limit(60)
            .desired_width(360.0);
        let name = ui.add(name).on_hover_text("Click to rename this set-up.");
        name.widget_info(|| egui::WidgetInfo::labeled(egui::Role::TextInput, true, "Name"));
        let mut removed = None;
        for (index, zone) in setup.zones.iter_mut().enumerate() {
            let row = zone_row::ZoneRow {
                index,
                open_zone: &mut self.open_zone,
                awaited_key: &mut self.awaited_key,
                scene,
            };
            if ui.push_id(index, |ui| row.show(ui, zone)).inner {
                removed = Some(index);
            }
        }
        if let Some(index) = removed {
            setup.zones.remove(index);
            (self.open_zone, self.awaited_key) = (None, None);
        }
        let add = Button::new("Add a zone", "Another sound, over some or all of the keys.");
        let add = add.style(ButtonStyle::Quiet);
        if setup.zones.len() < MAX_ZONES && add.clicked(ui) {
            setup.zones.push(new_zone(&setup.zones));
        }
        ui.add_space(4.0);
    }
}

/// On a channel that the others do not use.
fn new_zone(others: &[Zone]) -> Zone {
    let is_free = |&channel: &u8| others.iter().all(|it| it.channel.unwrap_or(1) != channel);
    Zone {
        sound: Some(SoundChoice::BuiltIn(BuiltIn::Pad)),
        channel: Zone::CHANNELS.into_iter().find(is_free),
        ..Zone::default()
    }
}

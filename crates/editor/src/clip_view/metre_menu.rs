//! Choosing a time signature: a usual one, or any that is typed.

use egui::{ComboBox, PopupCloseBehavior, Ui};
use tasto_music::{Metre, metre};
use tasto_session::Notice;

use super::hint_field::typed;
use crate::scene::Scene;

const USUAL: [[Metre; 3]; 4] = [
    [(2, 4), (3, 4), (4, 4)],
    [(6, 8), (9, 8), (12, 8)],
    [(2, 2), (3, 2), (3, 8)],
    [(5, 4), (7, 4), (7, 8)],
];

/// It stays open while a time signature is typed.
pub fn menu(id: &str, now: Metre) -> ComboBox<'_> {
    let menu = ComboBox::from_id_salt(id).height(460.0);
    let menu = menu.close_behavior(PopupCloseBehavior::CloseOnClickOutside);
    menu.selected_text(metre::name(now))
}

/// What is in that menu. Returns the one that was chosen.
pub fn choices(ui: &mut Ui, now: Metre, scene: &Scene) -> Option<Metre> {
    let mut chosen = None;
    ui.spacing_mut().item_spacing.y = 2.0;
    for row in USUAL {
        ui.horizontal(|ui| {
            for metre in row {
                if ui
                    .selectable_label(metre == now, metre::name(metre))
                    .clicked()
                {
                    chosen = Some(metre);
                }
            }
        });
    }
    let tip = "Type any other, such as 5/8, and press Enter.";
    ui.add_space(4.0);
    if let Some(text) = typed(
        ui,
        "Other time signature",
        "",
        ("Other, as 5/8", 130.0),
        tip,
    ) {
        chosen = metre::parse(&text);
        if chosen.is_none() {
            let problem = format!("\"{text}\" is no time signature. Type one such as 5/8.");
            scene.send(Notice::problem(problem));
        }
    }
    chosen.inspect(|_| ui.close())
}

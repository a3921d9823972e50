//! Choosing a zone's sound.

use std::path::Path;

use egui::{ComboBox, Role, Ui, WidgetInfo};
use tasto_perform::{BuiltIn, SoundChoice, SoundFont};
use tasto_session::SetListCommand;

use crate::outbox::Request;
use crate::scene::Scene;
use crate::theme;

const NO_SOUND: &str = "No sound";

pub fn sound_name(sound: Option<&SoundChoice>, scene: &Scene) -> String {
    match sound {
        None => NO_SOUND.into(),
        Some(SoundChoice::BuiltIn(sound)) => sound.name().into(),
        Some(SoundChoice::SoundFont { file, bank, preset }) => match font(file, scene) {
            Some(Ok(font)) => font.preset(*bank, *preset).name().into(),
            Some(Err(_)) => (file.file_name().unwrap_or_default().to_string_lossy()).into(),
            None => "Loading…".into(),
        },
    }
}

pub fn show(ui: &mut Ui, zone: usize, sound: &mut Option<SoundChoice>, scene: &Scene) {
    let menu = ComboBox::from_id_salt("sound")
        .width(140.0)
        .truncate()
        .selected_text(sound_name(sound.as_ref(), scene));
    let menu = menu.show_ui(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 2.0;
        let chosen = sound.clone();
        for built_in in BuiltIn::ALL {
            let choice = Some(SoundChoice::BuiltIn(built_in));
            ui.selectable_value(sound, choice, built_in.name());
        }
        ui.selectable_value(sound, None, NO_SOUND)
            .on_hover_text("For a zone that only sends MIDI.");
        if ui.selectable_label(false, "A SoundFont…").clicked() {
            let setup = scene.snapshot.set_list.current().name.clone();
            scene.outbox.push(Request::ChooseSoundFont(setup, zone));
        }
        if let Some(SoundChoice::SoundFont { file, .. }) = chosen
            && let Some(Ok(font)) = font(&file, scene)
        {
            ui.separator();
            for preset in font.presets() {
                let choice = SoundChoice::SoundFont {
                    file: file.clone(),
                    bank: preset.bank(),
                    preset: preset.program(),
                };
                ui.selectable_value(sound, Some(choice), preset.name());
            }
        }
    });
    let name = format!("Sound of zone {}", zone + 1);
    (menu.response).widget_info(|| WidgetInfo::labeled(Role::ComboBox, true, &name));
}

/// Says why the sound cannot be played, if it cannot.
pub fn problem(ui: &mut Ui, sound: Option<&SoundChoice>, scene: &Scene) {
    if let Some(SoundChoice::SoundFont { file, .. }) = sound
        && let Some(Err(cause)) = font(file, scene)
    {
        ui.horizontal_wrapped(|ui| {
            ui.colored_label(theme::DANGER, cause);
            if ui.button("Try again").clicked() {
                scene.send(SetListCommand::ReloadFonts);
            }
        });
    }
}

fn font<'a>(file: &Path, scene: &Scene<'a>) -> Option<&'a Result<SoundFont, String>> {
    scene.snapshot.set_list.fonts.get(file)
}

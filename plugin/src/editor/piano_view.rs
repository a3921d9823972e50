//! Learn my piano: listening, the keys learned so far, and what to do with the result.

use egui::{Color32, Rect, Ui};
use tasto_dsp::KEYS;

use super::keyboard::Keyboard;
use super::widgets::{self, Button, Icon, Look};
use super::{Scene, theme};
use crate::display::ROLL_SECONDS;
use crate::performance::is_held;
use crate::piano::{Piano, Stage};

pub fn stage(ui: &mut Ui, area: Rect, scene: &mut Scene) {
    let shared = scene.shared;
    let piano = shared.piano.lock();
    let (stage, learned) = (piano.stage(), piano.learned_pitches());
    drop(piano);
    let notes = shared
        .performance()
        .since(scene.display.seconds() - ROLL_SECONDS);

    let keyboard = Keyboard::at_bottom_of(area);
    let above = area.with_max_y(keyboard.rect.top());
    keyboard.paint_lanes(ui.painter(), above);
    for &pitch in &learned {
        let glow = Rect::from_x_y_ranges(
            keyboard.lane(pitch).shrink(1.0),
            above.bottom() - 46.0..=above.bottom(),
        );
        widgets::gradient(
            ui.painter(),
            glow,
            Color32::TRANSPARENT,
            theme::GOOD.gamma_multiply(0.22),
        );
    }
    keyboard.paint(ui.painter(), |pitch| match pitch {
        _ if notes
            .iter()
            .any(|note| note.pitch == pitch && is_held(note)) =>
        {
            theme::ACCENT
        }
        _ if learned.contains(&pitch) => theme::GOOD.gamma_multiply(0.85),
        _ => Color32::TRANSPARENT,
    });

    let tally = format!("{} of {KEYS} keys learned", learned.len());
    let button = |ui: &mut Ui, button: Button, act: &dyn Fn(&mut Piano)| {
        if button.clicked(ui) {
            shared.change_piano(act);
        }
    };
    let start = |piano: &mut Piano| piano.start_listening(shared.params.settings());
    let learn = |text| Button::new(text, "Start listening to the piano.").icon(Icon::Record);
    let cancel = || Button::new("Cancel", "Stop, and leave the profile as it was.");
    widgets::card(ui, above, |ui| match stage {
        Stage::Factory => {
            widgets::title(ui, "Teach Tasto your piano");
            widgets::note(
                ui,
                "Play anything, or a scale over the whole keyboard. Tasto learns how each key sounds through your microphone.",
            );
            widgets::centred_row(ui, |ui| {
                button(ui, learn("Learn my piano").look(Look::Primary), &start)
            });
        }
        Stage::Listening { seconds } => {
            widgets::title(ui, &format!("Listening  {}", widgets::clock(seconds)));
            let advice = if scene.display.no_signal {
                "No sound is coming in."
            } else {
                "Play the keys that are not green yet."
            };
            widgets::note(ui, format!("{tally}.\n{advice}"));
            widgets::centred_row(ui, |ui| {
                let done = Button::new("Done", "Stop listening, and try the new profile.");
                button(ui, done.look(Look::Primary), &Piano::stop_listening);
                button(ui, cancel(), &Piano::discard);
            });
        }
        Stage::Finishing { fraction } => {
            widgets::title(ui, "Making your profile");
            ui.add_space(12.0);
            widgets::progress_bar(ui, fraction);
            ui.add_space(12.0);
            widgets::centred_row(ui, |ui| button(ui, cancel(), &Piano::discard));
        }
        Stage::Trial => {
            widgets::title(ui, &tally);
            widgets::note(
                ui,
                "The new profile is in use. Play, compare it with the factory templates below, and keep it if it hears you better.",
            );
            widgets::centred_row(ui, |ui| {
                button(
                    ui,
                    Button::new("Keep", "Use this profile from now on.").look(Look::Primary),
                    &Piano::keep,
                );
                button(
                    ui,
                    Button::new("Discard", "Go back to what was in use before."),
                    &Piano::discard,
                );
            });
        }
        Stage::Kept => {
            widgets::title(ui, &tally);
            widgets::note(
                ui,
                "Your profile is saved with the project, so it opens on any computer. The other keys use the factory templates.",
            );
            widgets::centred_row(ui, |ui| {
                button(ui, learn("Learn again"), &start);
                let remove = Button::new(
                    "Remove profile",
                    "Forget this profile, and use the factory templates.",
                );
                button(ui, remove, &|piano| piano.adopt(None));
            });
        }
    });
}

pub fn deck(ui: &mut Ui, rect: Rect, scene: &mut Scene) {
    let piano = scene.shared.piano.lock();
    let (own, use_factory) = (piano.own_profile().cloned(), piano.use_factory);
    drop(piano);
    widgets::from_left(ui, rect, |ui| {
        widgets::group(ui, "Listen with", |ui| {
            let choices = [
                (
                    "Factory templates",
                    "Templates learned from several pianos.",
                ),
                ("My profile", "The templates learned from your piano."),
            ];
            let chosen = usize::from(own.is_some() && !use_factory);
            if let Some(choice) = ui
                .add_enabled_ui(own.is_some(), |ui| widgets::segments(ui, &choices, chosen))
                .inner
            {
                scene
                    .shared
                    .change_piano(|piano| piano.use_factory = choice == 0);
            }
        });
        ui.add_space(4.0);
        widgets::divider(ui);
        super::live_view::input(ui, 240.0, scene);
    });
    widgets::from_right(ui, rect, |ui| {
        widgets::group(ui, "Profile file", |ui| {
            let save = Button::new(
                "Save profile…",
                "Save the profile as a .tasto file, for other projects and the command line.",
            );
            if save.enabled(own.is_some()).clicked(ui)
                && let Some(profile) = own
            {
                scene.files.save_profile(profile);
            }
            if Button::new("Load profile…", "Use a .tasto file.").clicked(ui) {
                scene.files.load_profile();
            }
        });
    });
}

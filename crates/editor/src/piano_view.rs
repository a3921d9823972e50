//! Learn my piano: listening, the keys learned so far, and what to do with the result.

use egui::{Color32, Rect, Sense, Stroke, Ui, pos2, vec2};
use tasto_dsp::Profile;
use tasto_music::is_held;
use tasto_music::pitch::KEYS;
use tasto_session::piano::{PianoCommand, Stage};
use tasto_transcript::learning::findings;

use crate::keyboard::Keyboard;
use crate::outbox::Request;
use crate::scene::Scene;
use crate::widgets::{self, Button, ButtonStyle, Icon};
use crate::{input_meter, theme};

const FILES_TIP: &str = "Learn from recordings: any playing, one recording together with its MIDI file, or single notes with names like C#4.wav.";
/// The card names this many keys. The bars over the keyboard show all.
const KEYS_NAMED: usize = 4;

pub fn stage(ui: &mut Ui, area: Rect, scene: &Scene) {
    let (piano, notes) = (&scene.snapshot.piano, &scene.snapshot.recent_notes);
    let learned = &piano.learned_pitches;
    let keyboard = Keyboard::at_bottom_of(area);
    let above = area.with_max_y(keyboard.rect.top());
    keyboard.paint_lanes(ui.painter(), above);
    let profile = piano
        .own_profile
        .as_ref()
        .filter(|_| !piano.stage.is_learning());
    let out_of_tune = profile
        .and_then(Profile::keys_out_of_tune)
        .unwrap_or_default();
    let is_out = |pitch| out_of_tune.iter().any(|key| key.0 == pitch);
    paint_tuning(ui, above, &keyboard, &out_of_tune);
    for &pitch in learned.iter().filter(|&&pitch| !is_out(pitch)) {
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
        _ if is_out(pitch) => theme::DANGER.gamma_multiply(0.85),
        _ if learned.contains(&pitch) => theme::GOOD.gamma_multiply(0.85),
        _ => Color32::TRANSPARENT,
    });

    let tally = format!("{} of {KEYS} keys learned", learned.len());
    let button = |ui: &mut Ui, button: Button, command: PianoCommand| {
        if button.clicked(ui) {
            scene.send(command);
        }
    };
    let ways_to_learn = |ui: &mut Ui, text, style| {
        let listen = Button::new(text, "Start listening to the piano.").icon(Icon::Record);
        button(ui, listen.style(style), PianoCommand::StartListening);
        if Button::new("Learn from files…", FILES_TIP).clicked(ui) {
            scene.outbox.push(Request::LearnFromFiles);
        }
    };
    let findings = |ui: &mut Ui| {
        if let Some(text) = profile.and_then(|profile| findings::describe(profile, KEYS_NAMED)) {
            ui.label(text);
        }
    };
    let cancel = || Button::new("Cancel", "Stop, and leave the profile as it was.");
    widgets::card(ui, above, |ui| match piano.stage {
        Stage::Factory => {
            widgets::title(ui, "Teach Tasto your piano");
            widgets::note(
                ui,
                "For a piano that is out of tune, or a room that rings. Play anything, or a scale over the whole keyboard. Tasto then says whether yours needs a profile.",
            );
            widgets::centred_row(ui, |ui| {
                ways_to_learn(ui, "Learn my piano", ButtonStyle::Primary)
            });
        }
        Stage::Listening { seconds } => {
            widgets::title(ui, &format!("Listening  {}", widgets::clock(seconds)));
            let advice = if scene.snapshot.display.no_signal {
                "No sound is coming in."
            } else {
                "Play the keys that are not green yet."
            };
            widgets::note(ui, format!("{tally}.\n{advice}"));
            widgets::centred_row(ui, |ui| {
                let done = Button::new("Done", "Stop listening, and try the new profile.");
                button(
                    ui,
                    done.style(ButtonStyle::Primary),
                    PianoCommand::StopListening,
                );
                button(ui, cancel(), PianoCommand::Discard);
            });
        }
        Stage::Learning { fraction } => {
            widgets::title(ui, "Making your profile");
            ui.add_space(12.0);
            widgets::progress_bar(ui, fraction);
            ui.add_space(12.0);
            widgets::centred_row(ui, |ui| button(ui, cancel(), PianoCommand::Discard));
        }
        Stage::Trial => {
            widgets::title(ui, &tally);
            findings(ui);
            widgets::note(
                ui,
                "The new profile is in use. Play, compare it with the factory templates below, and keep it if it hears you better.",
            );
            widgets::centred_row(ui, |ui| {
                button(
                    ui,
                    Button::new("Keep", "Use this profile from now on.")
                        .style(ButtonStyle::Primary),
                    PianoCommand::Keep,
                );
                button(
                    ui,
                    Button::new("Discard", "Go back to what was in use before."),
                    PianoCommand::Discard,
                );
            });
        }
        Stage::Kept => {
            widgets::title(ui, &tally);
            findings(ui);
            widgets::note(
                ui,
                "Your profile is saved with the project, so it opens on any computer. The other keys use the factory templates.",
            );
            widgets::centred_row(ui, |ui| {
                ways_to_learn(ui, "Learn again", ButtonStyle::Plain);
                let remove = Button::new(
                    "Remove profile",
                    "Use the factory templates. You can go back to this profile.",
                );
                button(ui, remove, PianoCommand::SetProfile(None));
            });
        }
    });
    if matches!(piano.stage, Stage::Factory | Stage::Kept) {
        earlier_profiles(ui, above, scene);
    }
}

/// A bar over each key that is out of tune: up from the line if it is sharp, and down if flat.
fn paint_tuning(ui: &Ui, area: Rect, keyboard: &Keyboard, keys: &[(u8, i8)]) {
    const POINTS_PER_CENT: f32 = 0.4;
    let (painter, line) = (ui.painter(), area.bottom() - 32.0);
    if !keys.is_empty() {
        painter.hline(area.x_range(), line, Stroke::new(1.0, theme::FAINT));
    }
    for &(pitch, cents) in keys {
        let (lane, end) = (
            keyboard.lane(pitch),
            line - POINTS_PER_CENT * f32::from(cents),
        );
        let bar = Rect::from_two_pos(
            pos2(lane.center() - 3.0, line),
            pos2(lane.center() + 3.0, end),
        );
        painter.rect_filled(bar, 1.5, theme::DANGER);
        let column = Rect::from_x_y_ranges(lane, line - 32.0..=area.bottom());
        ui.interact(
            column,
            ui.scope_id().with(("tuning", pitch)),
            Sense::hover(),
        )
        .on_hover_text(findings::describe_key(pitch, cents));
    }
}

pub fn footer(ui: &mut Ui, rect: Rect, scene: &Scene) {
    let piano = &scene.snapshot.piano;
    let own = &piano.own_profile;
    widgets::from_left(ui, rect, |ui| {
        widgets::group(ui, "Listen with", |ui| {
            let choices = [
                (
                    "Factory templates",
                    "Templates learned from several pianos.",
                ),
                ("My profile", "The templates learned from your piano."),
            ];
            let chosen = usize::from(piano.uses_own_profile);
            if let Some(choice) = ui
                .add_enabled_ui(own.is_some(), |ui| widgets::segments(ui, &choices, chosen))
                .inner
            {
                scene.send(PianoCommand::UseFactory(choice == 0));
            }
        });
        ui.add_space(4.0);
        widgets::divider(ui);
        input_meter::show(ui, 240.0, scene);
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
                scene.outbox.push(Request::SaveProfile(profile.clone()));
            }
            if Button::new("Load profile…", "Use a .tasto file.").clicked(ui) {
                scene.outbox.push(Request::LoadProfile);
            }
        });
    });
}

/// In the corner of the stage: the ways back to the profiles that were replaced.
fn earlier_profiles(ui: &mut Ui, area: Rect, scene: &Scene) {
    let earlier = &scene.snapshot.piano.earlier_profiles;
    let Some(last) = earlier.last() else { return };
    let go_back = |profile: &Profile| scene.send(PianoCommand::SetProfile(Some(profile.clone())));
    let corner = area.with_max_y(area.top() + 48.0);
    widgets::from_right(ui, corner.shrink2(vec2(theme::MARGIN, 0.0)), |ui| {
        let menu = Button::new("Earlier profiles", "Those that were replaced or removed.").show(ui);
        egui::Popup::menu(&menu).show(|ui| {
            for (index, profile) in earlier.iter().enumerate().rev() {
                let keys = widgets::count(profile.learned_pitches().len(), "key");
                if ui
                    .button(format!("Profile {}: {keys}", index + 1))
                    .clicked()
                {
                    go_back(profile);
                }
            }
            ui.separator();
            if ui.button("Forget them all").clicked() {
                scene.send(PianoCommand::ForgetEarlierProfiles);
            }
        });
        if Button::new("Undo", "Go back to the profile before.").clicked(ui) {
            go_back(last);
        }
    });
}

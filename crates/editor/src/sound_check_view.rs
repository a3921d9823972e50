//! The sound check: one request at a time, and then what was found.

use egui::{Color32, Rect, RichText, Ui};
use tasto_dsp::{CheckResult, CheckStep, Retry};
use tasto_music::is_held;
use tasto_session::display::QUIETEST_DB;
use tasto_session::{SetListCommand, SoundCheckCommand, SoundCheckPage};

use crate::keyboard::Keyboard;
use crate::scene::Scene;
use crate::widgets::{self, Button, ButtonStyle};
use crate::{input_meter, theme};

const MIDDLE_C: u8 = 60;
const FIRST_SETUP: &str = "Strings";
/// Further from 440 Hz than this, the key next to middle C may have been played.
const USUAL_HZ: std::ops::RangeInclusive<f32> = 428.0..=452.0;

/// In the Settings sheet.
pub fn buttons(ui: &mut Ui, scene: &Scene) {
    ui.horizontal(|ui| {
        let tip =
            "Sets the gate, the reference pitch and the range of your touch, in under a minute.";
        if Button::new("Sound check…", tip).clicked(ui) {
            scene.send(SoundCheckCommand::Offer);
        }
        let tip =
            "Judge how hard each note is against the notes around it, and not by the sound check.";
        if scene.snapshot.sound_check.has_touch_range
            && Button::new("Forget my touch", tip).clicked(ui)
        {
            scene.send(SoundCheckCommand::ForgetTouch);
        }
    });
}

pub fn show(ui: &mut Ui, (area, footer): (Rect, Rect), page: SoundCheckPage, scene: &Scene) {
    let keyboard = Keyboard::at_bottom_of(area);
    let above = area.with_max_y(keyboard.rect.top());
    let wants_middle_c = matches!(
        page,
        SoundCheckPage::Listening(CheckStep::MiddleC { .. }, _)
    );
    let held = scene.snapshot.recent_notes.iter().filter(|it| is_held(it));
    let held: Vec<u8> = held.map(|it| it.pitch).collect();
    keyboard.paint_lanes(ui.painter(), above);
    keyboard.paint(ui.painter(), |pitch| match pitch {
        // Until that is heard, the notes may be a key out.
        MIDDLE_C if wants_middle_c => theme::GOOD,
        _ if !wants_middle_c && held.contains(&pitch) => theme::ACCENT,
        _ => Color32::TRANSPARENT,
    });
    widgets::card(ui, above, |ui| match page {
        SoundCheckPage::Offer => offer(ui, scene),
        SoundCheckPage::Listening(step, progress) => listening(ui, step, progress, scene),
        SoundCheckPage::Result(found) => result(ui, &found, scene),
    });
    widgets::from_left(ui, footer, |ui| input_meter::show(ui, 320.0, scene));
}

fn button(ui: &mut Ui, button: Button, command: SoundCheckCommand, scene: &Scene) {
    if button.clicked(ui) {
        scene.send(command);
    }
}

fn microphone_advice(scene: &Scene) -> &'static str {
    match scene.has_host {
        true => "Let this track hear the microphone",
        false => "Choose the microphone under Devices",
    }
}

fn offer(ui: &mut Ui, scene: &Scene) {
    widgets::title(ui, "Sound check");
    let microphone = microphone_advice(scene);
    widgets::note(
        ui,
        format!(
            "In under a minute, Tasto learns your room, your piano's pitch and your touch. {microphone}, and play a note to see that the meter below moves."
        ),
    );
    widgets::centred_row(ui, |ui| {
        let start = Button::new("Start", "Begin the sound check.").style(ButtonStyle::Primary);
        button(ui, start, SoundCheckCommand::Start, scene);
        let skip = Button::new("Skip", "You can run it later, from Settings.");
        button(ui, skip, SoundCheckCommand::Close, scene);
    });
}

fn listening(ui: &mut Ui, step: CheckStep, progress: f32, scene: &Scene) {
    let (number, request, advice) = match step {
        CheckStep::Quiet => (1, "Be quiet", "Tasto is listening to the room."),
        CheckStep::MiddleC { retry } => (
            2,
            "Play middle C, and hold it",
            match retry {
                None => "It is the green key, near the middle of the keyboard.",
                Some(Retry::OtherSound) => {
                    "That did not sound like middle C. Play it alone, without the pedal."
                }
                Some(Retry::TooShort) => "Once more, and keep the key down until the bar is full.",
            },
        ),
        CheckStep::Softest => (
            3,
            "Play as softly as you can",
            "Five notes near the middle, one at a time.",
        ),
        CheckStep::Hardest => (
            4,
            "Play as hard as you ever will",
            "Five notes near the middle, one at a time.",
        ),
        CheckStep::Done(found) => return keep(found, scene),
    };
    ui.label(widgets::caption(&format!("Step {number} of 4")));
    widgets::title(ui, request);
    widgets::note(ui, advice);
    widgets::progress_bar(ui, progress);
    if scene.params.bypass.value() {
        warning(ui, "Tasto is bypassed, and hears nothing.");
    } else if scene.snapshot.display.no_signal && scene.snapshot.display.level_db <= QUIETEST_DB {
        warning(
            ui,
            &format!("No sound is coming in. {}.", microphone_advice(scene)),
        );
    }
    widgets::centred_row(ui, |ui| {
        let cancel = Button::new("Cancel", "Stop, and change nothing.");
        button(ui, cancel, SoundCheckCommand::Close, scene);
    });
}

fn keep(found: CheckResult, scene: &Scene) {
    scene.controls.set(&scene.params.gate, found.gate_db);
    scene.controls.set(&scene.params.reference, found.tuning_hz);
    scene.send(SoundCheckCommand::Keep(found));
    // Anyone else has chosen a set-up, which a sound check must not take away.
    if scene.snapshot.sound_check.is_welcome {
        scene.send(SetListCommand::Choose(FIRST_SETUP.into()));
    }
}

fn warning(ui: &mut Ui, text: &str) {
    ui.label(RichText::new(text).color(theme::ACCENT));
}

fn result(ui: &mut Ui, found: &CheckResult, scene: &Scene) {
    let is_welcome = scene.snapshot.sound_check.is_welcome;
    widgets::title(
        ui,
        if is_welcome {
            "Strings is playing"
        } else {
            "Ready to play"
        },
    );
    let touch = match found.touch {
        Some(_) => "Your touch is set: check again if you move the microphone or change its gain.",
        None => "Soft and hard sounded alike, so your touch is not set.",
    };
    let (hz, gate) = (found.tuning_hz, found.gate_db);
    widgets::note(
        ui,
        format!("Your piano's A is {hz:.0} Hz, and the gate is at {gate:.0} dB. {touch}"),
    );
    ui.spacing_mut().item_spacing.y = 8.0;
    let warnings = [
        (
            found.is_clipping,
            "The input clipped. Turn the microphone's gain down.",
        ),
        (
            found.is_processed,
            "The system seems to be processing the sound. Turn off noise suppression, voice isolation and automatic gain.",
        ),
        (
            found.is_noisy,
            "Soft notes are hardly louder than the room. Move the microphone closer.",
        ),
        (
            !USUAL_HZ.contains(&hz),
            "That pitch is unusual. If you played the key beside middle C, check again.",
        ),
    ];
    for (_, text) in warnings.into_iter().filter(|it| it.0) {
        warning(ui, text);
    }
    widgets::centred_row(ui, |ui| {
        let done = Button::new("Done", "Close the sound check.").style(ButtonStyle::Primary);
        button(ui, done, SoundCheckCommand::Close, scene);
        let again = Button::new("Check again", "Run the sound check once more.");
        button(ui, again, SoundCheckCommand::Start, scene);
        let strings = Button::new("Play Strings", "Go to the set-up with Tasto's own strings.");
        if !is_welcome && strings.clicked(ui) {
            scene.send(SetListCommand::Choose(FIRST_SETUP.into()));
            scene.send(SoundCheckCommand::Close);
        }
    });
}

//! Under the toolbar: which findings are shown, the key, and how the sound is analysed.

use egui::{
    ComboBox, DragValue, Label, PopupCloseBehavior, Rect, RichText, Role, Ui, WidgetInfo, vec2,
};
use tasto_models::npca::PERIOD_SECONDS;
use tasto_music::{Key, Transform, words};
use tasto_session::clip::{Clip, ClipCommand};
use tasto_transcript::{Edit, Model};

use super::common::{NEEDS_AUDIO, locate_button, name_menu, over_waveform};
use super::hint_field::Hint;
use super::tempo_controls;
use crate::outbox::Request;
use crate::previews::Shown;
use crate::scene::Scene;
use crate::theme::{self, MARGIN};
use crate::widgets::{self, Button, ButtonStyle};

const ROW_HEIGHT: f32 = 38.0;
/// Beside a side sheet there may be no room for these.
const TRANSPOSE_WIDTH: f32 = 84.0;
const WIDTH_FOR_PREVIEWS: f32 = 820.0;
const OTHER_TUNING_WIDTH: f32 = 310.0;
const PERIOD_HINT: Hint = Hint {
    name: "Period hint",
    unit: "seconds",
    range: *PERIOD_SECONDS.start() as f32..=*PERIOD_SECONDS.end() as f32,
    tip: "If the wrong thing was taken out, type about how long the loop is, and Tasto looks again.",
};

/// The tempo's controls have a row of their own.
pub fn height(clip: Option<&Clip>) -> f32 {
    4.0 + ROW_HEIGHT
        * (1.0 + f32::from(clip.is_some_and(|clip| clip.transcript.corrections().switches.tempo)))
}

/// `cursor` is where the user has clicked in the clip.
pub fn show(ui: &mut Ui, rect: Rect, clip: &Clip, cursor: f64, shown: &mut Shown, scene: &Scene) {
    ui.painter().rect_filled(rect, 0.0, theme::LANE);
    ui.painter()
        .hline(rect.x_range(), rect.bottom() - 0.5, (1.0, theme::LINE));
    let row = rect
        .with_max_y(rect.top() + theme::CONTROL_HEIGHT + 4.0)
        .shrink2(vec2(MARGIN, 0.0));
    let right = widgets::from_right(ui, row, |ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        if !clip.is_midi() {
            sound_menu(ui, clip, scene);
            again_button(ui, clip, scene);
        }
        if row.width() > WIDTH_FOR_PREVIEWS {
            preview_switches(ui, clip, shown);
        }
        ui.cursor().right()
    });
    widgets::from_left(ui, row, |ui| {
        ui.spacing_mut().item_spacing.x = 6.0;
        switches(ui, clip, scene);
        widgets::divider(ui);
        key_menu(ui, clip, scene);
        if ui.cursor().left() + TRANSPOSE_WIDTH < right {
            transpose_menu(ui, clip, scene);
        }
    });
    if clip.transcript.corrections().switches.tempo {
        tempo_controls::show(
            ui,
            row.translate(vec2(0.0, ROW_HEIGHT)),
            clip,
            cursor,
            scene,
        );
    }
}

fn preview_switches(ui: &mut Ui, clip: &Clip, shown: &mut Shown) {
    let mut switch = |name, tip, is_on: &mut bool| {
        let button = Button::new(name, tip).style(ButtonStyle::Quiet);
        *is_on ^= button.lit(*is_on).clicked(ui);
    };
    let tip = "Show the sheet music beside the notes. It follows each correction.";
    switch("Page", tip, &mut shown.page);
    if clip.has_audio() {
        let tip = "Show the sound behind the notes. A note that was played has a bright line in its lane.";
        switch("Spectrum", tip, &mut shown.spectrogram);
    }
}

fn switches(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    let mut switches = clip.transcript.corrections().switches;
    for (name, is_on, tip) in [
        (
            "Pedal",
            &mut switches.pedal,
            "On, notes end when the key comes up, and the sustain pedal is written too. Off, they last as long as they sound.",
        ),
        (
            "Tempo",
            &mut switches.tempo,
            "For playing without a click. The bars follow the playing, and a MIDI file gets a tempo map.",
        ),
        (
            "Chords",
            &mut switches.chords,
            "Names the chords above the notes, and exports them as markers. Click one to correct it.",
        ),
        (
            "Hands",
            &mut switches.hands,
            "Colours the notes by the hand that played them. Select some to give them to the other.",
        ),
    ] {
        *is_on ^= Button::new(name, tip).lit(*is_on).clicked(ui);
    }
    if switches != clip.transcript.corrections().switches {
        scene.edit(clip, Edit::SetSwitches(switches));
    }
}

fn key_menu(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    let Some(key) = clip.transcript.key() else {
        return;
    };
    let mut choice = clip.transcript.corrections().key;
    let menu = ComboBox::from_id_salt("key").width(96.0).height(300.0);
    let menu = menu.selected_text(key.to_string()).show_ui(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 2.0;
        ui.selectable_value(&mut choice, None, "As found");
        for key in Key::all() {
            ui.selectable_value(&mut choice, Some(key), key.to_string());
        }
    });
    name_menu(
        menu.response,
        "Key",
        "The key signature, which notes and chords are spelled for.",
    );
    if choice != clip.transcript.corrections().key {
        scene.edit(clip, Edit::SetKey(choice));
    }
}

fn transpose_menu(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    let now = clip.transcript.corrections().transform;
    let name = match (now.transpose, now.velocity_curve) {
        (0, 0.0) => "Transpose".into(),
        (0, ..0.0) => "Softer".into(),
        (0, _) => "Louder".into(),
        (semitones, _) => format!("Transposed {semitones:+}"),
    };
    let tip = "Move this clip to another key, or make all of it softer or louder.";
    let menu = Button::new(&name, tip).style(ButtonStyle::Quiet);
    let menu = egui::Popup::menu(&menu.lit(now != Transform::default()).show(ui));
    let menu = menu.id(egui::Id::unique("transpose menu"));
    menu.close_behavior(PopupCloseBehavior::CloseOnClickOutside)
        .show(|ui| {
            let (mut semitones, mut percent) = (now.transpose, 100.0 * now.velocity_curve);
            let transpose = DragValue::new(&mut semitones)
                .range(Transform::TRANSPOSE)
                .speed(0.1);
            let curve = DragValue::new(&mut percent)
                .range(-100..=100)
                .max_decimals(0)
                .suffix(" %");
            let changes =
                [("Semitones", transpose), ("Softer or louder", curve)].map(|(name, field)| {
                    let row = ui.horizontal(|ui| {
                        let field = ui.add(field.update_while_editing(false));
                        field.widget_info(|| WidgetInfo::labeled(Role::SpinButton, true, name));
                        widgets::note(ui, name);
                        field.changed()
                    });
                    row.inner
                });
            if changes.contains(&true) {
                let transform = Transform::new(semitones, percent / 100.0);
                scene.edit(clip, Edit::SetTransform(transform));
            }
        });
}

fn sound_menu(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    // It is ahead of the clip's own while its analysis runs.
    let chosen = &scene.snapshot.clips.options;
    let name = match (chosen.has(Model::Cnhf), chosen.has(Model::Npca)) {
        (false, false) => "Piano alone",
        (false, true) => "Piano over a backing",
        (true, false) => "Not a piano",
        (true, true) => "Not a piano, over a backing",
    };
    let menu = Button::new(name, "Say what is in the recording.")
        .icon(widgets::Icon::Down)
        .show(ui);
    // With an ID of its own it stays open when a notice comes.
    egui::Popup::menu(&menu)
        .id(egui::Id::unique("sound menu"))
        .close_behavior(PopupCloseBehavior::CloseOnClickOutside)
        .show(|ui| sound_choices(ui, clip, scene));
}

fn sound_choices(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    const GUIDE_TIP: &str =
        "Choose a MIDI file of this piece or a similar one. It tells Tasto what notes go together.";
    let chosen = &scene.snapshot.clips.options;
    ui.set_width(310.0);
    if !clip.has_audio() {
        widgets::note(ui, NEEDS_AUDIO);
        ui.disable();
    }
    let mut options = chosen.clone();
    for (model, name, tip) in [
        (
            Model::Cnhf,
            "Other instruments (CNHF)",
            "For guitar, strings, winds or a voice. It is worse than the default on a piano, and finds no pedal.",
        ),
        (
            Model::Npca,
            "Remove a backing (NPCA)",
            "Takes out a drum loop, bass line or metronome, and finds the notes of the rest.",
        ),
        (
            Model::Beat,
            "Judge notes by the beat (beat NMF)",
            "Fits the notes and the beats to the sound together, and hears doubtful notes again. It takes several times as long.",
        ),
        (
            Model::Hnds,
            "Judge notes by the harmony (HNDS)",
            "Learns which notes go together in this recording, and hears doubtful notes and the chords again. It takes several times as long.",
        ),
    ] {
        let is_on = chosen.has(model);
        options.set(model, is_on ^ widgets::switch(ui, name, tip, is_on));
    }
    if !options.has(Model::Hnds) {
        options.guide = None;
    }
    if chosen.has(Model::Npca) {
        if let Some(analysis) = &clip.transcript.analysis
            && clip.options().has(Model::Npca)
        {
            let strongest = &analysis.periods[..analysis.periods.len().min(3)];
            let text = words::periods(strongest);
            widgets::note(ui, format!("{}{}.", text[..1].to_uppercase(), &text[1..]));
        }
        let seconds = &mut options.npca.period_hint_seconds;
        let field = ui.horizontal(|ui| PERIOD_HINT.show(ui, seconds.map(|it| it as f32), scene));
        *seconds = field.inner.map_or(*seconds, |hint| hint.map(f64::from));
    }
    ui.separator();
    if let Some(guide) = &chosen.guide {
        ui.add(
            Label::new(RichText::new(format!("Guided by {}", guide.name)).color(theme::MUTED))
                .truncate(),
        );
        if Button::new("Remove guide", "Analyse again without it.").clicked(ui) {
            options.set_guide(None);
        }
    } else if Button::new("Guide…", GUIDE_TIP).clicked(ui) {
        scene.outbox.push(Request::OpenGuide);
    }
    if options != *chosen {
        scene.send(ClipCommand::Analyse(options));
    }
}

fn again_button(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    let clips = &scene.snapshot.clips;
    if clip.has_audio() || clips.is_reloading {
        let tip = "Listen to the take again, with the profile, the gate and the reference pitch as they are now. Your edits stay.";
        let again = Button::new("Analyse again", tip).style(ButtonStyle::Quiet);
        let is_possible = clip.has_audio() && clip.is_analysed() && clips.activity.is_none();
        if again
            .lit(clips.is_outdated)
            .enabled(is_possible)
            .clicked(ui)
        {
            scene.send(ClipCommand::AnalyseAgain);
        }
    } else if clip.is_analysed() {
        locate_button(ui, clip, scene);
        widgets::note(ui, "No audio");
    }
}

/// Over the waveform, while the key is in doubt or the other reading has been taken.
pub fn offer_other_tuning(ui: &mut Ui, lane: Rect, clip: &Clip, scene: &Scene) {
    let clips = &scene.snapshot.clips;
    let (note, label, reference_hz) = match (clip.options().reference_hz, clips.other_tuning_hz) {
        _ if !clip.has_audio() => return,
        (Some(hz), _) => (format!("Heard at A = {hz:.0} Hz."), "Go back".into(), None),
        (_, Some(hz)) => (
            "The key is in doubt.".into(),
            format!("Analyse at A = {hz:.0} Hz"),
            Some(hz),
        ),
        _ => return,
    };
    over_waveform(ui, lane, OTHER_TUNING_WIDTH, |ui| {
        let tip = "If every note is a semitone out, this puts it right, for this take alone.";
        if Button::new(&label, tip).clicked(ui) {
            let mut options = clips.options.clone();
            options.reference_hz = reference_hz;
            scene.send(ClipCommand::Analyse(options));
        }
        widgets::note(ui, &note);
    });
}

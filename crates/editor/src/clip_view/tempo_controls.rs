//! With the Tempo switch on: how the beats are counted, and how to put them right.

use egui::{Key, Modifiers, Rect, RichText, Ui, vec2};
use tasto_music::{TempoMap, metre};
use tasto_session::clip::Clip;
use tasto_transcript::{BeatHints, Edit, Straighten};

use super::common::{is_pressed, name_menu, tempo_field};
use super::hint_field::Hint;
use super::metre_menu;
use crate::scene::Scene;
use crate::theme;
use crate::widgets::{self, Button, ButtonStyle};

const TEMPO_HINT: Hint = Hint {
    name: "Tempo hint",
    unit: "bpm",
    range: BeatHints::BPM,
    tip: "If the beats are wrong, type about how fast they go, and Tasto looks again.",
};

/// Beside a side sheet there is no room for it.
const WIDTH_FOR_STRAIGHTEN: f32 = 820.0;

pub fn show(ui: &mut Ui, row: Rect, clip: &Clip, cursor: f64, scene: &Scene) {
    widgets::from_left(ui, row.translate(vec2(2.0, 0.0)), |ui| {
        ui.spacing_mut().item_spacing.x = 6.0;
        finding_controls(ui, clip, cursor, scene);
    });
    if clip.transcript.tempo_map().is_some() && row.width() > WIDTH_FOR_STRAIGHTEN {
        widgets::from_right(ui, row, |ui| straighten_controls(ui, clip, scene));
    }
}

fn straighten_controls(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    let (corrections, now) = (
        clip.transcript.corrections(),
        clip.transcript.straightening(),
    );
    let tip = "Put the playing at one tempo, in whole bars, so that it fits a project's grid. Check the bar lines first.";
    if Button::new("Straighten", tip)
        .lit(now.is_some())
        .clicked(ui)
    {
        let typed = (corrections.given.tempo).then(|| corrections.click.curve.tempo_at(0.0));
        let tempo = scene.snapshot.display.transport.tempo().or(typed);
        let wanted = now.is_none().then_some(Straighten { tempo });
        scene.edit(clip, Edit::SetStraighten(wanted));
    }
    let tip = "The tempo that the playing is put at, in quarter notes a minute.";
    if let Some(tempo) = now.and_then(|now| tempo_field(ui, now.tempo, "Straight tempo", tip)) {
        let tempo = Some(tempo);
        scene.edit(clip, Edit::SetStraighten(Some(Straighten { tempo })));
    }
}

fn finding_controls(ui: &mut Ui, clip: &Clip, cursor: f64, scene: &Scene) {
    match clip.transcript.tempo_map() {
        Some(map) => counting_controls(ui, clip, map, cursor, scene),
        None if clip.is_analysed() && !scene.snapshot.clips.is_counting => {
            headline(ui, "Too few notes to find a beat")
        }
        None => headline(ui, "Tempo"),
    }
    widgets::divider(ui);
    if let Some(bpm) = TEMPO_HINT.show(ui, clip.transcript.corrections().beat_hints.bpm, scene) {
        scene.edit(clip, Edit::SetTempoHint(bpm));
    }
    widgets::divider(ui);
    tapping(ui, clip, scene);
}

fn tapping(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    let is_listening = scene.snapshot.clips.is_auditioning;
    let tip = "Press Listen. Then press this, or T, on the first beat of a few bars, and the rest follows. You can also drag a bar's number.";
    let tap = Button::new("Tap bars", tip).enabled(is_listening).show(ui);
    let is_typed = is_pressed(ui, Modifiers::NONE, Key::T);
    // On the press, since the release comes too late.
    let is_tapped =
        tap.is_pointer_button_down_on() && ui.input(|input| input.pointer.primary_pressed());
    if is_listening && (is_typed || is_tapped) {
        let new = Some(scene.snapshot.audition_seconds);
        scene.edit(clip, Edit::BarLine { old: None, new });
    }
    if let given @ 1.. = clip.transcript.corrections().beat_hints.bar_lines.len() {
        let name = format!("Clear {}", widgets::count(given, "bar line"));
        if Button::new(&name, "Take back the bar lines that you gave.")
            .style(ButtonStyle::Quiet)
            .clicked(ui)
        {
            scene.edit(clip, Edit::ClearBarLines);
        }
    }
}

fn headline(ui: &mut Ui, text: &str) {
    ui.label(
        RichText::new(text)
            .font(theme::bold(13.0))
            .color(theme::ACCENT),
    );
    ui.add_space(2.0);
}

fn counting_controls(ui: &mut Ui, clip: &Clip, map: &TempoMap, cursor: f64, scene: &Scene) {
    let mut counting = clip.transcript.corrections().counting;
    let left = ui.cursor().left();
    headline(ui, &format!("{:.0} bpm", map.bpm()));
    // A fixed column, so that the buttons stay under the pointer.
    ui.add_space((left + 66.0 - ui.cursor().left()).max(0.0));
    for (step, name, tip) in [
        (-1, "Half", "Count half as fast."),
        (1, "Double", "Count twice as fast."),
    ] {
        let mut changed = counting;
        changed.doublings += step;
        if Button::new(name, tip)
            .enabled(changed.is_valid())
            .clicked(ui)
        {
            counting = changed;
        }
    }

    let menu = metre_menu::menu("metre", map.metre()).width(62.0);
    let menu = menu.show_ui(ui, |ui| {
        counting.metre = metre_menu::choices(ui, map.metre(), scene).or(counting.metre);
        later_metres(ui, clip, map, cursor, scene);
    });
    name_menu(
        menu.response,
        "Metre",
        "The time signature. Tasto fits the beats and the bars to it.",
    );

    widgets::divider(ui);
    widgets::note(ui, "Downbeat");
    for (step, icon, name, tip) in [
        (
            -1,
            widgets::Icon::Left,
            "Earlier",
            "Move the bar lines one beat earlier.",
        ),
        (
            1,
            widgets::Icon::Right,
            "Later",
            "Move the bar lines one beat later.",
        ),
    ] {
        if Button::new(name, tip).icon_alone(icon).clicked(ui) {
            counting = counting.with_bar_lines_moved(map, step);
        }
    }
    if counting != clip.transcript.corrections().counting {
        scene.edit(clip, Edit::SetCounting(counting));
    }
}

/// In the menu: the time signatures that may begin at the cursor's bar.
fn later_metres(ui: &mut Ui, clip: &Clip, map: &TempoMap, cursor: f64, scene: &Scene) {
    let (grid, place) = (map.grid(), map.grid().curve.quarters_at(cursor));
    ui.separator();
    if grid.bar_number(place) < 2 {
        widgets::note(ui, "Click the waveform to\nchange it from a later bar.");
        return;
    }
    let now = grid.metre_at(place);
    for (beats, metre) in (2..=7).filter_map(|beats| Some((beats, metre::with_beats(now, beats)?)))
    {
        let name = format!("{} from bar {}", metre::name(metre), grid.bar_number(place));
        if ui.selectable_label(metre == now, name).clicked() {
            scene.edit(
                clip,
                Edit::ChangeMetre(grid.bar_start_seconds(cursor), beats),
            );
            ui.close();
        }
    }
}

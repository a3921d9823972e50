//! Under the toolbar: what the model found besides the notes, and that model's controls.

use std::ops::RangeInclusive;

use egui::{ComboBox, Key, Label, Rect, RichText, Role, TextEdit, Ui, WidgetInfo, vec2};
use tasto_dsp::ranges;
use tasto_music::{Metre, TempoMap, metre};
use tasto_session::Notice;
use tasto_session::clip::{Clip, ClipCommand, ClipEdit, Method, Recipe};

use super::common::{NEEDS_AUDIO, locate_button, name_menu};
use crate::outbox::Request;
use crate::scene::Scene;
use crate::theme::{self, MARGIN};
use crate::widgets::{self, Button, ButtonStyle};

pub const HEIGHT: f32 = 42.0;
/// That of the longest name, so that a choice moves nothing beside it.
const MODEL_MENU_WIDTH: f32 = 192.0;
const METRES: [Metre; 9] = [
    (2, 2),
    (2, 4),
    (3, 4),
    (4, 4),
    (5, 4),
    (7, 4),
    (6, 8),
    (9, 8),
    (12, 8),
];

/// A number that the user can give a model that went wrong.
struct Hint {
    name: &'static str,
    unit: &'static str,
    range: RangeInclusive<f32>,
    tip: &'static str,
    field: fn(&mut Recipe) -> &mut Option<f32>,
}

const TEMPO_HINT: Hint = Hint {
    name: "Tempo hint",
    unit: "bpm",
    range: ranges::TEMPO_HINT_BPM,
    tip: "If the beats are wrong, type about how fast they go, and Tasto looks again.",
    field: |recipe| &mut recipe.tempo_hint,
};
const PERIOD_HINT: Hint = Hint {
    name: "Period hint",
    unit: "seconds",
    range: *ranges::PERIOD_HINT_SECONDS.start() as f32..=*ranges::PERIOD_HINT_SECONDS.end() as f32,
    tip: "If the wrong thing was taken out, type about how long the loop is, and Tasto looks again.",
    field: |recipe| &mut recipe.period_hint,
};

#[derive(Default)]
pub struct Findings {
    /// A hint, while it is being typed.
    typed_hint: Option<String>,
}

impl Findings {
    pub fn show(&mut self, ui: &mut Ui, rect: Rect, clip: &Clip, scene: &Scene) {
        // It is ahead of the clip's own while its analysis runs.
        let recipe = &scene.snapshot.clips.recipe;
        ui.painter().rect_filled(rect, 0.0, theme::LANE);
        ui.painter()
            .hline(rect.x_range(), rect.bottom() - 0.5, (1.0, theme::LINE));
        let row = rect.with_max_y(rect.top() + theme::CONTROL_HEIGHT + 4.0);
        let is_found = clip.is_analysed() && clip.recipe().method == recipe.method;
        let row = row.shrink2(vec2(MARGIN, 0.0));
        widgets::from_right(ui, row, |ui| again_button(ui, clip, scene));
        widgets::from_left(ui, row, |ui| {
            ui.spacing_mut().item_spacing.x = 6.0;
            model_menu(ui, clip, recipe, scene);
            match recipe.method {
                Method::Tempo => {
                    match clip.tempo_map() {
                        Some(map) => counting_controls(ui, clip, map, scene),
                        None => headline(
                            ui,
                            if is_found {
                                "Too few notes to find a beat"
                            } else {
                                "Tempo"
                            },
                        ),
                    }
                    widgets::divider(ui);
                    self.hint(ui, &TEMPO_HINT, clip, recipe, scene);
                }
                Method::Chords => {
                    let chords = widgets::count(clip.chords().len(), "chord");
                    headline(ui, if is_found { &chords } else { "Chords" });
                    widgets::divider(ui);
                    guide_controls(ui, clip, recipe, scene);
                }
                Method::WithoutBacking => {
                    match is_found {
                        true => periods(ui, clip.periods()),
                        false => headline(ui, "Backing"),
                    }
                    widgets::divider(ui);
                    self.hint(ui, &PERIOD_HINT, clip, recipe, scene);
                }
                _ => {}
            }
        });
    }

    fn hint(&mut self, ui: &mut Ui, hint: &Hint, clip: &Clip, recipe: &Recipe, scene: &Scene) {
        widgets::note(ui, "Hint");
        let mut recipe = recipe.clone();
        let value = (hint.field)(&mut recipe);
        let shown = value.map_or(String::new(), |value| value.to_string());
        let mut text = self.typed_hint.take().unwrap_or_else(|| shown.clone());
        let field = TextEdit::singleline(&mut text)
            .id(egui::Id::unique(hint.name))
            .hint_text(RichText::new(hint.unit).color(theme::FAINT))
            .background_color(theme::RAISED)
            .margin(vec2(8.0, 7.0))
            .desired_width(24.0 + 7.0 * hint.unit.len() as f32);
        let has_audio = clip.has_audio();
        let field = ui.add_enabled(has_audio, field);
        field.widget_info(|| WidgetInfo::labeled(Role::TextInput, has_audio, hint.name));
        let field = field
            .on_disabled_hover_text(NEEDS_AUDIO)
            .on_hover_text(hint.tip);
        let escaped = ui.input(|input| input.key_pressed(Key::Escape));
        if field.has_focus() {
            self.typed_hint = Some(text);
        } else if field.lost_focus() && text != shown && !escaped {
            let number = text
                .trim()
                .trim_end_matches(char::is_alphabetic)
                .trim()
                .replace(',', ".");
            *value = number
                .parse()
                .ok()
                .filter(|number| hint.range.contains(number));
            if value.is_some() || text.trim().is_empty() {
                scene.send(ClipCommand::Analyse(recipe));
            } else {
                let (least, most, unit) = (hint.range.start(), hint.range.end(), hint.unit);
                scene.send(Notice::problem(format!(
                    "Give a hint from {least} to {most} {unit}, or none."
                )));
            }
        }
    }
}

fn model_menu(ui: &mut Ui, clip: &Clip, chosen: &Recipe, scene: &Scene) {
    let menu = ComboBox::from_id_salt("model")
        .width(MODEL_MENU_WIDTH)
        .selected_text(chosen.method.name())
        .show_ui(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 2.0;
            for method in Method::ALL {
                let recipe = chosen.with_method(method);
                let entry = egui::Button::selectable(method == chosen.method, method.name());
                let entry = ui.add_enabled(clip.can_follow(&recipe), entry);
                if entry.on_hover_text(method.description()).clicked() {
                    scene.send(ClipCommand::Analyse(recipe));
                }
            }
            if !clip.has_audio() {
                ui.separator();
                let text = RichText::new(NEEDS_AUDIO).size(11.5).color(theme::MUTED);
                // A layout of its own, since the menu's would justify the lines.
                ui.vertical(|ui| ui.add(egui::Label::new(text).wrap()));
            }
        });
    name_menu(menu.response, "Model", chosen.method.description());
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

fn headline(ui: &mut Ui, text: &str) {
    ui.label(
        RichText::new(text)
            .font(theme::bold(13.0))
            .color(theme::ACCENT),
    );
    ui.add_space(2.0);
}

fn counting_controls(ui: &mut Ui, clip: &Clip, map: &TempoMap, scene: &Scene) {
    let mut counting = clip.counting();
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

    let menu = ComboBox::from_id_salt("metre")
        .width(62.0)
        .height(400.0)
        .selected_text(metre::name(map.metre()))
        .show_ui(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 2.0;
            for metre in METRES {
                if ui
                    .selectable_label(metre == map.metre(), metre::name(metre))
                    .clicked()
                {
                    counting.metre = Some(metre);
                }
            }
        });
    name_menu(
        menu.response,
        "Metre",
        "The time signature. The beats stay where they are.",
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
    if counting != clip.counting() {
        scene.edit(clip, ClipEdit::SetCounting(counting));
    }
}

fn guide_controls(ui: &mut Ui, clip: &Clip, recipe: &Recipe, scene: &Scene) {
    let has_audio = clip.has_audio();
    let button =
        |name, tip| Button::new(name, if has_audio { tip } else { NEEDS_AUDIO }).enabled(has_audio);
    let tip =
        "Choose a MIDI file of this piece or a similar one. It tells Tasto what notes go together.";
    if button("Guide…", tip).clicked(ui) {
        scene.outbox.push(Request::OpenGuide);
    }
    if let Some(guide) = &recipe.guide {
        if button("Remove guide", "Analyse again without it.")
            .style(ButtonStyle::Quiet)
            .clicked(ui)
        {
            let mut unguided = recipe.clone();
            unguided.guide = None;
            scene.send(ClipCommand::Analyse(unguided));
        }
        let text = RichText::new(format!("Guided by {}", guide.name)).color(theme::MUTED);
        ui.add(Label::new(text).truncate());
    }
}

fn periods(ui: &mut Ui, seconds: &[f64]) {
    let Some((strongest, others)) = seconds.split_first() else {
        return headline(ui, "No repeating backing was found");
    };
    headline(ui, &format!("The backing repeats every {strongest:.2} s"));
    if !others.is_empty() {
        let others: Vec<_> = others
            .iter()
            .take(2)
            .map(|period| format!("{period:.2} s"))
            .collect();
        widgets::note(ui, format!("also {}", others.join(", ")));
    }
}

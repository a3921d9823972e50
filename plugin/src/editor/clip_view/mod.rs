//! The clip view: capture or open a recording, edit its notes, and get them out.

mod editing;
mod timeline;
mod waiting;

use std::sync::atomic::Ordering::Relaxed;

use egui::{ComboBox, DragValue, Key, Modifiers, Rect, RichText, Slider, Ui, vec2};

use super::controls::{MIN_DURATION_TIP, RANGE_TIP, SENSITIVITY_TIP};
use super::widgets::{self, Button, Icon, Look};
use super::{MARGIN, Scene, theme};
use crate::clip::{Clip, ClipDesk, Model, Quantise};
use crate::display::Display;
use crate::transport::Transport;
use editing::Editing;
use timeline::{Timeline, Zoom};

const TOOLBAR_HEIGHT: f32 = 48.0;
const DIVISIONS: [(u8, &str); 7] = [
    (0, "Off"),
    (4, "1/4"),
    (8, "1/8"),
    (12, "1/8 T"),
    (16, "1/16"),
    (24, "1/16 T"),
    (32, "1/32"),
];

#[derive(Default)]
pub struct ClipView {
    /// Which of the session's clips the rest belongs to.
    arrival: u64,
    zoom: Zoom,
    editing: Editing,
    /// Where listening starts, in seconds.
    cursor: f64,
    /// The host's position under the playhead that was last drawn.
    drawn_at: Option<Transport>,
    /// As last drawn, so that tests can point at notes.
    #[cfg(test)]
    pub timeline: Option<Timeline>,
}

impl ClipView {
    pub fn show(&mut self, ui: &mut Ui, stage: Rect, deck: Rect, scene: &mut Scene) {
        let shared = scene.shared;
        self.drawn_at = None;
        // Parameters are set with the clips unlocked, since a host may save its state in reply.
        widgets::from_left(ui, deck, |ui| {
            ui.spacing_mut().item_spacing.x = 0.0;
            ui.add_space(-10.0);
            scene
                .controls
                .knob(ui, &shared.params.sensitivity, SENSITIVITY_TIP);
            scene
                .controls
                .knob(ui, &shared.params.min_duration, MIN_DURATION_TIP);
            scene
                .controls
                .knob(ui, &shared.params.lowest_key, RANGE_TIP);
            scene
                .controls
                .knob(ui, &shared.params.highest_key, RANGE_TIP);
        });
        let (settings, profile) = (
            shared.params.settings(),
            shared.piano.lock().profile_in_use(),
        );
        let mut desk = shared.clips.lock();
        desk.refresh(&settings);
        if self.arrival != desk.see_clip() {
            *self = Self {
                arrival: desk.see_clip(),
                ..Self::default()
            };
        }

        let mut wishes = Wishes::default();
        let is_ready = desk.clip().is_some_and(Clip::is_analysed) && desk.activity().is_none();
        if shared.params.capture.value() {
            waiting::capturing(ui, stage, &mut desk, scene, &mut wishes);
        } else if desk.clip().is_none() && desk.activity().is_none() {
            waiting::invitation(ui, stage, scene, &mut wishes);
        } else {
            let (toolbar, area) = stage.split_top_bottom_at_y(stage.top() + TOOLBAR_HEIGHT);
            self.timeline(ui, area, &mut desk, scene, is_ready);
            self.toolbar(ui, toolbar, &mut desk, scene, &mut wishes);
            if !is_ready && waiting::analysing(ui, area, &desk) {
                desk.analyse(&profile, &settings);
            }
        }
        self.deck(
            ui,
            deck.with_min_x(deck.left() + 344.0),
            desk.clip_mut(),
            scene,
            &mut wishes,
        );
        let edition = desk.edition();
        desk.refresh(&settings);
        if edition != desk.edition() {
            ui.ctx().request_repaint();
        }
        drop(desk);
        wishes.grant(scene);
    }

    pub fn is_behind(&self, display: &Display) -> bool {
        self.drawn_at
            .is_some_and(|drawn| drawn != display.transport)
    }

    fn timeline(
        &mut self,
        ui: &mut Ui,
        area: Rect,
        desk: &mut ClipDesk,
        scene: &Scene,
        is_ready: bool,
    ) {
        let is_listening = desk.is_listening();
        let Some(clip) = desk.clip_mut() else { return };
        let timeline = Timeline::new(area, clip, &mut self.zoom);
        let listened = f64::from(scene.shared.signals.listen_seconds.load(Relaxed));
        let transport = *self.drawn_at.insert(scene.display.transport);
        let playhead = match transport.seconds.filter(|_| transport.playing) {
            _ if is_listening => Some(listened),
            seconds => seconds.map(|seconds| seconds - clip.start),
        };
        timeline.paint_backdrop(ui, clip);
        let mut seek = None;
        if is_ready {
            self.editing.show(ui, &timeline, clip);
            seek = timeline.navigate(ui, clip, &mut self.zoom, playhead);
        }
        timeline.paint_markers(ui, self.cursor, playhead);
        if is_ready && clip.music().notes.is_empty() {
            widgets::card(ui, timeline.roll, |ui| {
                widgets::title(ui, "No notes");
                widgets::note(
                    ui,
                    "If there is a piano in it, raise Sensitivity or widen the key range.",
                );
            });
        }
        #[cfg(test)]
        self.timeline.replace(timeline);
        let has_ended = is_listening && listened > clip.seconds + 0.5;
        self.cursor = seek.unwrap_or(self.cursor);
        if has_ended || (is_listening && seek.is_some()) {
            listen_from(desk, scene, seek);
        }
    }

    fn toolbar(
        &mut self,
        ui: &mut Ui,
        rect: Rect,
        desk: &mut ClipDesk,
        scene: &Scene,
        wishes: &mut Wishes,
    ) {
        ui.painter().rect_filled(rect, 0.0, theme::LANE);
        let rect = rect.shrink2(vec2(MARGIN, 0.0));
        let is_roomy = rect.width() > 800.0;
        widgets::from_left(ui, rect, |ui| {
            ui.spacing_mut().item_spacing.x = 6.0;
            wishes.source_buttons(ui, Look::Plain);
            if let Some(clip) = desk.clip_mut().filter(|_| is_roomy) {
                model_menu(ui, clip);
            }
            widgets::divider(ui);
            let is_listening = desk.is_listening();
            let (icon, name) = if is_listening {
                (Icon::Stop, "Stop")
            } else {
                (Icon::Play, "Listen")
            };
            let listen = Button::new(
                name,
                "Hear the notes through a simple tone, from the cursor. Click the waveform to move that.",
            );
            if listen
                .icon(icon)
                .lit(is_listening)
                .enabled(desk.clip().is_some())
                .clicked(ui)
            {
                listen_from(desk, scene, (!is_listening).then_some(self.cursor));
            }
            if is_roomy {
                mix_slider(
                    ui,
                    scene,
                    desk.clip().is_some_and(|clip| clip.source.is_some()),
                );
            }
        });
        let Some(clip) = desk.clip_mut() else { return };
        widgets::from_right(ui, rect, |ui| {
            ui.spacing_mut().item_spacing.x = 0.0;
            let is_typing = ui.ctx().egui_wants_keyboard_input();
            let command = |ui: &mut Ui, name, tip, enabled: bool, keys: &[(Modifiers, Key)]| {
                let pressed = |&(modifiers, key): &_| {
                    !is_typing && ui.input_mut(|input| input.consume_key(modifiers, key))
                };
                let pressed = keys.iter().any(pressed);
                (Button::new(name, tip)
                    .look(Look::Quiet)
                    .enabled(enabled)
                    .clicked(ui)
                    || pressed)
                    && enabled
            };
            let delete_keys = [
                (Modifiers::NONE, Key::Delete),
                (Modifiers::NONE, Key::Backspace),
            ];
            if command(
                ui,
                "Delete",
                "Delete the selected notes.",
                !self.editing.selection.is_empty(),
                &delete_keys,
            ) {
                clip.edit()
                    .delete(std::mem::take(&mut self.editing.selection));
            }
            let redo_keys = [
                (Modifiers::COMMAND | Modifiers::SHIFT, Key::Z),
                (Modifiers::COMMAND, Key::Y),
            ];
            if command(
                ui,
                "Redo",
                "Make the edit again.",
                clip.edits().can_redo(),
                &redo_keys,
            ) {
                clip.edit().redo();
            }
            if command(
                ui,
                "Undo",
                "Take back the last edit.",
                clip.edits().can_undo(),
                &[(Modifiers::COMMAND, Key::Z)],
            ) {
                clip.edit().undo();
            }
        });
    }

    fn deck(
        &mut self,
        ui: &mut Ui,
        rect: Rect,
        clip: Option<&mut Clip>,
        scene: &mut Scene,
        wishes: &mut Wishes,
    ) {
        let Some(clip) = clip.filter(|clip| clip.is_analysed()) else {
            return;
        };
        let foot = rect.with_min_y(rect.bottom() - 16.0);
        widgets::from_left(ui, rect, |ui| {
            widgets::divider(ui);
            widgets::group(ui, "Quantise", |ui| quantise_controls(ui, clip));
            if !clip.grid.from_host {
                widgets::group(ui, "Tempo", |ui| tempo_field(ui, clip));
            }
        });
        let (total, selected) = (clip.music().notes.len(), self.editing.selection.len());
        widgets::from_right(ui, rect, |ui| {
            widgets::group(
                ui,
                if selected > 0 {
                    "Selection out"
                } else {
                    "MIDI out"
                },
                |ui| {
                    scene
                        .files
                        .export_buttons(ui, total > 0, || clip.export(&self.editing.selection));
                    if scene.controls.has_host() {
                        let is_on = scene.shared.params.play_clip.value();
                        let tip = "While the host plays over the clip, send these notes in place of the live ones, so that it can record or bounce them.";
                        if Button::new("Play in sync", tip).lit(is_on).clicked(ui) {
                            wishes.play_clip = Some(!is_on);
                        }
                    }
                },
            );
        });
        if total > 0 {
            let bar = clip.first_bar(&self.editing.selection);
            let notes = widgets::count(total, "note");
            let notes = if selected > 0 {
                format!("{selected} of {notes}")
            } else {
                notes
            };
            let text = RichText::new(format!("{notes}, from bar {bar}"))
                .size(12.0)
                .color(theme::MUTED);
            widgets::from_right(ui, foot, |ui| {
                ui.label(text).on_hover_text(
                    "Drop the file at the start of that bar, and it lines up with the audio.",
                )
            });
        }
    }
}

/// What the user asked for while the clips were locked.
#[derive(Default)]
struct Wishes {
    capture: Option<bool>,
    play_clip: Option<bool>,
    open_file: bool,
    open_demo: bool,
}

impl Wishes {
    fn source_buttons(&mut self, ui: &mut Ui, capture_look: Look) {
        let capture = Button::new("Capture", "Arm Tasto, then play or bounce the clip.");
        if capture.icon(Icon::Record).look(capture_look).clicked(ui) {
            self.capture = Some(true);
        }
        self.open_file |= Button::new(
            "Open…",
            "Open an audio file. You can also drop one on this window.",
        )
        .clicked(ui);
    }

    fn grant(self, scene: &Scene) {
        let params = &scene.shared.params;
        for (param, wish) in [
            (&params.capture, self.capture),
            (&params.play_clip, self.play_clip),
        ] {
            wish.into_iter()
                .for_each(|on| scene.controls.set(param, on));
        }
        if self.capture == Some(true) {
            scene.shared.clips.lock().prepare_capture();
        }
        if self.open_file {
            scene.files.open_audio();
        }
        if self.open_demo {
            scene.shared.open_clip(crate::clip::ClipSource::Demo);
        }
    }
}

fn listen_from(desk: &mut ClipDesk, scene: &Scene, seconds: Option<f64>) {
    scene
        .shared
        .signals
        .listen_seconds
        .store(seconds.unwrap_or(0.0) as f32, Relaxed);
    desk.listen_from(seconds);
}

fn model_menu(ui: &mut Ui, clip: &mut Clip) {
    let menu = ComboBox::from_id_salt("model")
        .selected_text(clip.model().name())
        .show_ui(ui, |ui| {
            for model in Model::ALL {
                if ui
                    .selectable_label(model == clip.model(), model.name())
                    .on_hover_text(model.description())
                    .clicked()
                {
                    clip.set_model(model);
                }
            }
        });
    name_menu(menu.response, "Model", clip.model().description());
}

fn name_menu(menu: egui::Response, name: &str, tip: &str) {
    menu.widget_info(|| egui::WidgetInfo::labeled(egui::Role::ComboBox, true, name));
    menu.on_hover_text(tip);
}

fn mix_slider(ui: &mut Ui, scene: &Scene, has_source: bool) {
    let signal = &scene.shared.signals.listen_mix;
    let mut mix = if has_source {
        signal.load(Relaxed)
    } else {
        1.0
    };
    let small = |text| RichText::new(text).size(11.5).color(theme::MUTED);
    ui.add_space(4.0);
    ui.label(small("Source"));
    ui.spacing_mut().slider_width = 56.0;
    ui.spacing_mut().slider_rail_height = 4.0;
    let slider = ui.add_enabled(
        has_source,
        Slider::new(&mut mix, 0.0..=1.0)
            .show_value(false)
            .trailing_fill(false),
    );
    slider.widget_info(|| egui::WidgetInfo::slider(has_source, mix.into(), "Mix"));
    let slider = slider.on_disabled_hover_text("A project keeps the notes, but not the audio.");
    if slider
        .on_hover_text("The balance between the recording and the notes.")
        .changed()
    {
        signal.store(mix, Relaxed);
    }
    ui.label(small("Notes"));
}

fn quantise_controls(ui: &mut Ui, clip: &mut Clip) {
    let Quantise {
        mut division,
        strength,
    } = clip.quantise();
    let name = DIVISIONS
        .iter()
        .find(|entry| entry.0 == division)
        .map_or("", |entry| entry.1);
    let menu = ComboBox::from_id_salt("quantise")
        .width(74.0)
        .selected_text(name)
        .show_ui(ui, |ui| {
            for (choice, name) in DIVISIONS {
                ui.selectable_value(&mut division, choice, name);
            }
        });
    name_menu(
        menu.response,
        "Quantise to",
        "Move notes towards the grid. T is triplets.",
    );
    let mut percent = (strength * 100.0).round();
    let field = ui.add_enabled(
        division > 0,
        DragValue::new(&mut percent)
            .range(0..=100)
            .max_decimals(0)
            .suffix(" %"),
    );
    field.widget_info(|| {
        egui::WidgetInfo::labeled(egui::Role::SpinButton, division > 0, "Strength")
    });
    let strength_changed = field
        .on_hover_text("How much of the way to the grid each note moves.")
        .changed();
    if strength_changed || division != clip.quantise().division {
        clip.set_quantise(Quantise {
            division,
            strength: percent / 100.0,
        });
    }
}

fn tempo_field(ui: &mut Ui, clip: &mut Clip) {
    let mut tempo = clip.grid.tempo_at(clip.start);
    let field = ui.add(
        DragValue::new(&mut tempo)
            .range(20.0..=300.0)
            .speed(0.2)
            .max_decimals(1)
            .suffix(" bpm"),
    );
    field.widget_info(|| egui::WidgetInfo::labeled(egui::Role::SpinButton, true, "Beats a minute"));
    if field
        .on_hover_text("The tempo of the grid and of the MIDI file. The notes keep their times.")
        .changed()
    {
        clip.set_tempo(tempo);
    }
}

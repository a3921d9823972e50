//! The clip view: capture or open a recording, edit its notes, and get them out.

mod deck;
mod editing;
mod findings;
mod timeline;
mod toolbar;
mod waiting;

use std::sync::atomic::Ordering::Relaxed;

use egui::{Rect, Ui};

use super::Scene;
use super::controls::{MIN_DURATION_TIP, RANGE_TIP, SENSITIVITY_TIP};
use super::widgets::{self, Button, Icon, Look};
use crate::clip::{Clip, ClipDesk, Recipe};
use crate::display::Display;
use crate::transport::Transport;
use editing::Editing;
use timeline::{Timeline, Zoom};

const TOOLBAR_HEIGHT: f32 = 48.0;
const NEEDS_AUDIO: &str = "A project keeps the notes, but not the audio. To analyse it in another way, capture or open it again.";

#[derive(Default)]
pub struct ClipView {
    /// Which of the session's clips the rest belongs to.
    arrival: u64,
    zoom: Zoom,
    editing: Editing,
    /// Where listening starts, in seconds.
    cursor: f64,
    /// A hint, while it is being typed.
    typed_hint: Option<String>,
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
        let settings = shared.params.settings();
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
        let is_capturing = shared.params.capture.value();
        if is_capturing {
            waiting::capturing(ui, stage, &mut desk, scene, &mut wishes);
        } else if desk.clip().is_none() && desk.activity().is_none() {
            waiting::invitation(ui, stage, scene, &mut wishes);
        } else {
            let (toolbar, area) = stage.split_top_bottom_at_y(stage.top() + TOOLBAR_HEIGHT);
            let recipe = desk.recipe().cloned().unwrap_or_default();
            let (strip, area) =
                area.split_top_bottom_at_y(area.top() + findings::height(recipe.model));
            self.timeline(ui, area, &mut desk, scene, is_ready);
            self.toolbar(ui, toolbar, &mut desk, scene, &mut wishes);
            if let Some(clip) = desk.clip_mut() {
                self.findings(ui, strip, clip, &recipe, &mut wishes);
            }
            if !is_ready && waiting::analysing(ui, area, &mut desk) {
                wishes.recipe = Some(recipe);
            }
        }
        self.deck(
            ui,
            deck.with_min_x(deck.left() + 344.0),
            desk.clip_mut().filter(|_| !is_capturing),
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
                    "If something is played in it, raise Sensitivity or widen the key range.",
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
}

/// What the user asked for while the clips were locked.
#[derive(Default)]
struct Wishes {
    capture: Option<bool>,
    play_clip: Option<bool>,
    open_file: bool,
    open_demo: bool,
    open_guide: bool,
    recipe: Option<Recipe>,
    complaint: Option<String>,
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
        if self.open_guide {
            scene.files.open_guide();
        }
        if let Some(recipe) = self.recipe {
            scene.shared.clips.lock().choose(recipe);
            scene.shared.signals.changed();
        }
        if let Some(complaint) = self.complaint {
            scene.shared.report(complaint);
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

fn name_menu(menu: egui::Response, name: &str, tip: &str) {
    menu.widget_info(|| egui::WidgetInfo::labeled(egui::Role::ComboBox, true, name));
    menu.on_hover_text(tip);
}

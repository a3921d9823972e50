//! The editor: one egui interface for the plugin's window and the standalone's.

mod chrome;
mod clip_view;
mod controls;
mod files;
mod keyboard;
mod live_view;
mod piano_view;
mod sheets;
#[cfg(test)]
mod tests;
mod theme;
mod widgets;
mod window;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use egui::{Align, Layout, Rect, ScrollArea, Stroke, Ui, Vec2, vec2};
use nice_plug::context::gui::GuiContext;

pub(crate) use window::HostedEditor;
pub use window::run_window;

use crate::clip::ClipSource;
use crate::display::Display;
use crate::session::{Session, Shared};
use clip_view::ClipView;
use controls::Controls;
use files::{Dialog, Files};
use live_view::LiveView;
use widgets::{Button, Look};

const DEFAULT_SIZE: Vec2 = vec2(1040.0, 660.0);
const SMALLEST_SIZE: Vec2 = vec2(860.0, 540.0);
const LARGEST_SIZE: Vec2 = vec2(3840.0, 2160.0);
const HEADER_HEIGHT: f32 = 54.0;
const BANNER_HEIGHT: f32 = 38.0;
const DECK_HEIGHT: f32 = 100.0;
const STATUS_HEIGHT: f32 = 28.0;
const SHEET_WIDTH: f32 = 320.0;
const MARGIN: f32 = 18.0;

/// What a program adds to the editor when it stands in for a host: its choice of devices.
pub trait Panel: Send + 'static {
    /// Draws the contents of the Devices sheet.
    fn ui(&mut self, ui: &mut Ui);

    /// What keeps Tasto from working, to be shown as a banner. Asked many times a second.
    fn problem(&mut self) -> Option<String>;

    /// Whether the window should close. Asked many times a second.
    fn should_close(&mut self) -> bool {
        false
    }
}

#[derive(Clone, Copy, PartialEq)]
enum View {
    Live,
    Clip,
    Piano,
}

#[derive(Clone, Copy, PartialEq)]
enum Sheet {
    Settings,
    Routing,
    Devices,
}

/// What each view draws from and acts on.
struct Scene<'a> {
    shared: &'a Shared,
    controls: &'a Controls,
    files: &'a mut Files,
    display: Display,
}

struct Editor {
    session: Session,
    controls: Controls,
    files: Files,
    panel: Option<Box<dyn Panel>>,
    panel_problem: Option<String>,
    view: View,
    sheet: Option<Sheet>,
    live: LiveView,
    clip: ClipView,
    changes_seen: u64,
    /// A file is being held over the window.
    file_hovers: bool,
    /// The user has dragged the corner to this size.
    wanted_size: Option<Vec2>,
}

impl Editor {
    fn new(
        session: Session,
        host: Option<GuiContext>,
        panel: Option<Box<dyn Panel>>,
        dialog: Dialog,
    ) -> Self {
        let shared = session.shared();
        let clips = shared.clips.lock();
        let is_working_on_clip = shared.params.capture.value() || clips.activity().is_some();
        let view = if is_working_on_clip || clips.has_unseen_clip() {
            View::Clip
        } else {
            View::Live
        };
        drop(clips);
        Self {
            controls: Controls::new(Arc::clone(shared), host),
            files: Files::new(Arc::clone(shared), dialog),
            session,
            panel,
            panel_problem: None,
            view,
            sheet: None,
            live: LiveView::default(),
            clip: ClipView::default(),
            changes_seen: 0,
            file_hovers: false,
            wanted_size: None,
        }
    }

    /// Whether anything but the user's input has changed what would be drawn.
    fn is_stale(&mut self) -> bool {
        let problem = self.panel.as_mut().and_then(|panel| panel.problem());
        let problem_changed =
            std::mem::replace(&mut self.panel_problem, problem) != self.panel_problem;
        let shared = self.session.shared();
        let playhead_moved = self.view == View::Clip && self.clip.is_behind(&shared.display());
        problem_changed || playhead_moved || self.changes_seen != shared.signals.changes()
    }

    /// Opens a file that was dropped on the window: a profile, a guide or a recording.
    fn open(&mut self, path: &Path) {
        let shared = self.session.shared();
        let ending = path.extension().unwrap_or_default();
        if files::MIDI_EXTENSIONS
            .iter()
            .any(|midi| ending.eq_ignore_ascii_case(midi))
        {
            self.view = View::Clip;
            files::load_guide(shared, path).unwrap_or_else(|problem| shared.report(problem));
        } else if ending.eq_ignore_ascii_case(files::PROFILE_EXTENSION) {
            self.view = View::Piano;
            files::load_profile(shared, path).unwrap_or_else(|problem| shared.report(problem));
        } else {
            self.view = View::Clip;
            shared.open_clip(ClipSource::File(path.to_owned()));
        }
    }

    fn ui(&mut self, ui: &mut Ui) {
        let shared = Arc::clone(self.session.shared());
        self.changes_seen = shared.signals.changes();
        let window = ui.max_rect();
        let (header, rest) = window.split_top_bottom_at_y(window.top() + HEADER_HEIGHT);
        let (rest, status) = rest.split_top_bottom_at_y(rest.bottom() - STATUS_HEIGHT);
        let (stage, deck) = rest.split_top_bottom_at_y(rest.bottom() - DECK_HEIGHT);
        ui.painter().rect_filled(window, 0.0, theme::STAGE);
        ui.painter().rect_filled(header, 0.0, theme::PANEL);
        ui.painter().rect_filled(deck, 0.0, theme::PANEL);

        self.header(ui, header.shrink2(vec2(MARGIN, 0.0)), &shared);
        let stage = self.banners(ui, stage, &shared);
        let sheet_width = if self.sheet.is_some() {
            SHEET_WIDTH
        } else {
            0.0
        };
        let (stage, sheet) = stage.split_left_right_at_x(stage.right() - sheet_width);
        let mut scene = Scene {
            shared: &shared,
            controls: &self.controls,
            files: &mut self.files,
            display: shared.display(),
        };
        let deck = deck.shrink2(vec2(MARGIN, 12.0));
        match self.view {
            View::Live => {
                self.live.stage(ui, stage, &mut scene);
                self.live.deck(ui, deck, &mut scene);
            }
            View::Clip => self.clip.show(ui, stage, deck, &mut scene),
            View::Piano => {
                piano_view::stage(ui, stage, &mut scene);
                piano_view::deck(ui, deck, &mut scene);
            }
        }
        if let Some(open) = self.sheet {
            side_sheet(ui, sheet, |ui| match open {
                Sheet::Settings => sheets::settings(ui, &scene),
                Sheet::Routing => sheets::routing(ui),
                Sheet::Devices => self.panel.iter_mut().for_each(|panel| panel.ui(ui)),
            });
        }
        chrome::status(ui, status.shrink2(vec2(MARGIN + 2.0, 0.0)), &scene);
        ui.painter().hline(
            window.x_range(),
            header.bottom() - 0.5,
            Stroke::new(1.0, theme::LINE),
        );
        if let Some(size) = chrome::resize_corner(ui, window) {
            self.wanted_size = Some(size.clamp(SMALLEST_SIZE, LARGEST_SIZE));
        }
        if self.file_hovers {
            ui.painter()
                .rect_filled(stage, 0.0, theme::STAGE.gamma_multiply(0.92));
            ui.painter().rect_stroke(
                stage.shrink(8.0),
                10.0,
                Stroke::new(2.0, theme::ACCENT),
                egui::StrokeKind::Inside,
            );
            ui.painter().text(
                stage.center(),
                egui::Align2::CENTER_CENTER,
                "Drop to open",
                theme::bold(19.0),
                theme::ACCENT,
            );
        }
        if ui.ctx().dragged_id().is_none() {
            self.controls.end_gesture();
        }
    }

    fn header(&mut self, ui: &mut Ui, rect: Rect, shared: &Shared) {
        widgets::from_left(ui, rect, |ui| {
            chrome::logo(ui);
            let tabs = [
                ("Live", "Notes as they are played."),
                ("Clip", "Turn a recording into a MIDI clip."),
                ("My piano", "Teach Tasto the sound of your piano."),
            ];
            if let Some(tab) = widgets::segments(ui, &tabs, self.view as usize) {
                self.view = [View::Live, View::Clip, View::Piano][tab];
                shared.clips.lock().listen_from(None);
            }
            if shared.params.capture.value() && self.view != View::Clip {
                ui.colored_label(theme::DANGER, "Capturing");
            }
        });
        widgets::from_right(ui, rect, |ui| {
            if Button::new("Panic", "End every note now.")
                .look(Look::Danger)
                .clicked(ui)
            {
                shared.signals.panic.store(true, Relaxed);
                shared.clips.lock().listen_from(None);
            }
            let settings = (
                Sheet::Settings,
                "Settings",
                "Timing, transpose, key range, tuning and more.",
            );
            let connections = match self.panel {
                Some(_) => (
                    Sheet::Devices,
                    "Devices",
                    "Choose the microphone and the MIDI port.",
                ),
                None => (
                    Sheet::Routing,
                    "Routing help",
                    "How to get the MIDI to another track.",
                ),
            };
            for (sheet, name, tip) in [settings, connections] {
                let is_open = self.sheet == Some(sheet);
                if Button::new(name, tip)
                    .look(Look::Quiet)
                    .lit(is_open)
                    .clicked(ui)
                {
                    self.sheet = (!is_open).then_some(sheet);
                }
            }
        });
    }

    /// Returns what is left of `stage`.
    fn banners(&mut self, ui: &mut Ui, mut stage: Rect, shared: &Shared) -> Rect {
        let mut banner = |text: &str, is_problem, button| {
            let (rect, rest) = stage.split_top_bottom_at_y(stage.top() + BANNER_HEIGHT);
            stage = rest;
            chrome::banner(ui, rect, text, is_problem, button)
        };
        if let Some(problem) = &self.panel_problem
            && banner(
                problem,
                true,
                Button::new("Choose…", "Open the list of devices."),
            )
        {
            self.sheet = Some(Sheet::Devices);
        }
        let notice = shared.notice.lock().clone();
        if let Some(notice) = notice
            && banner(
                &notice.text,
                notice.is_problem,
                Button::new("Dismiss", "Hide this message."),
            )
        {
            *shared.notice.lock() = None;
        }
        stage
    }
}

fn side_sheet(ui: &mut Ui, rect: Rect, contents: impl FnOnce(&mut Ui)) {
    ui.painter().rect_filled(rect, 0.0, theme::PANEL);
    ui.painter()
        .vline(rect.left(), rect.y_range(), Stroke::new(1.0, theme::LINE));
    ui.painter()
        .hline(rect.x_range(), rect.bottom(), Stroke::new(1.0, theme::LINE));
    widgets::within(ui, rect.shrink(1.0), Layout::top_down(Align::Min), |ui| {
        let scrollbar = &mut ui.spacing_mut().scroll;
        scrollbar.dormant_handle_opacity = 0.3;
        (scrollbar.floating_width, scrollbar.bar_outer_margin) = (4.0, 3.0);
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            egui::Frame::NONE
                .inner_margin(vec2(MARGIN, 12.0))
                .show(ui, contents);
        });
    });
}

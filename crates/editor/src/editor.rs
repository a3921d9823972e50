//! The whole window: its header, the view that is open, and the side sheet.

use egui::{Align, Layout, Rect, ScrollArea, Stroke, Ui, Vec2, vec2};
use nice_plug::context::gui::GuiContext;
use tasto_media::{FileKind, MidiInput};
use tasto_session::clip::ClipCommand;
use tasto_session::{Command, Session, SetListCommand, Snapshot, SoundCheckCommand};

use crate::clip_view::ClipView;
use crate::controls::Controls;
use crate::dialogs::Dialog;
use crate::dispatch::{Dispatcher, is_named};
use crate::file_drag::FileDrag;
use crate::live_view::LiveView;
use crate::outbox::{Outbox, Request};
use crate::panel::Panel;
use crate::previews::Previews;
use crate::scene::Scene;
use crate::setups_view::{self, SetupsView};
use crate::theme::{self, MARGIN};
use crate::widgets::{self, Button, ButtonStyle};
use crate::{chrome, piano_view, set_list_bar, sheets, sound_check_view, stage_view};

pub const DEFAULT_SIZE: Vec2 = vec2(1040.0, 660.0);
pub const SMALLEST_SIZE: Vec2 = vec2(920.0, 540.0);
pub const LARGEST_SIZE: Vec2 = vec2(3840.0, 2160.0);
const HEADER_HEIGHT: f32 = 54.0;
const BANNER_HEIGHT: f32 = 38.0;
const FOOTER_HEIGHT: f32 = 100.0;
const STATUS_HEIGHT: f32 = 28.0;
const SHEET_WIDTH: f32 = 320.0;

#[derive(Clone, Copy, PartialEq)]
enum View {
    Live,
    Setups,
    Stage,
    Clip,
    Piano,
}

#[derive(Clone, Copy, PartialEq)]
enum Sheet {
    Settings,
    Routing,
    Devices,
}

pub struct Editor {
    pub dispatcher: Dispatcher,
    outbox: Outbox,
    pub previews: Previews,
    pub views: Views,
    revision_drawn: u64,
}

/// What is on the screen. It has no way to reach the session but a [`Scene`].
pub struct Views {
    pub panel: Option<Box<dyn Panel>>,
    panel_problem: Option<String>,
    view: View,
    sheet: Option<Sheet>,
    live: LiveView,
    setups: SetupsView,
    pub clip: ClipView,
    /// A file is being held over the window.
    file_hovers: bool,
    /// The user has dragged the corner to this size.
    pub wanted_size: Option<Vec2>,
}

impl Editor {
    pub fn new(
        session: Session,
        host: Option<GuiContext>,
        panel: Option<Box<dyn Panel>>,
        dialog: Dialog,
    ) -> Self {
        session.send(Command::SurveyFolder);
        let Snapshot {
            clips,
            piano,
            sound_check,
            ..
        } = session.snapshot();
        let shows_clip =
            session.params().is_capturing() || clips.activity.is_some() || clips.is_unseen;
        let view = match (piano.stage.is_learning(), shows_clip) {
            (true, _) => View::Piano,
            (_, true) => View::Clip,
            _ => View::Live,
        };
        Self {
            dispatcher: Dispatcher::new(session, host, dialog),
            outbox: Outbox::default(),
            previews: Previews::default(),
            views: Views {
                panel,
                panel_problem: None,
                view,
                sheet: sound_check.is_welcome.then_some(Sheet::Devices),
                live: LiveView::default(),
                setups: SetupsView::default(),
                clip: ClipView::default(),
                file_hovers: false,
                wanted_size: None,
            },
            revision_drawn: 0,
        }
    }

    pub fn session(&self) -> &Session {
        &self.dispatcher.session
    }

    /// Draws the session as it is now. What the user asks for waits for [`Editor::dispatch`].
    pub fn draw(&mut self, ui: &mut Ui) {
        let session = &self.dispatcher.session;
        let snapshot = session.snapshot();
        self.revision_drawn = snapshot.revision;
        self.previews.poll();
        let scene = Scene {
            snapshot: &snapshot,
            params: session.params(),
            controls: Controls::new(&self.outbox),
            outbox: &self.outbox,
            previews: &self.previews,
            midi_ports: &self.dispatcher.midi_ports,
            has_host: self.dispatcher.has_host(),
        };
        self.views.show(ui, &scene);
        let shown = std::mem::take(&mut self.views.clip.drawn_previews);
        let was_drawing = self.previews.page.is_busy();
        (self.previews).follow(shown, &snapshot, session.params().settings());
        if self.previews.page.is_busy() != was_drawing {
            ui.ctx().request_repaint();
        }
        if ui.ctx().dragged_id().is_none() {
            self.outbox.end_gesture();
            if snapshot.has_unreported_changes {
                self.outbox.push(Request::ReportChanges);
            }
        }
    }

    /// Carries out what was asked for in the last frame. Returns whether there was anything.
    pub fn dispatch(&mut self) -> bool {
        let requests = self.outbox.take();
        let any = !requests.is_empty();
        requests
            .into_iter()
            .for_each(|request| self.dispatcher.dispatch(request));
        any
    }

    /// Whether anything but the user's input has changed what would be drawn.
    pub fn is_stale(&mut self) -> bool {
        let (views, session) = (&mut self.views, &self.dispatcher.session);
        let problem = views.panel.as_mut().and_then(|panel| panel.problem());
        let problem_changed =
            std::mem::replace(&mut views.panel_problem, problem) != views.panel_problem;
        let playhead_moved = views.view == View::Clip && views.clip.is_behind(session.transport());
        self.previews.poll()
            || problem_changed
            || playhead_moved
            || self.dispatcher.is_preparing()
            || self.revision_drawn != session.revision()
    }

    /// Whether the keys that edit notes are ours, and not the host's.
    pub fn edits_notes(&self) -> bool {
        self.views.view == View::Clip
    }

    /// Likewise the keys that move through the set list.
    pub fn changes_setups(&self) -> bool {
        self.views.changes_setups()
    }

    /// A file that is dropped opens in the view that it belongs to.
    pub fn on_file_drag(&mut self, file_drag: FileDrag) {
        self.views.file_hovers = matches!(file_drag, FileDrag::Hovering);
        if let FileDrag::Dropped(path) = file_drag {
            let clip = self.session().snapshot().clips.clip;
            let is_on_recording = self.edits_notes() && clip.is_some_and(|it| it.has_audio());
            if is_on_recording && MidiInput::is_at(&path) {
                return self.views.clip.dropped_midi = Some(path);
            }
            self.views.view = match &path {
                path if is_named(path, FileKind::Profile) => View::Piano,
                path if is_named(path, FileKind::Setup) => View::Setups,
                _ => View::Clip,
            };
            self.session().send(SoundCheckCommand::Close);
            self.dispatcher.open(&path);
        }
    }
}

impl Drop for Editor {
    /// With the window gone, the host must stop writing automation.
    fn drop(&mut self) {
        self.outbox.end_gesture();
        self.dispatch();
        // Only a window can tell the host of a change, so it tells of those that are to come.
        let snapshot = self.session().snapshot();
        let is_working = self.session().params().is_capturing()
            || snapshot.clips.activity.is_some()
            || snapshot.piano.stage.is_learning();
        if snapshot.has_unreported_changes || is_working {
            self.dispatcher.dispatch(Request::ReportChanges);
        }
        for command in endings() {
            self.session().send(command);
        }
    }
}

impl Views {
    /// In a DAW the arrow keys are the DAW's, but for the stage view.
    fn changes_setups(&self) -> bool {
        match self.view {
            View::Stage => true,
            View::Live | View::Setups => self.panel.is_some(),
            _ => false,
        }
    }

    fn show(&mut self, ui: &mut Ui, scene: &Scene) {
        let window = ui.max_rect();
        let (header, rest) = window.split_top_bottom_at_y(window.top() + HEADER_HEIGHT);
        let (rest, status) = rest.split_top_bottom_at_y(rest.bottom() - STATUS_HEIGHT);
        let check = scene.snapshot.sound_check.page;
        let footer_height = match self.view {
            View::Stage if check.is_none() => 0.0,
            _ => FOOTER_HEIGHT,
        };
        let (stage, footer) = rest.split_top_bottom_at_y(rest.bottom() - footer_height);
        ui.painter().rect_filled(window, 0.0, theme::STAGE);
        ui.painter().rect_filled(header, 0.0, theme::PANEL);
        ui.painter().rect_filled(footer, 0.0, theme::PANEL);

        self.header(ui, header.shrink2(vec2(MARGIN, 0.0)), scene);
        let stage = self.banners(ui, stage, scene);
        let sheet_width = if self.sheet.is_some() {
            SHEET_WIDTH
        } else {
            0.0
        };
        let (stage, sheet) = stage.split_left_right_at_x(stage.right() - sheet_width);

        let footer = footer.shrink2(vec2(MARGIN, 12.0));
        if self.changes_setups() {
            set_list_bar::follow_keys(ui, scene);
        }
        match self.view {
            _ if let Some(page) = check => sound_check_view::show(ui, (stage, footer), page, scene),
            View::Live => {
                let (bar, stage) = stage.split_top_bottom_at_y(stage.top() + set_list_bar::HEIGHT);
                set_list_bar::show(ui, bar, scene);
                self.live.stage(ui, stage, scene);
                self.live.footer(ui, footer, scene);
            }
            View::Setups => {
                self.setups.stage(ui, stage, scene);
                setups_view::footer(ui, footer, scene);
            }
            View::Stage => stage_view::show(ui, stage, scene),
            View::Clip => self.clip.show(ui, stage, footer, scene),
            View::Piano => {
                piano_view::stage(ui, stage, scene);
                piano_view::footer(ui, footer, scene);
            }
        }
        if let Some(open) = self.sheet {
            side_sheet(ui, sheet, |ui| match open {
                Sheet::Settings => sheets::settings(ui, scene),
                Sheet::Routing => sheets::routing(ui, scene),
                Sheet::Devices => self.panel.iter_mut().for_each(|panel| panel.ui(ui)),
            });
        }
        chrome::status(ui, status.shrink2(vec2(MARGIN + 2.0, 0.0)), scene);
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
    }

    fn header(&mut self, ui: &mut Ui, rect: Rect, scene: &Scene) {
        widgets::from_left(ui, rect, |ui| {
            chrome::logo(ui);
            let tabs = [
                ("Live", "Notes as they are played."),
                ("Set-ups", "Choose sounds and keys, and put them in order."),
                ("Stage", "The set-up, the level and the mute, large."),
                ("Clip", "Turn a recording into a MIDI clip."),
                ("My piano", "Teach Tasto the sound of your piano."),
            ];
            if let Some(tab) = widgets::segments(ui, &tabs, self.view as usize) {
                self.view = [
                    View::Live,
                    View::Setups,
                    View::Stage,
                    View::Clip,
                    View::Piano,
                ][tab];
                self.setups = SetupsView::default();
                endings().into_iter().for_each(|it| scene.send(it));
            }
            if scene.params.is_capturing() && self.view != View::Clip {
                ui.colored_label(theme::DANGER, "Capturing");
            }
        });
        widgets::from_right(ui, rect, |ui| {
            if Button::new("Panic", "End every note now.")
                .style(ButtonStyle::Danger)
                .clicked(ui)
            {
                scene.send(Command::Panic);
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
                    "Choose the microphone, the output and the MIDI ports.",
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
                    .style(ButtonStyle::Quiet)
                    .lit(is_open)
                    .clicked(ui)
                {
                    self.sheet = (!is_open).then_some(sheet);
                    scene.send(Command::SurveyFolder);
                }
            }
        });
    }

    /// Returns what is left of `stage`.
    fn banners(&mut self, ui: &mut Ui, mut stage: Rect, scene: &Scene) -> Rect {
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
        if let Some(notice) = &scene.snapshot.notice
            && banner(
                &notice.text,
                notice.is_problem,
                Button::new("Dismiss", "Hide this message."),
            )
        {
            scene.send(Command::Notify(None));
        }
        stage
    }
}

/// Ends what goes on only while its view is open.
fn endings() -> [Command; 3] {
    [
        ClipCommand::Audition(None).into(),
        SoundCheckCommand::Close.into(),
        SetListCommand::Learn(None).into(),
    ]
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

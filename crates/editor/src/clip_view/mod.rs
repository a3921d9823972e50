//! The clip view: capture or open a recording, edit its notes, and get them out.

mod checking;
mod chord_lane;
mod common;
mod editing;
mod findings;
mod footer;
mod hint_field;
mod listening;
mod metre_menu;
mod note_menu;
mod page;
mod pedal_lane;
mod ruler;
mod selection_bar;
mod spectrogram;
mod takes_menu;
mod tempo_controls;
mod timeline;
mod toolbar;
mod waiting;

use std::ops::Range;
use std::path::PathBuf;

use egui::{Key, Popup, Rect, Ui};
use tasto_session::Transport;
use tasto_session::clip::{Clip, ClipCommand, ClipId};

use crate::previews::Shown;
use crate::scene::Scene;
use crate::widgets;
use checking::Checking;
use chord_lane::ChordLane;
use editing::Editing;
use note_menu::NoteMenu;
use page::PagePane;
use pedal_lane::PedalLane;
use spectrogram::SpectrogramPicture;
pub use timeline::Timeline;
use timeline::Zoom;

const TOOLBAR_HEIGHT: f32 = 48.0;
/// Beside the page, the controls over the waveform must still fit.
const NARROWEST_NOTES: f32 = 516.0;
const NARROWEST_PAGE: f32 = 340.0;
/// An audition goes on this long after the clip, so that its last notes ring out.
const RING_OUT_SECONDS: f64 = 0.5;

#[derive(Default)]
pub struct ClipView {
    /// The clip that the rest belongs to.
    clip: Option<ClipId>,
    zoom: Zoom,
    editing: Editing,
    pedal: PedalLane,
    chords: ChordLane,
    checking: Checking,
    spectrogram: SpectrogramPicture,
    page: PagePane,
    /// These two outlast the clip.
    menu: NoteMenu,
    shown: Shown,
    /// Those that the last frame had a place for. The editor takes this, and has them made.
    pub drawn_previews: Shown,
    /// It was dropped on a recording, and the user is being asked what it is for.
    pub dropped_midi: Option<PathBuf>,
    /// Where an audition starts and notes are pasted, in seconds.
    cursor: f64,
    /// The host's position under the playhead that was last drawn.
    drawn_at: Option<Transport>,
    /// As last drawn, so that tests can point at notes.
    #[cfg(test)]
    pub timeline: Option<Timeline>,
}

impl ClipView {
    pub fn show(&mut self, ui: &mut Ui, stage: Rect, footer: Rect, scene: &Scene) {
        let clips = &scene.snapshot.clips;
        let clip = clips.clip.as_deref();
        let id = clip.map(Clip::id);
        if self.clip != id {
            *self = Self {
                clip: id,
                menu: std::mem::take(&mut self.menu),
                shown: self.shown,
                dropped_midi: self.dropped_midi.take(),
                ..Self::default()
            };
        }
        if let Some(id) = id.filter(|_| clips.is_unseen) {
            scene.send(ClipCommand::MarkSeen(id));
        }
        self.drawn_at = None;

        (self.dropped_midi).take_if(|path| waiting::ask_about_midi(ui, path, scene));
        footer::filters(ui, footer, scene);
        if scene.params.is_capturing() {
            return waiting::capturing(ui, stage, scene);
        }
        if clip.is_none() && clips.activity.is_none() {
            return waiting::invitation(ui, stage, scene);
        }
        let is_ready = clip.is_some_and(Clip::is_analysed) && clips.activity.is_none();
        let (toolbar, area) = stage.split_top_bottom_at_y(stage.top() + TOOLBAR_HEIGHT);
        let (strip, area) = area.split_top_bottom_at_y(area.top() + findings::height(clip));
        self.drawn_previews = self.shown;
        self.drawn_previews.page &= area.width() > NARROWEST_NOTES + NARROWEST_PAGE;
        let mut notes = area;
        if let Some(clip) = clip.filter(|_| self.drawn_previews.page && is_ready) {
            let pane;
            (notes, pane) =
                area.split_left_right_at_x(area.center().x.max(NARROWEST_NOTES).round());
            self.page.show(ui, pane, clip, scene);
        }
        let wanted_loop = clip.map(|clip| self.timeline(ui, notes, clip, scene, is_ready));
        let notes = (&mut self.editing.selection, &mut self.checking);
        toolbar::show(ui, toolbar, scene, notes, (self.cursor, wanted_loop));
        if let Some(clip) = clip {
            findings::show(ui, strip, clip, self.cursor, &mut self.shown, scene);
        }
        if !is_ready {
            waiting::analysing(ui, area, scene);
        }
        if let Some(clip) = clip.filter(|clip| clip.is_analysed()) {
            footer::output(ui, footer, clip, scene);
        }
    }

    /// Whether the playhead was drawn for another position than this.
    pub fn is_behind(&self, transport: Transport) -> bool {
        self.drawn_at.is_some_and(|drawn| drawn != transport)
    }

    /// Returns what a loop would go round.
    fn timeline(
        &mut self,
        ui: &mut Ui,
        area: Rect,
        clip: &Clip,
        scene: &Scene,
        is_ready: bool,
    ) -> Range<f64> {
        let snapshot = scene.snapshot;
        let timeline = Timeline::new(area, clip, &mut self.zoom);
        let transport = *self.drawn_at.insert(snapshot.display.transport);
        let auditioned = snapshot
            .clips
            .is_auditioning
            .then_some(snapshot.audition_seconds);
        let synced = transport.rolling_seconds().map(|seconds| {
            match clip
                .transcript
                .straightening()
                .filter(|_| scene.params.play_clip.value())
            {
                Some(it) => it.played_seconds(seconds - clip.transcript.start_on_host()),
                None => seconds - clip.start(),
            }
        });
        let playhead = auditioned.or(synced);
        timeline.paint_backdrop(ui, clip, |painter| {
            match &scene.previews.spectrogram.result {
                Some(Ok(sound)) => self.spectrogram.paint(ui, &timeline, sound),
                _ => self.spectrogram = SpectrogramPicture::default(),
            }
            ruler::paint(painter, &timeline, clip)
        });
        let mut seek = None;
        if is_ready {
            if ui.input(|input| input.key_pressed(Key::Escape)) && !Popup::is_any_open(ui.ctx()) {
                self.editing.selection.clear();
                self.checking.stop();
            }
            let roll = (self.editing).show(ui, &timeline, &mut self.cursor, clip, scene);
            let chosen = (&mut self.editing.selection, self.cursor);
            self.menu
                .show(ui, (&roll, &timeline, &mut self.zoom), chosen, clip, scene);
            self.pedal.show(ui, &timeline, clip, scene);
            seek = timeline.navigate(ui, &mut self.zoom, playhead);
            self.chords.show(ui, &timeline, clip, scene);
            ruler::drag_bar_lines(ui, &timeline, clip, scene);
            listening::loop_band(ui, &timeline, clip, scene);
        }
        timeline.paint_markers(ui, self.cursor, playhead);
        let (view, selection) = ((&timeline, &mut self.zoom), &mut self.editing.selection);
        if is_ready && !self.checking.show(ui, view, selection, clip, scene) {
            match selection.is_empty() {
                true => findings::offer_other_tuning(ui, timeline.wave, clip, scene),
                false => selection_bar::show(ui, timeline.wave, clip, selection, scene),
            }
        }
        if is_ready
            && clip
                .transcript
                .notes()
                .chain(clip.transcript.doubtful_notes())
                .next()
                .is_none()
        {
            widgets::card(ui, timeline.roll, |ui| {
                widgets::title(ui, "No notes");
                widgets::note(
                    ui,
                    "If a piano plays in it, raise Sensitivity or widen the key range.\nFor anything else, choose \"Other instruments\" in the menu at the right.",
                );
            });
        }
        self.cursor = seek.unwrap_or(self.cursor);
        let end = clip.transcript.seconds() + RING_OUT_SECONDS;
        if auditioned.is_some_and(|seconds| seek.is_some() || seconds > end) {
            scene.send(ClipCommand::Audition(seek));
        }
        let wanted_loop = listening::loop_for(clip, &self.editing.selection, &timeline);
        #[cfg(test)]
        self.timeline.replace(timeline);
        wanted_loop
    }
}
